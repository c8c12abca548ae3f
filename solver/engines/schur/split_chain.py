"""The chain on many ranks: all of them eliminate their own periods at once.

Each rank reduces its run to its last period, which then meets the last period of the run before
through a dense matrix. Those periods form a shorter chain, one to a rank, of which every second is
eliminated at each level (cyclic reduction). That is several times the work of two sweeps from the
ends, so it pays only with many ranks.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.linalg import cho_solve, solve_triangular
from scipy.linalg.lapack import dpotrf

from ...data.problem import Floats, Ints
from ...ranks import Ranks
from .chain import Chain, Ties, eliminate, sweep_inward, sweep_outward

# The time for a period of a run, and for a level, over that of a period in a plain sweep.
_PERIOD_WORK, _LEVEL_WORK = 3.5, 4.0


def quickest_chain(ranks: Ranks, state_period: Ints, ties: Ties) -> Chain:
    periods = len(ties.size)
    runs = min(ranks.size, periods)
    split = _PERIOD_WORK * (math.ceil(periods / runs) - 1) + _LEVEL_WORK * math.ceil(
        math.log2(runs)
    )
    return (SplitChain if runs > 2 and split < periods / 2 else Chain)(ranks, state_period, ties)


class _Level(NamedTuple):
    """A rank's neighbours at one level, if it has them."""

    left: int | None
    right: int | None


class SplitChain(Chain):
    def _plan_sweep(self, runs: dict[int, range]) -> None:
        owners, self._levels = list(runs), list[_Level]()
        if not self.owned:
            return
        place = owners.index(self._ranks.rank)

        def level(stride: int) -> _Level:
            left, right = place - stride, place + stride
            return _Level(
                owners[left] if left >= 0 else None,
                owners[right] if right < len(owners) else None,
            )

        self._beside, stride = level(1), 1
        while stride < len(owners) and place % (2 * stride) == 0:
            self._levels.append(level(stride))
            stride *= 2
        self._last_level = level(stride)  # where it is eliminated

    def _tie(self, period: int) -> sparse.csr_array:
        """Its rows are the slots of the period before."""
        span, size = slice(*self.ties.start[period : period + 2]), len(self._vector)
        return sparse.csr_array((self.ties.value[span], self.ties.slot[:, span]), (size, size))

    def factor(self) -> bool:
        self._collect_shared_period()
        if not self.owned:
            return True
        ranks, matrix = self._ranks, self._matrix
        definite, left_change, coupling = self._reduce_run()
        upper = self.dense[self.owned[-1] - self.offset]
        upper += self._pass(left_change, *self._beside)
        for level in self._levels:
            if level.left is not None:
                ranks.send(coupling, level.left)
            self._take_changes(level, upper, matrix)
            if level.left is not None:
                ranks.receive(coupling, level.left)
        return self._eliminate_last(upper, coupling) and definite

    def _reduce_run(self) -> tuple[bool, Floats, Floats]:
        """What the run adds to the period before it, and how that meets the run's last period."""
        self._entry_tie = self._tie(self.owned[0])
        slots = np.flatnonzero(np.diff(self._entry_tie.indptr))
        spike, (change, coupling) = (
            self._entry_tie[slots].T.toarray(),
            np.zeros((2, *self._matrix.shape)),
        )
        work = (False, self.ties, self._matrix, self._scalars)
        for period in self.owned[:-1]:
            if not eliminate(self.dense, self.offset, period, period + 1, 1, *work):
                return False, change, coupling
            if len(slots):
                factor = self.dense[period - self.offset].T, True
                response = cho_solve(factor, spike, check_finite=False)
                change[np.ix_(slots, slots)] -= spike.T @ response
                spike = -(self._tie(period + 1).T @ response)
        coupling[slots] = spike.T
        return True, change, coupling

    def _eliminate_last(self, upper: Floats, coupling: Floats) -> bool:
        """A rank whose matrix is not positive definite still answers its neighbours."""
        ranks, (left, right) = self._ranks, self._last_level
        lower, failure = dpotrf(upper.T, lower=1, clean=1)
        self._lower = np.eye(len(upper)) if failure else lower
        self._to_left = self._to_right = np.zeros((len(upper), 0))
        if right is not None:
            ranks.receive(self._matrix, right)
            self._to_right = self._forward(self._matrix)
        if left is not None:
            self._to_left = self._forward(coupling.T)
            ranks.send(-(self._to_left.T @ self._to_left), left)
        if right is not None:
            ranks.send(-(self._to_right.T @ self._to_right), right)
            ranks.send(-(self._to_left.T @ self._to_right), right)
        return not failure and bool(np.isfinite(lower[-1, -1]))

    def solve(self, vectors: Floats) -> None:
        """The run is solved twice, with its two ends at rest and then with them known."""
        self._clear_others(vectors)
        if self.owned:
            first, beside = self.owned[0], self._beside
            resting = vectors.copy()
            end = self._solve_run(resting, np.zeros_like(self._vector))
            end += self._pass(-(self._entry_tie @ resting[first]), beside.left, beside.right)
            end = self._solve_ends(end)
            vectors[first] -= self._entry_tie.T @ self._pass(end, beside.right, beside.left)
            self._solve_run(vectors, end)
        self._ranks.sum_in_place(vectors)

    def _solve_run(self, vectors: Floats, end: Floats) -> Floats:
        """In place, given the last period's `end`. Returns its reduced right-hand side."""
        first, last = self.owned[0], self.owned[-1]
        factors = (self.dense, self.offset, self.ties, vectors, self._vector, self._scalars)
        sweep_inward(first, last, 1, False, *factors)
        reduced, vectors[last] = vectors[last].copy(), end
        sweep_outward(first, last, 1, *factors)
        return reduced

    def _solve_ends(self, side: Floats) -> Floats:
        ranks, (left, right) = self._ranks, self._last_level
        for level in self._levels:
            self._take_changes(level, side, self._vector)
        half = self._forward(side)
        neighbours = [(left, self._to_left), (right, self._to_right)]
        for rank, towards in neighbours:
            if rank is not None:
                ranks.send(-(towards.T @ half), rank)
        for rank, towards in neighbours:
            if rank is not None:
                ranks.receive(self._vector, rank)
                half -= towards @ self._vector
        end = solve_triangular(self._lower, half, trans=1, lower=True, check_finite=False)
        for level in reversed(self._levels):
            for rank in (level.right, level.left):
                if rank is not None:
                    ranks.send(end, rank)
        return end

    def _forward(self, side: Floats) -> Floats:
        return solve_triangular(self._lower, side, lower=True, check_finite=False)

    def _take_changes(self, level: _Level, target: Floats, buffer: Floats) -> None:
        for rank in (level.right, level.left):
            if rank is not None:
                self._ranks.receive(buffer, rank)
                target += buffer

    def _pass(self, values: Floats, to: int | None, source: int | None) -> Floats:
        """What `source` passes, or zeros. Every second rank sends first, so none waits in a row."""
        received, sends_first = np.zeros(values.shape), not self._levels
        if to is not None and sends_first:
            self._ranks.send(values, to)
        if source is not None:
            self._ranks.receive(received, source)
        if to is not None and not sends_first:
            self._ranks.send(values, to)
        return received
