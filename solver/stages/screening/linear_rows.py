"""The linear rows that stand for groups of states, and what violating them costs."""

from dataclasses import dataclass

import numpy as np

from ...data.problem import Bools, Floats, Ints, Problem
from .near_limits import Groups

_HARD_PRICES = (1.0, 10.0)  # of a flow and a voltage that have no price, over `hard_price`
_DISTINCT = 1e-6  # an earlier row adds nothing unless it lies this far below the new one


@dataclass(frozen=True)
class LinearRows:
    """`groups.excess` is each row's value at the controls that it was last evaluated at."""

    groups: Groups
    gradient: Floats  # (rows, controls)
    is_earlier: Bools  # from an earlier round, beside this round's row for the same state and limit

    def take(self, rows: Ints | Bools) -> "LinearRows":
        return LinearRows(self.groups.take(rows), self.gradient[rows], self.is_earlier[rows])

    def moved(self, excess: Floats) -> "LinearRows":
        return LinearRows(self.groups._replace(excess=excess), self.gradient, self.is_earlier)

    def with_earlier(self, problem: Problem, earlier: "LinearRows") -> "LinearRows":
        """Keep the earlier rows that lie below their successors.

        A unit that reaches a limit puts a kink in every flow and voltage. With one row alone the
        rounds would jump from one side of it to the other.
        """
        successor = self._successors(problem, earlier.groups)
        below = earlier.groups.excess < np.r_[self.groups.excess, -np.inf][successor] - _DISTINCT
        earlier, successor = earlier.take(below), successor[below]
        groups = earlier.groups._replace(size=self.groups.size[successor])
        joined = LinearRows(
            Groups._make(map(np.concatenate, zip(self.groups, groups, strict=True))),
            np.vstack([self.gradient, earlier.gradient]),
            np.r_[self.is_earlier, np.ones(len(successor), bool)],
        )
        return joined.take(np.argsort(joined.groups.period, kind="stable"))

    def as_posed(self, problem: Problem, tolerance: float) -> tuple[Floats, Floats]:
        """The gradients and values to solve with.

        Two rows for a limit that stays violated would pay twice. There the earlier one pays only
        for what it exceeds the new one by.
        """
        groups, gradient, excess = self.groups, self.gradient, self.groups.excess.copy()
        rows = np.flatnonzero(self.is_earlier & (excess > tolerance))
        if len(rows):
            successor, gradient = self._successors(problem, groups.take(rows)), gradient.copy()
            gradient[rows] -= gradient[successor]
            excess[rows] -= excess[successor]
        return gradient, excess

    def _successors(self, problem: Problem, groups: Groups) -> Ints:
        """This round's row for each group's state and limit, or -1."""
        shape = (
            problem.period_count,
            problem.branch_count + 2 * problem.bus_count,
            problem.states_per_period,
        )
        own = np.flatnonzero(~self.is_earlier)
        keys, wanted = (np.ravel_multi_index(g[:3], shape) for g in (self.groups.take(own), groups))
        order = np.argsort(keys)
        place = np.searchsorted(keys[order], wanted)
        return np.where(np.r_[keys[order], -1][place] == wanted, np.r_[own[order], -1][place], -1)


def price_blocks(problem: Problem, hard_price: float, groups: Groups) -> tuple[Floats, Floats]:
    """(blocks, rows) widths and prices. Past the study's own blocks a limit is all but hard."""
    is_flow = groups.limit < problem.branch_count
    kinds = (problem.violation_prices.overload, problem.violation_prices.voltage)
    count = max(len(blocks) + np.isfinite(blocks.reach) for blocks in kinds)
    width, price = np.zeros((count, len(is_flow))), np.ones((count, len(is_flow)))
    for rows, blocks, hard in zip((is_flow, ~is_flow), kinds, _HARD_PRICES, strict=True):
        own = blocks.price * problem.formulation.weight_ctgs
        width[: len(blocks), rows], price[: len(blocks), rows] = blocks.width[:, None], own[:, None]
        if np.isfinite(blocks.reach):
            width[len(blocks), rows] = np.inf
            price[len(blocks), rows] = max(hard * hard_price, 10 * own.max(initial=0))
    return width, price * groups.size


def cost_by_period(problem: Problem, hard_price: float, groups: Groups) -> Floats:
    left, cost = np.maximum(groups.excess, 0), np.zeros(len(groups.excess))
    for width, price in zip(*price_blocks(problem, hard_price, groups), strict=True):
        cost, left = cost + price * np.minimum(left, width), np.maximum(left - width, 0)
    return np.bincount(groups.period, cost, problem.period_count).astype(float)
