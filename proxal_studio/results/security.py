"""What each contingency costs, estimated from one solution's multipliers.

Two figures each bound the saving from leaving a contingency out, where the problem is convex:
the redispatch that its links prevent, and the worth of the power that its outage interrupts.
The estimate is the smaller, plus the penalties paid in its own states.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..solver.merit_order import finite_range, system_price
from ..solver.problem import Floats, Ints, Problem, Response
from ..solver.solution import LIMIT_KINDS, Prices
from .prices import NEGLIGIBLE
from .solved import Solved
from .states import States

_BISECTIONS = 50
_ENTRIES_AT_ONCE = 200_000


class _Stretches(NamedTuple):
    """Ranges of a unit's active power, in each of which its cost is one polynomial."""

    unit: Ints
    low: Floats
    high: Floats
    linear: Floats
    quadratic: Floats


def contingency_costs(solved: Solved) -> pd.DataFrame:
    names, prices = solved.state_names[1:], solved.prices
    if prices is None:
        names = []
        cost = penalty = binds = np.zeros((1, 0))
    else:
        linked = solved.problem.units.response != Response.FREE
        pull = abs(prices.link[..., linked]).max(axis=2, initial=0)
        binds = pull > NEGLIGIBLE * system_price(solved.problem)
        saving = np.minimum(_redispatch(solved, prices, binds), _interrupted(solved, prices))
        penalty = _own_penalties(solved, prices)[:, 1:]
        cost, binds = np.maximum(saving, 0)[:, 1:] + penalty, binds[:, 1:]
    table = pd.DataFrame(
        {
            "contingency": np.array(names, object),
            "estimated_cost": cost.sum(axis=0),
            "penalty_cost": penalty.sum(axis=0),
            "binding_periods": binds.sum(axis=0).astype(int),
            "dearest_period": cost.argmax(axis=0) + 1,
        }
    )
    return table.sort_values("estimated_cost", ascending=False, kind="stable", ignore_index=True)


def _own_penalties(solved: Solved, prices: Prices) -> Floats:
    """(T, K). A square penalty is half its violation times its multiplier."""
    form, found = solved.problem.formulation, solved.solution.audit.violations
    total = form.weight_freq_ctrl * (solved.point.omega**2).sum(axis=2)
    for kind in ("p_balance", "q_balance", "flow", "link"):
        rows = found.kind == list(LIMIT_KINDS).index(kind)
        period, state = found.period[rows], found.state[rows]
        multiplier = getattr(prices, kind)[period, state, found.element[rows]]
        np.add.at(total, (period, state), abs(multiplier * found.amount[rows]) / 2)
    return total


def _interrupted(solved: Solved, prices: Prices) -> Floats:
    """(T, K): what the lost elements delivered in the base case, at the state's own prices."""
    problem, point = solved.problem, solved.point
    topologies, branches = problem.topologies, problem.branches
    flows = States(solved, states=slice(1)).flows[:, 0] / problem.base_mva
    total = np.zeros(point.p.shape[:2])

    def add(state: Ints, bus: Ints, power: np.ndarray) -> None:
        worth = prices.p_balance[:, state, bus] * power.real
        worth += prices.q_balance[:, state, bus] * power.imag
        np.add.at(total, (slice(None), state), worth)

    lost = topologies.branch_share[0] - topologies.branch_share
    state, branch = np.nonzero(lost)
    for end, bus in enumerate((branches.from_bus, branches.to_bus)):
        add(state, bus[branch], -lost[state, branch] * flows[:, branch, end])
    state, unit = np.nonzero(~topologies.unit_on)
    add(state, problem.units.bus[unit], point.p[:, 0, unit] + 1j * point.q[:, 0, unit])
    # The last circuit of a parallel line also loses rating, which the flow's own price covers.
    state, branch = np.nonzero((lost > 0) & (topologies.branch_share > 0))
    rent = prices.flow[:, state, branch] * lost[state, branch] * abs(flows[:, branch]).max(axis=2)
    np.add.at(total, (slice(None), state), rent)
    # Without a flow to interrupt, as when only a rating changes, this figure says nothing.
    return np.where(total > 0, total, np.inf)


def _redispatch(solved: Solved, prices: Prices, binds: np.ndarray) -> Floats:
    """(T, K): what the units would gain by trading power if that state's links let go.

    Every other limit stays at its price, and each island's total generation stays as it is.
    """
    problem = solved.problem
    units, stretches = problem.units, _stretches(problem)
    next_ramp = np.vstack([prices.ramp[1:], np.zeros(problem.unit_count)])
    earned = prices.p_balance[:, 0, units.bus] - prices.ramp + next_ramp + prices.link.sum(axis=1)
    least, most = finite_range(problem)
    island = problem.topologies.island[0, units.bus[stretches.unit]]
    gain = np.zeros(binds.shape)
    for number in np.unique(island):
        own = _Stretches(*(column[island == number] for column in stretches))
        parts = 1 + binds.sum() * len(own.unit) // _ENTRIES_AT_ONCE
        for period, state in np.array_split(np.array(np.nonzero(binds)), parts, axis=1):
            low, high = least[period][:, own.unit], most[period][:, own.unit]
            low, high = np.clip(own.low, low, high), np.clip(own.high, low, high)
            now = np.clip(solved.point.p[period, 0][:, own.unit], low, high)
            margin = (earned[period] - prices.link[period, state])[:, own.unit] - own.linear
            margin -= 2 * own.quadratic * now
            gain[period, state] += _best_trade(margin, own.quadratic, low - now, high - now)
    return gain


def _best_trade(margin: Floats, quadratic: Floats, down: Floats, up: Floats) -> Floats:
    """By row, the most of sum(margin * move - quadratic * move**2) over moves that sum to zero."""
    curvature = np.maximum(2 * quadratic, 1e-12 * (1 + abs(margin).max(initial=0)))
    low, high = margin.min(axis=1, keepdims=True), margin.max(axis=1, keepdims=True)
    for _ in range(_BISECTIONS):
        price = (low + high) / 2
        move = np.clip((margin - price) / curvature, down, up)
        surplus = move.sum(axis=1, keepdims=True) > 0
        low, high = np.where(surplus, price, low), np.where(surplus, high, price)
    return ((margin - price - quadratic * move) * move).sum(axis=1)


def _stretches(problem: Problem) -> _Stretches:
    """One for each polynomial cost and each piecewise segment. Storage and DC lines stay put."""
    costs = problem.costs
    movable = problem.units.response != Response.HELD
    movable[problem.storage.unit] = False
    active = np.flatnonzero(costs.segment_reactive == 0)
    plain = np.setdiff1d(np.arange(problem.unit_count), costs.segment_unit[active])
    unit = np.r_[costs.segment_unit[active], plain]
    slope = np.r_[costs.segment_slope[active], np.zeros(len(plain))]
    intercept = np.r_[costs.segment_intercept[active], np.zeros(len(plain))]
    order = np.lexsort((-intercept, slope, unit))
    order = order[movable[unit[order]]]
    order = order[(np.diff(unit[order], prepend=-1) != 0) | (np.diff(slope[order], prepend=0) != 0)]
    unit, slope, intercept = unit[order], slope[order], intercept[order]
    joins = np.flatnonzero(np.diff(unit) == 0)
    low, high = np.full(len(unit), -np.inf), np.full(len(unit), np.inf)
    high[joins] = low[joins + 1] = -np.diff(intercept)[joins] / np.diff(slope)[joins]
    return _Stretches(unit, low, high, slope + costs.linear[0, unit], costs.quadratic[0, unit])
