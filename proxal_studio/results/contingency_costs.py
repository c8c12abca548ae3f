"""What each contingency costs, estimated from one solution's multipliers.

The estimate is the redispatch that a contingency's links prevent. Shadow prices overstate large
moves, so the estimates are scaled to fit within what the network costs as a whole. The penalties
paid in a contingency's own states are known, and are added.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..solver.data.problem import Bools, Complexes, Floats, Ints, Problem, Response
from ..solver.data.solution import Prices
from ..solver.model.merit_order import finite_range, system_price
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
        cost = penalty = np.zeros((1, 0))
        binds = cost > 0
    else:
        linked = solved.problem.units.response != Response.FREE
        link, pull = prices.link, np.zeros(solved.point.omega.shape[:2])
        pull[link.period, link.state] = abs(link.values[:, linked]).max(axis=1, initial=0)
        binds = pull > NEGLIGIBLE * system_price(solved.problem)
        penalty = _own_penalties(solved, prices)[:, 1:]
        cost, binds = _savings(solved, prices, binds)[:, 1:] + penalty, binds[:, 1:]
    table = pd.DataFrame(
        {
            "contingency": np.array(names, object),
            "estimated_cost": cost.sum(axis=0),
            "penalty_cost": penalty.sum(axis=0),
            "binding_periods": binds.sum(axis=0).astype(int),
            "dearest_period": pd.Series(cost.argmax(axis=0) + 1, dtype="Int64").where(
                (cost > 0).any(axis=0)
            ),
        }
    )
    return table.sort_values("estimated_cost", ascending=False, kind="stable", ignore_index=True)


def _savings(solved: Solved, prices: Prices, binds: Bools) -> Floats:
    """(T, K): the generation cost that each state is responsible for."""
    problem = solved.problem
    next_ramp = np.vstack([prices.ramp[1:], np.zeros(problem.unit_count)])
    at_bus = prices.p_balance[:, 0, problem.units.bus]
    earned = at_bus - prices.ramp + next_ramp + prices.link.sum_by_period()
    period, state = np.nonzero(binds)
    saving = np.zeros(binds.shape)
    saving[binds] = _redispatch(solved, period, earned[period] - prices.link[period, state])
    flows = States(solved, states=slice(1)).flows[:, 0] / problem.base_mva
    if problem.formulation.link_mode == "preventive":
        # Here the base case also wastes power to match the losses, which no redispatch shows.
        saving = np.maximum(saving, binds * _interrupted(solved, prices, flows))
    saving = np.maximum(saving, 0)
    out_of_merit = _redispatch(solved, np.arange(len(earned)), np.zeros_like(earned)).sum()
    network_cost = max(out_of_merit + system_price(problem) * flows.real.sum(), 0)
    return saving * network_cost / saving.sum() if saving.sum() > network_cost else saving


def _own_penalties(solved: Solved, prices: Prices) -> Floats:
    """(T, K). A square penalty is half its violation times its multiplier."""
    form, found = solved.problem.formulation, solved.solution.audit.violations
    total = form.weight_freq_ctrl * (solved.point.omega**2).sum(axis=2)
    priced = found.priced_cost(solved.problem)
    np.add.at(total, (found.period, found.state), priced)
    for kind in ("p_balance", "q_balance", "flow", "link"):
        rows = found.of_kind(kind) & (priced == 0)
        period, state = found.period[rows], found.state[rows]
        multiplier = getattr(prices, kind)[period, state, found.element[rows]]
        np.add.at(total, (period, state), abs(multiplier * found.amount[rows]) / 2)
    return total


def _interrupted(solved: Solved, prices: Prices, flows: Complexes) -> Floats:
    """(T, K): what the lost branches delivered in the base case, at the state's own prices."""
    shares, branches = solved.problem.topologies.branch_share, solved.problem.branches
    state, branch = shares.state, shares.element
    lost, period = shares.base[branch] - shares.value, np.arange(len(flows))[:, None]
    total = np.zeros((len(shares), len(flows)))
    for end, bus in enumerate((branches.from_bus[branch], branches.to_bus[branch])):
        delivered = -lost * flows[:, branch, end]
        worth = prices.p_balance[period, state, bus] * delivered.real
        worth += prices.q_balance[period, state, bus] * delivered.imag
        np.add.at(total, state, worth.T)
    return total.T


def _redispatch(solved: Solved, periods: Ints, earned: Floats) -> Floats:
    """By row, what a period's units gain by trading within islands, each at its `earned` price."""
    problem, stretches = solved.problem, _stretches(solved.problem)
    least, most = finite_range(problem)
    island = problem.topologies.island[0, problem.units.bus[stretches.unit]]
    gain = np.zeros(len(periods))
    for number in np.unique(island):
        own = _Stretches(*(column[island == number] for column in stretches))
        parts = 1 + len(periods) * len(own.unit) // _ENTRIES_AT_ONCE
        for rows in np.array_split(np.arange(len(periods)), parts):
            at = (periods[rows, None], own.unit)
            low, high = (np.clip(side, least[at], most[at]) for side in (own.low, own.high))
            now = np.clip(solved.point.p[:, 0][at], low, high)
            margin = earned[rows[:, None], own.unit] - own.linear - 2 * own.quadratic * now
            gain[rows] += _best_trade(margin, own.quadratic, low - now, high - now)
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
