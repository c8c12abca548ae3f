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
    """Ranges of a unit's active power, by period, in each of which its cost is one polynomial."""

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
    topologies, branches = solved.problem.topologies, solved.problem.branches
    changes, count = topologies.branch_share, topologies.states_per_period
    state, branch = np.unique([changes.state % count, changes.element], axis=1)
    period = np.arange(len(flows))[:, None]
    before, after = (topologies.at(period, k, branch).branch_share for k in (0, state))
    lost, total = before - after, np.zeros((count, len(flows)))
    for end, bus in enumerate((branches.from_bus[branch], branches.to_bus[branch])):
        delivered = -lost * flows[:, branch, end]
        worth = prices.p_balance[period, state, bus] * delivered.real
        worth += prices.q_balance[period, state, bus] * delivered.imag
        np.add.at(total, state, worth.T)
    return total.T


def _redispatch(solved: Solved, periods: Ints, earned: Floats) -> Floats:
    """By row, what a period's units gain by trading within islands, each at its `earned` price."""
    problem, gain = solved.problem, np.zeros(len(periods))
    least, most = finite_range(problem)
    width = problem.unit_count + len(problem.costs.segment_unit)
    parts = 1 + len(periods) * width // _ENTRIES_AT_ONCE
    for rows in np.array_split(np.arange(len(periods)), parts):
        own = _stretches(problem, periods[rows])
        at = (periods[rows, None], own.unit)
        low, high = (np.clip(side, least[at], most[at]) for side in (own.low, own.high))
        now = np.clip(solved.point.p[:, 0][at], low, high)
        margin = earned[rows[:, None], own.unit] - own.linear - 2 * own.quadratic * now
        island = problem.topologies.at(at[0], 0, problem.units.bus[own.unit]).island
        for number in np.unique(island[island >= 0]):
            inside = island == number
            some = inside.any(axis=0)
            offers = (margin, own.quadratic, inside * (low - now), inside * (high - now))
            gain[rows] += _best_trade(*(part[:, some] for part in offers))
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


def _stretches(problem: Problem, periods: Ints) -> _Stretches:
    """One for each polynomial cost and each piecewise segment. Storage and DC lines stay put."""
    costs, terms = problem.costs, problem.cost_terms(periods)
    movable = problem.units.response != Response.HELD
    movable[problem.storage.unit] = False
    active = np.flatnonzero(costs.segment_reactive == 0)
    plain = np.setdiff1d(np.arange(problem.unit_count), costs.segment_unit[active])
    unit, flat = np.r_[costs.segment_unit[active], plain], np.zeros((len(periods), len(plain)))
    slope = np.hstack([terms.segment_slope[:, active], flat])
    intercept = np.hstack([terms.segment_intercept[:, active], flat])
    # A unit's segments have the same order in every period.
    rise = slope.sum(axis=0)
    order = np.lexsort((-intercept.sum(axis=0), rise, unit))
    order = order[movable[unit[order]]]
    order = order[(np.diff(unit[order], prepend=-1) != 0) | (np.diff(rise[order], prepend=0) != 0)]
    unit, slope, intercept = unit[order], slope[:, order], intercept[:, order]
    joins = np.flatnonzero(np.diff(unit) == 0)
    low, high = np.full(slope.shape, -np.inf), np.full(slope.shape, np.inf)
    drop, bend = -np.diff(intercept)[:, joins], np.diff(slope)[:, joins]
    high[:, joins] = low[:, joins + 1] = np.divide(drop, bend, out=0 * drop, where=bend != 0)
    linear, quadratic = terms.linear[:, 0][:, unit], terms.quadratic[:, 0][:, unit]
    return _Stretches(unit, low, high, slope + linear, quadratic)
