"""Give each binding row's state the prices that it would have had in the working set."""

from dataclasses import replace

import numpy as np

from ...data.problem import Floats, Problem
from ...data.sparse import ByState
from ...runtime.context import Attempt, SolveContext
from ..assessment import Replayer
from .excesses import limit_counts
from .gradients import Gradients, gradients_of
from .linearisation import BindingRows
from .near_limits import Groups


def with_row_prices(
    context: SolveContext, replayer: Replayer, attempt: Attempt, rows: BindingRows
) -> Attempt:
    """Every rank calls this, with the same rows."""
    problem, point = context.problem, context.ranks.from_first(attempt.point)
    share = slice(context.ranks.rank, None, context.ranks.size)
    groups, multipliers = rows.groups.take(share), rows.multipliers[share]
    mine = [
        _state_prices(problem, groups.take(part), multipliers[part], found)
        for part, found in gradients_of(problem, replayer, point, groups)
    ]
    gathered = context.ranks.gather(mine)
    if gathered is None or attempt.prices is None:
        return attempt
    shape, merged = (problem.period_count, problem.states_per_period), {}
    for name in ("p_balance", "q_balance", "voltage", "flow", "link"):
        arrays = [getattr(attempt.prices, name), *(one[name] for part in gathered for one in part)]
        parts = [(array.period, array.state, array.values) for array in arrays]
        merged[name] = ByState.added(shape, arrays[0].values.shape[1], parts)
    return replace(attempt, prices=replace(attempt.prices, **merged))  # type: ignore[arg-type]


def _state_prices(
    problem: Problem, groups: Groups, multipliers: Floats, found: Gradients
) -> dict[str, ByState]:
    limits = np.zeros((len(multipliers), sum(limit_counts(problem))))
    limits[np.arange(len(limits)), groups.limit] = multipliers * found.scale
    flow, upper, lower, _ = np.hsplit(
        limits, problem.branch_count + problem.bus_count * np.arange(3)
    )
    p, q = -multipliers[:, None] * found.by_p, -multipliers[:, None] * found.by_q
    link = p[:, problem.units.bus] * problem.topologies.at(groups.period, groups.state).unit_on
    rows = {"p_balance": p, "q_balance": q, "voltage": upper - lower, "flow": flow, "link": link}
    shape = (problem.period_count, problem.states_per_period)
    return {
        name: ByState.added(shape, part.shape[1], [(groups.period, groups.state, part)])
        for name, part in rows.items()
    }
