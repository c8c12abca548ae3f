"""What was tested and what was not: the audit, limits that nobody stated, outages left out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..errors import list_some
from ..inputs.default_limits import lacks_limit
from ..inputs.overview import outage_table
from ..solver.data.problem import Bools, Floats, Response
from ..solver.data.solution import LIMIT_KINDS, Extreme
from ..solver.model.constraints.after_outage import keeps_q
from . import wording
from .limits import KINDS, element_names, user_units
from .solved import Solved

CHECKED, NONE_SET, NOT_USED = "checked", "none set", "not used"
_USUAL_VM = (0.9, 1.1)
_MARGIN = 1e-4


def audit_table(solved: Solved) -> pd.DataFrame:
    checked = solved.solution.audit
    counts = np.bincount(checked.violations.kind, minlength=len(LIMIT_KINDS))
    rows = []
    for kind, count in zip(LIMIT_KINDS, counts, strict=True):
        if kind not in checked.worst:  # an earlier release did not check it
            continue
        check, unit, is_link = KINDS[kind]
        scale = user_units(solved, kind)
        tolerance = checked.link_tolerance if is_link else checked.network_tolerance
        rows.append((kind, check, checked.worst[kind] * scale, tolerance * scale, unit, count))
    columns = ["kind", "check", "worst", "tolerance", "unit", "violations"]
    table = pd.DataFrame(rows, columns=columns)
    passed = table["violations"] == 0
    untested = table["kind"].map(_untested(solved)).where(passed)
    return table.assign(passed=passed, coverage=untested.astype(object).fillna(CHECKED))


def _untested(solved: Solved) -> dict[str, str]:
    problem = solved.problem
    units, branches, form = problem.units, problem.branches, problem.formulation
    outages, stores = problem.states_per_period > 1, len(problem.storage.unit)
    used = {
        "flow": solved.parts.settings["allow_line_limits"] and problem.branch_count,
        "ramp": problem.period_count > 1 or _any_finite(units.p_initial),
        "link": outages and (units.response == Response.LINKED).any(),
        "dc_line": len(problem.dc_lines.sending),
        "energy": stores,
        "storage_power": stores,
        "frequency": outages and form.link_mode == "frequency",
        "schedule": outages and (units.response == Response.SCHEDULED).any(),
        "q_link": outages and keeps_q(problem).any(),
        "set_point": outages and form.hold_voltages,
        "unserved": problem.violation_prices.unserved,
        "spill": problem.violation_prices.spill,
        "tap": len(problem.taps),
        "capability": len(problem.capability),
    }
    stated = {
        "voltage": not (
            np.all(_lacking_voltage_limits(solved), axis=0) | problem.buses.internal
        ).all(),
        "flow": _any_finite(branches.rating, branches.emergency_rating),
        "angle": _any_finite(branches.angle_min, branches.angle_max),
        "p_limit": _any_finite(units.p_min, units.p_max),
        "q_limit": _any_finite(units.q_min, units.q_max),
        "ramp": _any_finite(units.ramp),
        "frequency": form.omega_max < 1,
    }
    return {kind: NONE_SET for kind, is_set in stated.items() if not is_set} | {
        kind: NOT_USED for kind, is_used in used.items() if not is_used
    }


def _any_finite(*limits: Floats) -> bool:
    return any(np.isfinite(part).any() for part in limits)


def _lacking_voltage_limits(solved: Solved) -> list[Bools]:
    """Below and above, by node. Only the user's buses count, and a set point is no limit."""
    network = solved.network
    nodes = [
        network.buses["node"][lacks_limit(network, f"{side}_vm_pu")] for side in ("min", "max")
    ]
    return [np.isin(np.arange(solved.problem.bus_count), lacking) for lacking in nodes]


def beyond_usual_limits(solved: Solved) -> Iterator[str]:
    """Loadings and voltages that pass only because nothing limits them."""
    if solved.replay is None and not solved.solved_periods.any():
        return
    problem, summary = solved.problem, solved.summary
    branches, highest = problem.branches, summary.highest_loading
    free = [np.isinf(rating).all(axis=1) for rating in (branches.rating, branches.emergency_rating)]
    if np.any(free):  # a year's extremes are not read for nothing
        over = np.where(highest.state > 0, free[1], free[0]) * (highest.value - 1)
        yield from _flag(solved, "flow", "Loading is above 100%", over, highest)
    no_low, no_high = _lacking_voltage_limits(solved)
    if not (no_low | no_high).any():
        return
    (low, high), lowest, highest = _USUAL_VM, summary.lowest_vm, summary.highest_vm
    under, over = no_low * (low - lowest.value), no_high * (highest.value - high)
    yield from _flag(solved, "voltage", f"Voltage is below {low} pu", under, lowest)
    yield from _flag(solved, "voltage", f"Voltage is above {high} pu", over, highest)


def _flag(solved: Solved, kind: str, what: str, excess: Floats, extreme: Extreme) -> Iterator[str]:
    if not (count := int((excess > _MARGIN).any(axis=0).sum())):
        return
    period, element = at = np.unravel_index(np.nanargmax(excess), excess.shape)
    value, label = extreme.value[at], list(element_names(solved, kind)[0])[element]
    size = f"{value:.1%}" if kind == "flow" else f"{value:.3f} pu"
    places = wording.counted(count, LIMIT_KINDS[kind], f"{LIMIT_KINDS[kind]}es")
    when = wording.where(solved, int(period) + 1, solved.state_names[extreme.state[at]])
    yield f"{what} at {places} with no limit set: {label} reaches {size}{when}."


def left_out(solved: Solved) -> pd.DataFrame:
    never = [candidate for candidate in solved.parts.candidates if not candidate.included]
    table = outage_table(solved.parts, [*never, *(one.candidate for one in solved.parts.skipped)])
    table = table.drop(columns=["included", "splits"]).reset_index()
    return table.sort_values("load_cut_off_mw", ascending=False, kind="stable", ignore_index=True)


def left_out_notes(solved: Solved, table: pd.DataFrame) -> Iterator[str]:
    if len(table := table[~table["contingency"].isin(solved.parts.contingencies)]):
        losses = zip(table["contingency"], table["load_cut_off_mw"], strict=True)
        listed = list_some([f"{name} ({wording.number(mw)} MW)" for name, mw in losses])
        yield (
            f"Not studied: {len(table):,} of {len(solved.parts.candidates):,} outages, which cut "
            f"off part of the network. The load that each would lose: {listed}. "
            'splitting_outages = "all" studies the rest of the network after each.'
        )
