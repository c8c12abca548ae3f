"""The hub's block-tridiagonal system: a dense matrix for each period, sparsely tied to the next.

Each rank owns a run of periods. The chain is eliminated from both ends toward a root period in the
middle, so two ranks work at once, and ranks pass only one period's matrix or vector to a neighbour.
"""

from typing import NamedTuple

import numpy as np

from ...data.problem import Floats, Ints
from ...kernels.lanes import kernel
from ...ranks import Ranks
from . import lapack


class Ties(NamedTuple):
    """The entries between period t - 1 and period t are start[t] to start[t + 1]."""

    start: Ints
    slot: Ints  # (2, entries): in the earlier period, and in the later
    value: Floats
    size: Ints  # (periods,) the rows in use; the rest of a matrix is the identity


class Chain:
    """Add into `dense`, whose first matrix is period `offset`, and `ties.value`; then factor."""

    def __init__(self, ranks: Ranks, state_period: Ints, ties: Ties) -> None:
        self._ranks, self.ties = ranks, ties
        periods, slots = len(ties.size), int(ties.size.max())
        mine = (int(state_period[0]), int(state_period[-1]) + 1) if len(state_period) else None
        touched = ranks.gather_everywhere(mine)
        # A period whose states lie on several ranks belongs to the first of them.
        runs, done = {}, 0
        for rank, span in enumerate(touched):
            if span and span[1] > done:
                runs[rank], done = range(done, span[1]), span[1]
        self.owned = runs.get(ranks.rank, range(0))
        self._plan_shared_periods(touched, runs)
        self._plan_sweep(runs)
        self.offset = max(mine[0] - 1, 0) if mine else 0
        self.dense = np.zeros(
            (min(mine[1] + 1, periods) - self.offset if mine else 0, slots, slots)
        )
        self._matrix, self._vector = np.zeros((slots, slots)), np.zeros(slots)
        self._scalars = lapack.arguments(slots)

    def _plan_shared_periods(self, touched: list, runs: dict[int, range]) -> None:
        self._shared_with: tuple[int, int] | None = None  # its owner, and the period
        self._sharers = []
        for rank, span in enumerate(touched):
            owner = next(other for other in runs if span[0] in runs[other]) if span else rank
            if owner != rank and rank == self._ranks.rank:
                self._shared_with = (owner, span[0])
            if owner != rank and owner == self._ranks.rank:
                self._sharers.append(rank)

    def _plan_sweep(self, runs: dict[int, range]) -> None:
        """Which way this rank eliminates, whom it hears from before a period, and whom it tells."""
        owners, owned = list(runs), self.owned
        self._sources: list[tuple[int, int]] = []
        self._heir: int | None = None
        self._sweep = owned
        if not owned:
            return
        place, root = owners.index(self._ranks.rank), (len(owners) - 1) // 2
        if 0 < place <= root:
            self._sources.append((owners[place - 1], owned[0]))
        if root <= place < len(owners) - 1:
            self._sources.append((owners[place + 1], owned[-1]))
        if place > root:
            self._sweep, self._heir = owned[::-1], owners[place - 1]
        elif place < root:
            self._heir = owners[place + 1]

    def _stages(self) -> list[tuple[list[int], int, int, bool]]:
        """Runs of the sweep: who feeds it, its start and stop, and whether it is the root."""
        sweep = self._sweep
        cuts = [sweep] if self._heir is not None else [sweep[:-1], sweep[-1:]]
        return [
            (
                [rank for rank, period in self._sources if period == cut[0]],
                cut[0],
                cut[-1] + sweep.step,
                self._heir is None and cut[-1] == sweep[-1],
            )
            for cut in cuts
            if cut
        ]

    def factor(self) -> bool:
        """False on a rank that meets a matrix that is not positive definite."""
        ranks, dense, offset, step = self._ranks, self.dense, self.offset, self._sweep.step
        self._collect_shared_period()
        definite = True
        for sources, start, stop, is_root in self._stages():
            self._receive_sum(sources, self._matrix, dense, start - offset)
            definite = definite and eliminate(
                dense, offset, start, stop, step, is_root, self.ties, self._matrix, self._scalars
            )
        if self._heir is not None:
            ranks.send(dense[self._sweep[-1] + step - offset], self._heir)
        return definite

    def _collect_shared_period(self) -> None:
        dense, offset = self.dense, self.offset
        if self._shared_with:
            owner, period = self._shared_with
            self._ranks.send(dense[period - offset], owner)
            dense[period - offset] = 0
        self._receive_sum(self._sharers, self._matrix, dense, self.owned.stop - 1 - offset)

    def solve(self, vectors: Floats) -> None:
        """In place, for (periods, slots) that are the same on every rank before and after."""
        ranks, step, stages = self._ranks, self._sweep.step, self._stages()
        factors = (self.dense, self.offset, self.ties, vectors, self._vector, self._scalars)
        self._clear_others(vectors)
        for sources, start, stop, is_root in stages:
            self._receive_sum(sources, self._vector, vectors, start)
            sweep_inward(start, stop, step, is_root, *factors)
        if self._heir is not None:
            ranks.send(vectors[self._sweep[-1] + step], self._heir)
            ranks.receive(vectors[self._sweep[-1] + step], self._heir)
        for sources, start, stop, is_root in reversed(stages):
            if not is_root:
                sweep_outward(start, stop, step, *factors)
            for rank in sources:
                ranks.send(vectors[start], rank)
        self._clear_others(vectors)
        ranks.sum_in_place(vectors)

    def _clear_others(self, vectors: Floats) -> None:
        vectors[: self.owned.start] = 0
        vectors[self.owned.stop :] = 0

    def _receive_sum(self, senders: list[int], buffer: Floats, target: Floats, index: int) -> None:
        for rank in senders:
            self._ranks.receive(buffer, rank)
            target[index] += buffer


@kernel
def eliminate(
    dense: Floats, offset: int, start: int, stop: int, step: int, is_root: bool,
    ties: Ties, inverse: Floats, scalars: lapack.Arguments,
) -> bool:  # fmt: skip
    """Factor each period, and fold it into the next: next -= C inverse C'."""
    toward = (step + 1) // 2
    source, target = ties.slot[1 - toward], ties.slot[toward]
    for period in range(start, stop, step):
        matrix, slots = dense[period - offset], ties.size[period]
        if not lapack.cholesky(matrix, slots, scalars):
            return False
        first, last = ties.start[period + toward], ties.start[period + toward + 1]
        if is_root or first == last:
            continue
        for i in range(slots):
            for j in range(i, slots):
                inverse[i, j] = matrix[i, j]
        lapack.invert(inverse, slots, scalars)
        following = dense[period + step - offset]
        for a in range(first, last):
            for b in range(a, last):
                both_ways = 2.0 if a != b and target[a] == target[b] else 1.0
                entry = inverse[min(source[a], source[b]), max(source[a], source[b])]
                following[min(target[a], target[b]), max(target[a], target[b])] -= (
                    both_ways * ties.value[a] * ties.value[b] * entry
                )
    return True


@kernel
def sweep_inward(
    start: int, stop: int, step: int, is_root: bool, dense: Floats, offset: int,
    ties: Ties, vectors: Floats, work: Floats, scalars: lapack.Arguments,
) -> None:  # fmt: skip
    toward = (step + 1) // 2
    source, target = ties.slot[1 - toward], ties.slot[toward]
    for period in range(start, stop, step):
        lapack.solve(dense[period - offset], ties.size[period], vectors[period], scalars)
        if not is_root:
            for a in range(ties.start[period + toward], ties.start[period + toward + 1]):
                vectors[period + step, target[a]] -= ties.value[a] * vectors[period, source[a]]


@kernel
def sweep_outward(
    start: int, stop: int, step: int, dense: Floats, offset: int,
    ties: Ties, vectors: Floats, work: Floats, scalars: lapack.Arguments,
) -> None:  # fmt: skip
    toward = (step + 1) // 2
    source, target = ties.slot[1 - toward], ties.slot[toward]
    for period in range(stop - step, start - step, -step):
        work[:] = 0
        for a in range(ties.start[period + toward], ties.start[period + toward + 1]):
            work[source[a]] += ties.value[a] * vectors[period + step, target[a]]
        lapack.solve(dense[period - offset], ties.size[period], work, scalars)
        for slot in range(ties.size[period]):
            vectors[period, slot] -= work[slot]
