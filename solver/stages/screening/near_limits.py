"""Collect the flows and voltages that replays take near or past their limits, and group them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...audit.network import Loadings
from ...data.point import StateValues
from ...data.problem import Floats, Ints, Problem
from .excesses import excesses, limit_counts
from .selection import rank_within

_NEAR_FLOW, _NEAR_VOLTAGE = 0.03, 0.002  # a share of the limit; per unit
_NEAR_RESERVE = 1.0
_WATCHED_REACH = 2.0  # how much further a limit that has mattered is followed
_SINGLE_WORST, _SINGLE_VIOLATED, _SINGLE_SAFE = 2, 2, 2  # the last two count from the limit
_GROUP_RATIO = 8.0  # the most that the excesses of one group differ by
_HARD_DEPTH = 8  # a limit without a price needs only its worst few states
_MOST_PENDING = 1_000_000


class NearStates(NamedTuple):
    period: Ints
    limit: Ints
    state: Ints
    excess: Floats


class Groups(NamedTuple):
    """States that exceed one limit about alike. One of them stands for all in the gradient."""

    period: Ints
    limit: Ints
    state: Ints
    excess: Floats  # their mean
    size: Ints

    def take(self, rows: np.ndarray | slice) -> "Groups":
        return Groups._make(part[rows] for part in self)

    @staticmethod
    def join(parts: Sequence["Groups"]) -> "Groups":
        return Groups._make(map(np.concatenate, zip(*parts, strict=True)))


class NearLimits:
    """`depth`, (T, limits), is how many of a limit's worst states to keep even if they hold."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        rating = problem.branches.emergency_rating.min(axis=1)
        flows = np.where(np.isfinite(rating), _NEAR_FLOW * rating, 0)
        self._near = np.r_[
            flows, np.full(2 * problem.bus_count, _NEAR_VOLTAGE), [_NEAR_RESERVE] * 2
        ]
        prices = problem.violation_prices
        by_kind = (prices.overload, prices.voltage or prices.mismatch, prices.mismatch)
        most = [problem.states_per_period if blocks else _HARD_DEPTH for blocks in by_kind]
        self._most = np.repeat(most, limit_counts(problem))
        self.depth = np.ones((problem.period_count, len(self._near)), np.int64)
        self._kept: list[NearStates] = []
        self._pending: list[NearStates] = []

    def listen(self, values: StateValues, loaded: Loadings, shortfall: Floats) -> None:
        excess = excesses(self._problem, values, loaded, shortfall)
        for period in np.unique(values.period):
            rows = np.flatnonzero(values.period == period)
            own, watched = excess[rows[0] : rows[-1] + 1], self.depth[period] > 1
            reach = -self._near * np.where(watched, _WATCHED_REACH, 1)
            floor = np.where(watched, reach, np.fmax(reach, np.fmin(np.fmax.reduce(own), 0)))
            row, limit = np.nonzero(own >= floor)
            state = values.state[rows[0] + row]
            self._pending.append(
                NearStates(np.full(len(row), period), limit, state, own[row, limit])
            )
        if sum(len(part.state) for part in self._pending) > _MOST_PENDING:
            self._kept, self._pending = [*self._kept, self._pruned(self._pending)], []

    def watch(self, binding: Groups, found: Groups) -> None:
        """Follow more states of the limits that bound or are violated, and fewer of the rest."""
        needed, violated = np.zeros((2, *self.depth.shape), np.int64)
        np.add.at(needed, (binding.period, binding.limit), 2 * binding.size)
        np.add.at(violated, (found.period, found.limit), found.size * (found.excess > 0))
        needed = np.maximum(needed, violated)
        self.depth = np.maximum(np.where(needed > 0, needed + 2, 1), (self.depth + 1) // 2)

    def take(self) -> NearStates:
        """What this rank has heard since the last call."""
        parts, self._kept, self._pending = [*self._kept, self._pruned(self._pending)], [], []
        return NearStates._make(map(np.concatenate, zip(*parts, strict=True)))

    def _pruned(self, parts: list[NearStates]) -> NearStates:
        """Sorted by period and limit, worst first. A violated limit keeps two more that hold."""
        none = NearStates(*np.zeros((3, 0), np.int64), np.zeros(0))  # type: ignore[call-arg]
        found = NearStates._make(map(np.concatenate, zip(none, *parts, strict=True)))
        key = found.period * len(self._near) + found.limit
        order = np.lexsort((found.state, -found.excess, key))
        found, key = NearStates._make(part[order] for part in found), key[order]
        violated = np.bincount(key, found.excess > 0, self.depth.size)[key]
        wanted = np.maximum(self.depth.ravel()[key], (violated + 2) * (violated > 0))
        return NearStates._make(part[rank_within(key) < wanted] for part in found)

    def group(self, parts: list[NearStates]) -> Groups:
        """The worst states and those nearest to the limit stand alone."""
        found = self._pruned(parts)
        key = found.period * len(self._near) + found.limit
        kept = rank_within(key) < self._most[found.limit]
        found, key = NearStates._make(part[kept] for part in found), key[kept]
        rank, is_violated = rank_within(key), found.excess > 0
        beyond = rank - np.bincount(key, is_violated, self.depth.size)[key]
        is_close = (beyond >= -_SINGLE_VIOLATED) & (found.excess < self._near[found.limit])
        alone = (rank < _SINGLE_WORST) | (is_close & (beyond < _SINGLE_SAFE))
        level = np.floor(np.log(np.maximum(abs(found.excess), 1e-5)) / np.log(_GROUP_RATIO))
        alike = (np.diff(key) == 0) & (np.diff(level) == 0) & (np.diff(is_violated) == 0)
        first = np.flatnonzero(np.r_[True, ~alike | alone[1:] | alone[:-1]][: len(key)])
        size = np.diff(first, append=len(key))
        mean = np.add.reduceat(found.excess, first) / size if len(first) else np.zeros(0)
        return Groups(
            found.period[first], found.limit[first], found.state[first + size // 2], mean, size
        )
