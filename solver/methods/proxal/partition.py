"""Cut a problem into blocks, the blocks into batches, and share the batches among the ranks.

Batches depend on the problem alone. Since a batch is solved the same way wherever it lives, the
number of ranks changes no digit of the answer.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...data.problem import Bools, Floats, Ints, Problem
from ...kernels.lanes import WIDTH, padded

# A batch of this many buses and branches, over its states, spends little of its time in Python.
_BATCH_WORK = 3_600
# Where there are blocks enough, each kind is cut into at least this many batches.
_LEAST_BATCHES = 2


@dataclass(frozen=True)
class Partition:
    """Blocks are sorted by period, then by contingency. A block of state 0 has a base case."""

    included: Bools  # (T, K), the states to solve
    splits_contingencies: bool  # otherwise a block is a period with all its contingencies
    period: Ints  # (blocks,)
    state: Ints
    batches: list[Ints]  # block numbers; base cases and lone contingencies are never mixed
    units: Ints  # (U,) those that can move; every block has a copy of their base-case dispatch

    @property
    def is_base(self) -> Bools:
        return self.state == 0

    def states_of(self, blocks: Ints) -> tuple[Ints, Ints]:
        """The period and contingency of every state in the blocks."""
        if self.splits_contingencies:
            return self.period[blocks], self.state[blocks]
        which, state = np.nonzero(self.included[self.period[blocks]])
        return self.period[blocks][which], state

    def in_block_order(self, by_batch: Iterable[Floats]) -> Floats:
        """Join one array from each batch."""
        return np.concatenate(list(by_batch))[np.argsort(np.concatenate(self.batches))]

    def by_period(self, values: Floats) -> Floats:
        """Add up the blocks of each period."""
        return np.add.reduceat(values, np.flatnonzero(self.is_base))

    def largest_by_period(self, values: Floats) -> Floats:
        """(T,) from (blocks, U)."""
        return np.maximum.reduceat(values.max(axis=1, initial=0), np.flatnonzero(self.is_base))

    def batches_of(self, rank: int, rank_count: int) -> list[int]:
        """Batches of a kind are alike in size, so dealing them in turn balances each kind."""
        return list(range(rank, len(self.batches), rank_count))


def partition(
    problem: Problem, included: Bools | None, splits_contingencies: bool, batched: bool
) -> Partition:
    """Without `batched`, every block is a batch of its own."""
    shape = (problem.period_count, problem.states_per_period)
    included = np.ones(shape, bool) if included is None else included.copy()
    included[:, 0] = True
    period, state = np.nonzero(included if splits_contingencies else included[:, :1])
    states_per_block = int(included.sum()) / len(state)
    states_per_batch = padded(max(1, _BATCH_WORK // (problem.bus_count + problem.branch_count)))
    size = max(1, int(states_per_batch / states_per_block)) if batched else 1
    step = WIDTH if size > 1 and states_per_block == 1 else 1
    batches = [
        batch
        for kind in (state == 0, state > 0)
        for batch in _cut(np.flatnonzero(kind), size, step)
    ]
    units = np.flatnonzero((problem.units.p_max > problem.units.p_min).any(axis=0))
    return Partition(included, splits_contingencies, period, state, batches, units)


def _cut(blocks: Ints, size: int, step: int) -> list[Ints]:
    """An even number of near-equal batches of at most `size`, cut at multiples of `step`."""
    groups = -(-len(blocks) // step)
    count = -(-len(blocks) // size)
    count = min(groups, -(-count // _LEAST_BATCHES) * _LEAST_BATCHES)
    edges = step * (np.arange(1, count) * groups // max(count, 1))
    return np.split(blocks, edges) if count else []
