"""What ties the states together, with each form written as the formulation states it."""

import math

import pyomo.environ as pyo

from ..labels import BASE
from ..solver.data.problem import Response
from .catalogue import Catalogue, Model, bounds
from .switching import add_droop_rule, shift


def add_ramps(m: Model, names: Catalogue) -> None:
    units, form = names.problem.units, names.problem.formulation
    m.r = _by_generator(m, names, names.mva * units.ramp, "ramp per period, MW")
    initial = dict(zip(names.unit, (names.mva * units.p_initial).tolist(), strict=True))

    def has_ramp(t: int, g: str) -> bool:
        if t == 1:
            return math.isfinite(initial[g]) and names.moves(t, g)
        if not (names.unit_on(t - 1, BASE, g) and names.unit_on(t, BASE, g)):
            return False  # it starts or stops
        return names.moves(t - 1, g) or names.moves(t, g)

    limited = [g for g in m.generators if math.isfinite(m.r[g])]
    m.ramps = pyo.Set(
        dimen=2, initialize=[(t, g) for t in m.periods for g in limited if has_ramp(t, g)]
    )
    m.ramp_s = pyo.Var(
        [] if form.ramp_form == "inequality" else m.ramps,
        bounds=lambda m, t, g: (0, 2 * m.r[g]),
        initialize=lambda m, t, g: m.r[g],
    )
    m.ramp_z = _penalised(m.ramps, form.ramp_form, form.theta_t)

    @m.Constraint(m.ramps)
    def ramp(m: Model, t: int, g: str) -> Model:
        before = m.p[t - 1, BASE, g] if t > 1 else initial[g]
        now, r = m.p[t, BASE, g], m.r[g]
        match form.ramp_form:
            case "inequality":
                return pyo.inequality(-r, before - now, r)
            case "equality":
                return before - now + m.ramp_s[t, g] == r
            case "penalty":
                return before - now + m.ramp_s[t, g] + m.ramp_z[t, g] == r


def add_contingency_links(m: Model, names: Catalogue) -> None:
    units, form = names.problem.units, names.problem.formulation
    m.d = _by_generator(m, names, names.mva * units.band, "corrective range, MW")
    m.alpha = _by_generator(m, names, names.mva * units.alpha, "MW per unit of frequency")
    linked = _responding(m, names, Response.LINKED)
    if form.link_mode == "corrective":
        linked = [(t, k, g) for t, k, g in linked if math.isfinite(m.d[g])]
    m.links = pyo.Set(dimen=3, initialize=linked)
    m.link_s = pyo.Var(
        m.links if form.link_form in ("corrective_equality", "corrective_penalty") else [],
        bounds=lambda m, t, k, g: (0, 2 * m.d[g]),
        initialize=lambda m, t, k, g: m.d[g],
    )
    m.link_z = _penalised(m.links, form.link_form, form.theta_c)
    _add_frequency(m, names)
    saturates = form.droop_saturation and form.link_mode == "frequency"

    def alpha(k: str, g: str) -> Model:
        """Zero outside the areas that the contingency touches."""
        return m.alpha[g] if names.problem.areas.responds(names.state[k], names.unit[g]) else 0

    if saturates:
        shifting = [at for at in linked if not m.omega[*at[:2], names.island_of(*at)].fixed]
        add_droop_rule(m, names, [(t, k, g) for t, k, g in shifting if alpha(k, g)])

    def following_droop(t: int, k: str, g: str) -> Model:
        aim = m.p[t, BASE, g] + alpha(k, g) * m.omega[t, k, names.island_of(t, k, g)]
        return aim + shift(m.droop_rule, (t, k, g)) if saturates else aim

    @m.Constraint(m.links)
    def link(m: Model, t: int, k: str, g: str) -> Model:
        p0, pk, d, at = m.p[t, BASE, g], m.p[t, k, g], m.d[g], (t, k, g)
        match form.link_form:
            case "preventive_equality":
                return pk == p0
            case "preventive_penalty":
                return pk == p0 + m.link_z[at]
            case "corrective_inequality":
                return pyo.inequality(-d, pk - p0, d)
            case "corrective_equality":
                return p0 - pk + m.link_s[at] == d
            case "corrective_penalty":
                return p0 - pk + m.link_s[at] + m.link_z[at] == d
            case "frequency_equality":
                return pk == following_droop(*at)
            case "frequency_penalty":
                return pk == following_droop(*at) + m.link_z[at]


def _add_frequency(m: Model, names: Catalogue) -> None:
    """A source that is free of the link holds its island's frequency."""
    form = names.problem.formulation
    islands = [(t, k, n) for t in m.periods for k in m.contingencies for n in names.islands(t, k)]
    m.omega = pyo.Var(
        islands if form.link_mode == "frequency" else [],
        bounds=(-form.omega_max, form.omega_max),
        initialize=0.0,
        doc="frequency deviation, as a fraction of nominal",
    )
    if form.link_mode == "frequency":
        for t, k, g in _responding(m, names, Response.FREE):
            m.omega[t, k, names.island_of(t, k, g)].fix(0.0)


def add_dc_lines(m: Model, names: Catalogue) -> None:
    lines = names.problem.dc_lines
    line_to = {names.unit_labels[unit]: line for line, unit in enumerate(lines.receiving)}

    @m.Constraint(m.periods, list(line_to))
    def dc_line_loss(m: Model, t: int, g: str) -> Model:
        line = line_to[g]
        sent, received = -m.p[t, BASE, names.unit_labels[lines.sending[line]]], m.p[t, BASE, g]
        if sent.is_fixed() and received.fixed:
            return pyo.Constraint.Skip
        loss = names.mva * float(lines.fixed_loss[line])
        delivered = float(lines.efficiency[line]) * sent - loss
        return received <= delivered if line in lines.two_way else received == delivered

    two_way = {names.unit_labels[lines.receiving[line]]: n for n, line in enumerate(lines.two_way)}
    slope, floor = lines.most_loss(names.problem.units.p_min)

    @m.Constraint(m.periods, list(two_way), ["reverse", "most"])
    def dc_line_two_way(m: Model, t: int, g: str, side: str) -> Model:
        line, at = line_to[g], (t - 1, two_way[g])
        here, there = m.p[t, BASE, g], m.p[t, BASE, names.unit_labels[lines.sending[line]]]
        if (here.fixed and there.fixed) or (side == "most" and math.isinf(floor[at])):
            return pyo.Constraint.Skip
        if side == "most":
            return here + float(slope[at]) * there >= names.mva * float(floor[at])
        loss = names.mva * float(lines.fixed_loss[line])
        return there <= -float(lines.efficiency[line]) * here - loss

    @m.Constraint(_responding(m, names, Response.HELD, Response.SCHEDULED))
    def dc_line_held(m: Model, t: int, k: str, g: str) -> Model:
        return m.p[t, k, g] == m.p[t, BASE, g]


def add_power_factors(m: Model, names: Catalogue) -> None:
    tied = names.problem.power_factors
    ratio = {names.unit_labels[n]: float(r) for n, r in zip(tied.unit, tied.q_per_p, strict=True)}

    @m.Constraint([(t, g) for t in m.periods for g in ratio if names.moves(t, g)])
    def power_factor(m: Model, t: int, g: str) -> Model:
        return m.q[t, BASE, g] == ratio[g] * m.p[t, BASE, g]


def add_storage(m: Model, names: Catalogue) -> None:
    units, stores = names.problem.units, names.problem.storage
    m.charge = pyo.Var(m.periods, m.stores, initialize=0.0, doc="MW")
    m.discharge = pyo.Var(m.periods, m.stores, initialize=0.0, doc="MW")
    m.energy = pyo.Var(m.periods, m.stores, doc="MWh at the end of the period")
    for t, g in m.periods * m.stores:
        at, n = (t - 1, names.unit[g]), names.store[g]
        m.charge[t, g].bounds = bounds(0, names.mva * max(-units.p_min[at], 0))
        m.discharge[t, g].bounds = bounds(0, names.mva * max(units.p_max[at], 0))
        least = stores.energy_min[n]
        if t == m.periods.last() and stores.energy_final[n] > least:
            least = stores.energy_final[n]
        m.energy[t, g].bounds = bounds(names.mva * least, names.mva * stores.energy_max[n])
        m.energy[t, g].value = names.mva * float(max(stores.energy_initial[n], least))

    @m.Constraint(m.periods, m.stores)
    def storage_power(m: Model, t: int, g: str) -> Model:
        return m.p[t, BASE, g] == m.discharge[t, g] - m.charge[t, g]

    @m.Constraint(m.periods, m.stores)
    def storage_energy(m: Model, t: int, g: str) -> Model:
        n = names.store[g]
        before = m.energy[t - 1, g] if t > 1 else names.mva * float(stores.energy_initial[n])
        stored = m.charge[t, g] * float(stores.charge_efficiency[n])
        taken = m.discharge[t, g] / float(stores.discharge_efficiency[n])
        return m.energy[t, g] == before + m.period_hours * (stored - taken)


def _by_generator(m: Model, names: Catalogue, values: Model, doc: str) -> Model:
    by_label = dict(zip(names.unit, values.tolist(), strict=True))
    return pyo.Param(m.generators, initialize=by_label, doc=doc)


def _responding(m: Model, names: Catalogue, *responses: Response) -> list[tuple[int, str, str]]:
    """Units of those responses, in the contingency states where they are on and can move."""
    chosen = [g for g, n in names.unit.items() if names.problem.units.response[n] in responses]
    return [
        (t, k, g)
        for t in m.periods
        for k in m.contingencies
        for g in chosen
        if names.unit_on(t, k, g) and names.moves(t, g)
    ]


def _penalised(index: Model, form: str, theta: float | None) -> Model:
    """A penalty form's z. Without a theta the form is solved in its limit, with z held at zero."""
    return pyo.Var(
        index if form.endswith("penalty") else [],
        bounds=(0, 0) if theta is None else (None, None),
        initialize=0.0,
        doc="MW",
    )
