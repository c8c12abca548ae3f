"""What an answer does after an outage that a grid would not do by itself."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..labels import identity
from ..solver.data.problem import Bools, Response
from .limits import KINDS, Entries, entry_table, own_sign, user_units
from .solved import Solved

# The audit's kind for each set point that can move, and the variable that shows it.
_SET_POINTS = {
    "set_point": "vm",
    "q_link": "q",
    "link": "p",
    "unserved": "unserved",
    "spill": "spill",
}
_LEAST_MOVE = 1e-4  # per unit


def moved_set_points(solved: Solved, chosen: Bools) -> pd.DataFrame:
    """In the `chosen` (T, K) states, largest first within each kind."""
    from ..solver.audit import batches, excesses  # which loads the compiler

    point, none = solved.point, np.zeros((3, 0), np.int64)
    least = max(_LEAST_MOVE, solved.solution.audit.link_tolerance)
    places = {kind: [none] for kind in _SET_POINTS}
    for period, state in batches(solved.problem, chosen & point.held):
        values = point.at(period, state)
        moves = dict(excesses.against_base_cases(solved.as_replayed, values, point))
        for kind in ("unserved", "spill"):
            moves[kind] = np.maximum(getattr(values, kind) - getattr(point, kind)[period, 0], 0)
        for kind, excess in moves.items():
            if kind in places:
                row, element = np.nonzero(abs(excess) > (least if kind == "link" else _LEAST_MOVE))
                places[kind].append(np.array([period[row], state[row], element]))
    parts = [_moves(solved, Entries(kind, *np.hstack(at))) for kind, at in places.items()]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _moves(solved: Solved, entries: Entries) -> pd.DataFrame:
    kind, period, state, element = entries
    variable = getattr(solved.point, _SET_POINTS[kind])
    scale = user_units(solved, kind) * own_sign(solved, entries)
    before, after = (variable[period, at, element] * scale + 0.0 for at in (0 * state, state))
    table = entry_table(solved, entries, base_value=before, value=after, unit=KINDS[kind].unit)
    return table.iloc[np.argsort(-abs(after - before), kind="stable")]


def remedial_actions(solved: Solved) -> pd.DataFrame:
    problem, point = solved.problem, solved.point
    chosen = point.held & (problem.formulation.link_mode == "corrective")
    chosen[:, 0] = False
    period, state = np.nonzero(chosen)
    before, after = point.p[period, 0 * state], point.p[period, state]
    on = problem.topologies.at(period, state).unit_on
    ordered = on & (problem.units.response == Response.LINKED)
    row, unit = np.nonzero(ordered & (abs(after - before) > _LEAST_MOVE))
    before, after = (p[row, unit] * solved.unit_scale[unit] + 0.0 for p in (before, after))
    return solved.table(
        period[row],
        state[row],
        **identity(solved.network.units, "generator", unit),
        base_p_mw=before,
        p_mw=after,
        change_mw=after - before,
        needed=_fails_without_redispatch(solved, chosen)[period[row], state[row]],
    )


def _fails_without_redispatch(solved: Solved, chosen: Bools) -> Bools:
    """(T, K). Redispatch costs nothing, so a method also returns some that nothing calls for."""
    fails = np.zeros(chosen.shape, bool)
    if not chosen.any():
        return fails
    from ..solver.audit import Tally, batches
    from ..solver.audit.network import loadings

    problem, tally = solved.as_replayed, Tally(_LEAST_MOVE, _LEAST_MOVE)
    for period, state in batches(problem, chosen):
        start = replace(solved.point.at(period, 0 * state), state=state)
        flows = solved.replayer.power_flow.solve(start)
        fails[period, state] = ~flows.converged
        tally.add_limits(problem, flows.values, loadings(problem, flows.values))
    found = tally.violations()
    fails[found.period, found.state] = True
    return fails
