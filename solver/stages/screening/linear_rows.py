"""The linear rows that stand for groups of states, and what violating them costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...data.problem import Bools, Floats, Ints, Problem
from ...data.violation_prices import PriceBlocks
from ...runtime.context import SolveContext
from .excesses import REACTIVE_PER_VOLTAGE, RowLimit, kind_of, limit_counts
from .near_limits import Groups

# On a flow that has no price, over the system price. A high one makes the solves slow.
_FIRST_HARD_PRICE, _HARD_PRICE_STEP, _LAST_HARD_PRICE = 30.0, 30.0, 2e4
_HARD_VOLTAGE = 10.0  # times that
_DISTINCT = 1e-6  # an earlier row adds nothing unless it lies this far below the new one


@dataclass(frozen=True)
class LinearRows:
    """`groups.excess` is each row's value at the controls that it was last evaluated at."""

    groups: Groups
    gradient: Floats  # (rows, controls)
    is_earlier: Bools  # from an earlier round, beside this round's row for the same state and limit
    lasts: Bools  # it guards against a collapse, of which a replay that holds shows no sign

    def take(self, rows: Ints | Bools | slice) -> "LinearRows":
        flags = self.is_earlier[rows], self.lasts[rows]
        return LinearRows(self.groups.take(rows), self.gradient[rows], *flags)

    def moved(self, excess: Floats) -> "LinearRows":
        return replace(self, groups=self.groups._replace(excess=excess))

    @staticmethod
    def join(parts: Sequence["LinearRows"]) -> "LinearRows":
        """Sorted by period. The gradients are large, so they are copied only once."""
        groups = Groups.join([part.groups for part in parts])
        order = np.argsort(groups.period, kind="stable")
        gradient = np.empty((len(order), parts[0].gradient.shape[1]))
        edges = np.cumsum([len(part.gradient) for part in parts])[:-1]
        for part, rows in zip(parts, np.split(np.argsort(order), edges), strict=True):
            gradient[rows] = part.gradient
        is_earlier = np.concatenate([part.is_earlier for part in parts])
        lasts = np.concatenate([part.lasts for part in parts])
        return LinearRows(groups.take(order), gradient, is_earlier[order], lasts[order])

    @staticmethod
    def with_earlier(problem: Problem, fresh: "LinearRows", earlier: "LinearRows") -> "LinearRows":
        """The fresh rows, and those earlier ones that lie below their successors.

        A unit that reaches a limit puts a kink in every flow and voltage. With one row alone the
        rounds would jump from one side of it to the other.
        """
        groups = fresh.groups
        successor = _find(problem, groups, earlier.groups)
        below = earlier.groups.excess < np.r_[groups.excess, -np.inf][successor] - _DISTINCT
        lasting = earlier.lasts & ~np.r_[fresh.lasts, False][successor]
        below &= ~lasting
        kept = earlier.groups.take(below)._replace(size=groups.size[successor[below]])
        beside = LinearRows(kept, earlier.gradient[below], below[below], ~below[below])
        return LinearRows.join([fresh, beside, earlier.take(lasting)])

    def as_posed(self, problem: Problem, tolerance: float) -> tuple[Floats, Floats]:
        """The gradients and values to solve with.

        Two rows for a limit that stays violated would pay twice. There the earlier one pays only
        for what it exceeds the new one by.
        """
        groups, gradient, excess = self.groups, self.gradient, self.groups.excess.copy()
        rows = np.flatnonzero(self.is_earlier & (excess > tolerance))
        if len(rows):
            fresh, gradient = np.flatnonzero(~self.is_earlier), gradient.copy()
            successor = fresh[_find(problem, groups.take(fresh), groups.take(rows))]
            gradient[rows] -= gradient[successor]
            excess[rows] -= excess[successor]
        return gradient, excess


def _find(problem: Problem, among: Groups, wanted: Groups) -> Ints:
    """The row with each wanted group's period, limit and state, or -1."""
    shape = (problem.period_count, sum(limit_counts(problem)), problem.states_per_period)
    keys, sought = (np.ravel_multi_index(groups[:3], shape) for groups in (among, wanted))
    order = np.argsort(keys)
    place = np.searchsorted(keys[order], sought)
    return np.where(np.r_[keys[order], -1][place] == sought, np.r_[order, -1][place], -1)


class RowPrices:
    """Past the study's own blocks a limit is hard, which a high price stands for."""

    def __init__(self, context: SolveContext) -> None:
        self._problem, self._tolerance = context.problem, context.audit_tolerance
        self._system_price, self._hard = context.variables.price, _FIRST_HARD_PRICE
        prices, scale = context.problem.violation_prices, REACTIVE_PER_VOLTAGE
        clamping = PriceBlocks(prices.mismatch.width / scale, prices.mismatch.price * scale)
        spread = replace(prices.mismatch, width=prices.mismatch.width * context.problem.bus_count)
        self._by_kind = (prices.overload, prices.voltage or clamping, spread)

    def raise_hard_price(self) -> bool:
        """False once it is so high that a limit which is still violated cannot be met."""
        if self._hard >= _LAST_HARD_PRICE:
            return False
        self._hard *= _HARD_PRICE_STEP
        return True

    def blocks(self, groups: Groups) -> tuple[Floats, Floats]:
        """(blocks, rows) widths and prices."""
        kind, kinds = kind_of(self._problem, groups.limit), len(self._by_kind)
        count = max(len(b) + np.isfinite(b.reach) for b in self._by_kind)
        width, price = np.zeros((count, kinds)), np.ones((count, kinds))
        for column, blocks in enumerate(self._by_kind):
            own = blocks.price * self._problem.formulation.weight_ctgs
            width[: len(own), column], price[: len(own), column] = blocks.width, own
            if np.isfinite(blocks.reach):
                hard = self._hard * self._system_price
                hard *= _HARD_VOLTAGE if column == RowLimit.VOLTAGE else 1
                width[len(own), column] = np.inf
                price[len(own), column] = max(hard, 10 * own.max(initial=0))
        return width[:, kind], price[:, kind] * groups.size

    def cost(self, groups: Groups, only_hard: bool = False) -> Floats:
        """(T,)."""
        left, cost = np.maximum(groups.excess, 0), np.zeros(len(groups.excess))
        for width, price in zip(*self.blocks(groups), strict=True):
            counts = np.isinf(width) & np.isfinite(self._reach(groups)) if only_hard else True
            cost, left = (
                cost + counts * price * np.minimum(left, width),
                np.maximum(left - width, 0),
            )
        return np.bincount(groups.period, cost, self._problem.period_count).astype(float)

    def is_hard_violation(self, groups: Groups) -> Bools:
        return groups.excess > self._reach(groups) + self._tolerance

    def _reach(self, groups: Groups) -> Floats:
        reach = np.array([blocks.reach for blocks in self._by_kind])
        return reach[kind_of(self._problem, groups.limit)]
