"""What holds within each state: the AC power flow and the branches' limits."""

from collections import defaultdict

import pyomo.environ as pyo

from .catalogue import Catalogue, Model, bounds
from .priced import priced_blocks, violation
from .taps import branch_admittances, shunt_demand


def add_branch_flows(m: Model, names: Catalogue) -> None:
    """The power into a branch at each of its ends, in polar form."""
    m.p_flow = pyo.Expression(m.live_branches, m.ends, doc="MW into the branch")
    m.q_flow = pyo.Expression(m.live_branches, m.ends, doc="MVAr into the branch")
    for t, k, b in m.live_branches:
        bus, scale = names.ends(b), names.mva * names.share(t, k, b)
        yff, yft, ytf, ytt = branch_admittances(m, names, t, k, b)
        for end, i, j, (g_own, b_own), (g_across, b_across) in (
            ("from", bus["from"], bus["to"], yff, yft),
            ("to", bus["to"], bus["from"], ytt, ytf),
        ):
            vi, vj, angle = m.vm[t, k, i], m.vm[t, k, j], m.va[t, k, i] - m.va[t, k, j]
            cos, sin = pyo.cos(angle), pyo.sin(angle)
            p_flow = g_own * vi**2 + vi * vj * (g_across * cos + b_across * sin)
            q_flow = -b_own * vi**2 + vi * vj * (g_across * sin - b_across * cos)
            m.p_flow[t, k, b, end], m.q_flow[t, k, b, end] = scale * p_flow, scale * q_flow


def add_balances(m: Model, names: Catalogue) -> None:
    """Generation, less demand, less the flows into the branches, is zero at every bus."""
    problem = names.problem
    soft = problem.formulation.allow_constr_infeas and not problem.violation_prices.mismatch
    units_at, ends_at = defaultdict(list), defaultdict(list)
    for g, unit in names.unit.items():
        units_at[names.bus_labels[problem.units.bus[unit]]].append(g)
    for b in m.branches:
        for end, i in names.ends(b).items():
            ends_at[i].append((b, end))

    def demand(t: int, k: str, i: str, part: str) -> Model:
        """Constant power, constant current and constant impedance, with the shunts."""
        terms = (problem.demand.power, problem.demand.current, problem.demand.impedance)
        power, current, impedance = (
            names.mva * float(getattr(term[t - 1, names.bus[i]], part)) for term in terms
        )
        impedance += shunt_demand(m, names, t, k, i, part)
        return power + current * m.vm[t, k, i] + impedance * m.vm[t, k, i] ** 2

    priced = priced_blocks(m, names)

    def p_relief(t: int, k: str, i: str) -> Model:
        at = (t, k, i)
        return violation(priced.get("unserved"), at) - violation(priced.get("spill"), at)

    def q_relief(t: int, k: str, i: str) -> Model:
        """A bus sheds its load at its power factor."""
        if "unserved" not in priced or (t, k, i) not in m.unserved.amount:
            return 0
        load = complex(problem.demand.load[t - 1, names.bus[i]])
        return load.imag / load.real * m.unserved.amount[t, k, i]

    def injected(power: Model, t: int, k: str, g: str, i: str) -> Model:
        """A shunt's variable is its MVAr at 1 per unit of voltage."""
        is_shunt = problem.units.is_shunt[names.unit[g]]
        return power[t, k, g] * m.vm[t, k, i] ** 2 if is_shunt else power[t, k, g]

    def balance(power: Model, drawn: Model, flow: Model, slack: Model, relief: Model) -> Model:
        def rule(m: Model, t: int, k: str, i: str) -> Model:
            generated = sum(injected(power, t, k, g, i) for g in units_at[i])
            sent = sum(flow[t, k, b, end] for b, end in ends_at[i] if names.share(t, k, b) > 0)
            short, over = (
                violation(priced.get("mismatch"), (t, k, i, power.name, side))
                for side in ("short", "over")
            )
            unmet = relief(t, k, i) + short - over + (slack[t, k, i] if soft else 0)
            return generated - drawn[t, k, i] - sent + unmet == 0

        return pyo.Constraint(m.live_buses, rule=rule)

    m.p_demand = pyo.Expression(m.live_buses, rule=lambda m, t, k, i: demand(t, k, i, "real"))
    m.q_demand = pyo.Expression(m.live_buses, rule=lambda m, t, k, i: demand(t, k, i, "imag"))
    softened = m.live_buses if soft else []
    m.p_slack = pyo.Var(softened, initialize=0.0, doc="unserved MW")
    m.q_slack = pyo.Var(softened, initialize=0.0, doc="unserved MVAr")
    m.p_balance = balance(m.p, m.p_demand, m.p_flow, m.p_slack, p_relief)
    m.q_balance = balance(m.q, m.q_demand, m.q_flow, m.q_slack, q_relief)


def add_flow_limits(m: Model, names: Catalogue) -> None:
    """Apparent power is within the rating, times the voltage if the limit is on current."""
    lines, overload = names.problem.branches, priced_blocks(m, names).get("overload")
    soft = names.problem.formulation.allow_constr_infeas and overload is None
    rating = {
        (t, k, b, end): limit
        for t, k, b in m.live_branches
        for end, limit in names.ratings(t, k, b).items()
    }
    m.rated_ends = pyo.Set(dimen=4, initialize=list(rating))
    m.rating = pyo.Param(m.rated_ends, initialize=rating, doc="MVA")
    m.flow_slack = pyo.Var(m.rated_ends if soft else [], bounds=(0, None), initialize=0.0)

    @m.Expression(m.rated_ends)
    def allowed_flow(m: Model, t: int, k: str, b: str, end: str) -> Model:
        limit = m.rating[t, k, b, end] + (m.flow_slack[t, k, b, end] if soft else 0)
        if lines.limit_current[names.branch[b]]:
            limit *= m.vm[t, k, names.ends(b)[end]]
        return limit + violation(overload, (t, k, b))

    @m.Constraint(m.rated_ends)
    def flow_limit(m: Model, *at: object) -> Model:
        # Over twice the rating, the excess is about in MVA, like the balances.
        excess = m.p_flow[at] ** 2 + m.q_flow[at] ** 2 - m.allowed_flow[at] ** 2
        return excess / flow_scale(m, at) <= 0


def flow_scale(m: Model, at: tuple[object, ...]) -> float:
    return 2 * m.rating[at] or 1.0


def add_angle_limits(m: Model, names: Catalogue) -> None:
    lines = names.problem.branches

    @m.Constraint(m.live_branches)
    def angle_limit(m: Model, t: int, k: str, b: str) -> Model:
        low, high = bounds(lines.angle_min[names.branch[b]], lines.angle_max[names.branch[b]])
        if low is None and high is None:
            return pyo.Constraint.Skip
        bus = names.ends(b)
        return low, m.va[t, k, bus["from"]] - m.va[t, k, bus["to"]], high
