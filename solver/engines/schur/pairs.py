"""Eliminate the slacks that two rows share.

Such a slack gives s to the pair as s [1 r]' [1 r], beside each row's own give e. Two balances keep
that in their state's matrix. Two flow limits, where r is 1, are condensed by its inverse:

    ( e2 y1^2 + e1 y2^2 + s (y1 - y2)^2 ) / (e1 e2 + s (e1 + e2))

In that form nothing cancels, however far the slack has opened.
"""

import numpy as np

from ...data.problem import Floats, Ints
from ...kernels.lanes import kernel
from ...model.program import Program


class RowPairs:
    def __init__(self, program: Program) -> None:
        self._program = program
        groups = program.shared_slacks
        none = np.zeros(0, np.int64)
        self._first = np.concatenate([none, *(group.first for group in groups)])
        self._second = np.concatenate([none, *(group.second for group in groups)])
        self._ratio = np.concatenate([np.zeros(0), *(group.ratio for group in groups)])
        self._give, self._pull = np.zeros((2, len(self._first)))
        self._balances = int((self._first < program.balances.stop).sum())  # these come first
        self.across = np.zeros(program.row_count if groups else 0)

    def fold(self, diagonal: Floats, side: Floats | None, row_side: Floats) -> None:
        """Take the slacks' stiffness, and move their right-hand side to the rows."""
        done = 0
        for group in self._program.shared_slacks:
            inverse = 1 / diagonal[group.entries]
            self._give[done : done + len(group.first)] = inverse.sum(axis=0)
            done += len(group.first)
            if side is not None:
                pushed = (inverse * side[group.entries]).sum(axis=0)
                row_side[group.first] += pushed
                row_side[group.second] += group.ratio * pushed

    def unfold(self, diagonal: Floats, side: Floats, row_step: Floats, step: Floats) -> None:
        for group in self._program.shared_slacks:
            force = row_step[group.first] + group.ratio * row_step[group.second]
            step[group.entries] = (side[group.entries] + force) / diagonal[group.entries]

    def condense(self, give: Floats, state_give: Floats, weight: Floats) -> None:
        """Mend the balances' give and the limits' weights, and fill `across`."""
        pairs = (self._first, self._second, self._ratio, self._give, self._balances)
        _condense(*pairs, give, state_give, weight, self.across)

    def weigh(self, weight: Floats, rows: slice, values: Floats) -> None:
        """In place: the condensed `rows` of `values`, times the inverse of their give."""
        first, second = self._first[self._balances :], self._second[self._balances :]
        _pull_apart(first, second, self.across, values, self._pull)
        values[rows] *= weight[rows]
        _add_pulls(first, second, self._pull, values)

    def subtract_give(self, multipliers: Floats, out: Floats) -> None:
        """out -= the shared give times `multipliers`."""
        first, second, ratio = self._first, self._second, self._ratio
        opened = self._give * (multipliers[first] + ratio * multipliers[second])
        out[first] -= opened
        out[second] -= ratio * opened


@kernel
def _condense(
    first: Ints, second: Ints, ratio: Floats, shared: Floats, balances: int,
    give: Floats, state_give: Floats, weight: Floats, across: Floats,
) -> None:  # fmt: skip
    for pair in range(len(first)):
        one, other, s = first[pair], second[pair], shared[pair]
        if pair < balances:
            state_give[one] += s
            state_give[other] += ratio[pair] ** 2 * s
            across[one] = ratio[pair] * s
        else:
            scale = 1 / (give[one] * give[other] + s * (give[one] + give[other]))
            weight[one], weight[other] = give[other] * scale, give[one] * scale
            across[one] = s * scale


@kernel
def _pull_apart(first: Ints, second: Ints, across: Floats, values: Floats, pull: Floats) -> None:
    for pair in range(len(first)):
        pull[pair] = across[first[pair]] * (values[first[pair]] - values[second[pair]])


@kernel
def _add_pulls(first: Ints, second: Ints, pull: Floats, values: Floats) -> None:
    for pair in range(len(first)):
        values[first[pair]] += pull[pair]
        values[second[pair]] -= pull[pair]
