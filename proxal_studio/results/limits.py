"""Each kind of limit in the user's terms: its element, its value and its unit."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..labels import labelled
from ..solver.data.problem import Floats, Ints
from ..solver.data.solution import LIMIT_KINDS, Violations
from .solved import Solved


class LimitKind(NamedTuple):
    check: str
    unit: str
    is_link: bool = False  # ties states together, so the link tolerance applies


KINDS = {
    "p_balance": LimitKind("active power balance", "MW"),
    "q_balance": LimitKind("reactive power balance", "MVAr"),
    "voltage": LimitKind("voltage limits", "pu"),
    "flow": LimitKind("flow limits", "MVA"),
    "angle": LimitKind("angle limits", "degree"),
    "p_limit": LimitKind("active power limits", "MW"),
    "q_limit": LimitKind("reactive power limits", "MVAr"),
    "ramp": LimitKind("ramps", "MW", is_link=True),
    "link": LimitKind("contingency links", "MW", is_link=True),
    "dc_line": LimitKind("DC lines", "MW", is_link=True),
    "energy": LimitKind("stored energy", "MWh", is_link=True),
    "frequency": LimitKind("frequency deviation", "Hz"),
    "schedule": LimitKind("schedules of stores and loads", "MW", is_link=True),
    "q_link": LimitKind("reactive set points", "MVAr"),
    "set_point": LimitKind("voltage set points", "pu"),
    "reference": LimitKind("reference angles", "degree"),
    "storage_power": LimitKind("charge and discharge ratings", "MW", is_link=True),
    "unserved": LimitKind("unserved load", "MW"),
    "spill": LimitKind("spilt generation", "MW"),
    "tap": LimitKind("positions of taps and shunts", "pu"),
    "capability": LimitKind("capability curves", "MVAr"),
}


class Entries(NamedTuple):
    """Single limits of one kind, by the solver's positions."""

    kind: str
    period: Ints
    state: Ints
    element: Ints


def user_units(solved: Solved, kind: str) -> float:
    """How many of the kind's unit make one of the solver's."""
    special = {"pu": 1.0, "degree": 180 / np.pi, "Hz": solved.network.frequency_hz}
    return special.get(KINDS[kind].unit, solved.problem.base_mva)


def own_sign(solved: Solved, entries: Entries) -> Floats:
    """-1 for the power of an element that counts consumption as positive."""
    if LIMIT_KINDS[entries.kind] == "unit" and entries.kind not in ("energy", "storage_power"):
        return np.sign(solved.unit_scale[entries.element])
    return np.ones(len(entries.element))


def element_names(solved: Solved, kind: str) -> tuple[Any, Any]:
    """The label and the user's name of everything that the kind's element numbers count."""
    network, counted = solved.network, LIMIT_KINDS[kind]
    if counted == "island":
        count = solved.problem.island_count
        return [f"island {number + 1}" for number in range(count)], [""] * count
    if counted == "bus":
        names = network.buses.drop_duplicates("node").set_index("node")["name"]
        return network.nodes["label"], names.reindex(range(len(network.nodes)), fill_value="")
    tables = {"branch": network.branches, "tap": solved.parts.controls.leaders}
    table = tables.get(counted, network.units)
    return table.index, table["name"]


def measure(solved: Solved, entries: Entries) -> tuple[Any, Any, Any]:
    """The limited quantity and its lower and upper limits, per unit; NaN where none is simple.

    For a state that the point does not hold, the quantity is that of its base case.
    """
    problem, point = solved.problem, solved.point
    kind, period, state, element = entries
    units, branches = problem.units, problem.branches
    match kind:
        case "voltage":
            low, high = problem.voltage_limits(period, state, element)
            return point.vm[period, state, element], low, high
        case "flow":
            return _flow(solved, entries)
        case "angle":
            ends = (branches.from_bus[element], branches.to_bus[element])
            angle = point.va[period, state, ends[0]] - point.va[period, state, ends[1]]
            return angle, branches.angle_min[element], branches.angle_max[element]
        case "p_limit":
            at = (period, element)
            return point.p[period, state, element], units.p_min[at], units.p_max[at]
        case "q_limit":
            at = (period, element)
            return point.q[period, state, element], units.q_min[at], units.q_max[at]
        case "ramp":
            step = np.diff(point.p[:, 0], axis=0, prepend=units.p_initial[None])
            return step[period, element], -units.ramp[element], units.ramp[element]
        case "link":
            return _link(solved, entries)
        case "frequency":
            most = problem.formulation.omega_max
            return point.omega[period, state, element], -most, most
    return np.nan, np.nan, np.nan


def _flow(solved: Solved, entries: Entries) -> tuple[Floats, float, Floats]:
    """The end that is nearer its limit, or further beyond it."""
    _, period, state, branch = entries
    lines, point = solved.problem.branches, solved.point
    ends = np.stack([lines.from_bus[branch], lines.to_bus[branch]])
    vm = point.vm[period, state, ends]
    vf, vt = vm * np.exp(1j * point.va[period, state, ends])
    y, taps = np.array([lines.yff, lines.yft, lines.ytf, lines.ytt])[:, branch], solved.problem.taps
    row, part = np.nonzero(branch[:, None] == taps.branch)
    y[:, row] = taps.admittances(point.tap[period[row], state[row]])[np.arange(len(row)), part].T
    into_from, into_to = y[0] * vf + y[1] * vt, y[2] * vf + y[3] * vt
    flow = abs(np.stack([into_from, into_to])) * np.where(lines.limit_current[branch], 1, vm)
    rating = np.where(state > 0, lines.emergency_rating[branch].T, lines.rating[branch].T)
    worse = ((flow - rating).argmax(axis=0), np.arange(len(branch)))
    share = solved.problem.topologies.at(period, state, branch).branch_share
    return share * flow[worse], -np.inf, share * rating[worse]


def _link(solved: Solved, entries: Entries) -> tuple[Floats, Any, Any]:
    _, period, state, unit = entries
    problem, point = solved.problem, solved.point
    change = point.p[period, state, unit] - point.p[period, 0, unit]
    if problem.formulation.link_mode == "corrective":
        return change, -problem.units.band[unit], problem.units.band[unit]
    island = problem.topologies.at(period, state, problem.units.bus[unit]).island
    response = problem.alpha(state, unit) * point.omega[period, state, island]
    if problem.formulation.droop_saturation:
        room = (
            side[period, unit] - point.p[period, 0, unit]
            for side in (problem.units.p_min, problem.units.p_max)
        )
        response = np.clip(response, *room)
    return change, response, response


def entry_table(solved: Solved, entries: Entries, **columns: Any) -> pd.DataFrame:
    labels, names = element_names(solved, entries.kind)
    return solved.table(
        entries.period,
        entries.state,
        kind=labelled(list(KINDS), np.full(len(entries.period), list(KINDS).index(entries.kind))),
        element=np.asarray(labels, object)[entries.element],
        name=np.asarray(names, object)[entries.element],
        **columns,
    )


def some_of(found: Violations, rows: Any) -> Violations:
    return Violations(*(part[rows] for part in vars(found).values()))


def violations(
    solved: Solved, found: Violations | None = None, *, replayed: bool = False
) -> pd.DataFrame:
    """A row for each entry `found`, in order; by default the audit's."""
    found = solved.solution.audit.violations if found is None else found
    parts = list[pd.DataFrame]()
    # Without violations, one empty part still gives the columns.
    for number in np.unique(found.kind).tolist() or [0]:
        kind, rows = list(LIMIT_KINDS)[number], np.flatnonzero(found.kind == number)
        entries = Entries(kind, found.period[rows], found.state[rows], found.element[rows])
        _, low, high = measure(solved, entries)
        if replayed and kind == "voltage":
            low, high = solved.as_replayed.voltage_limits(*entries[1:])
        scale = user_units(solved, kind) * own_sign(solved, entries)
        amount = found.amount[rows]
        limit = np.where(amount > 0, high, low) * scale + 0.0
        table = entry_table(
            solved, entries, amount=amount * scale, limit=limit, unit=KINDS[kind].unit
        )
        parts.append(table.set_axis(rows))
    return pd.concat(parts).sort_index()


def worst_violations(solved: Solved) -> tuple[float, float]:
    """The worst violation within a state, per unit, and the worst between states, in MW."""
    worst = solved.solution.audit.worst
    network = max(size for kind, size in worst.items() if not KINDS[kind].is_link)
    links = max(size for kind, size in worst.items() if KINDS[kind].is_link)
    return network, links * solved.problem.base_mva
