"""The hub's dense system: what the states and the hub's own rows add to it, and its solve."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.linalg.blas import dsyrk

from ...data.problem import Bools, Floats
from ...kernels.lanes import WIDTH, packed_position, padded
from ...kernels.products import Triplets, add_product
from ...model.program import Program
from .chain import Ties
from .chain_rows import ChainRows, Pairs
from .complement import add_complements
from .curves import CurvedUnits
from .ordering import Pattern
from .ports import add_port_terms
from .split_chain import quickest_chain


class Hub:
    """Only the `tied` (periods, slots) have a dense row. They are the same throughout a chunk."""

    def __init__(
        self, program: Program, pattern: Pattern, curves: CurvedUnits, rows: ChainRows, tied: Bools
    ) -> None:
        self._program, self._pattern, self._curves, self._rows = program, pattern, curves, rows
        state_set, ports, sizes = program.state_set, curves.ports, tied.sum(axis=1)
        (periods, self._slots), self._size = tied.shape, int(sizes.max())
        self._dense_row = (np.cumsum(tied[:, rows.slot], axis=1) - 1)[:, rows.row].ravel()
        self._tied = every = np.flatnonzero(tied)
        self._vector_place = every // self._slots * self._size + self._dense_row[every]
        self._vectors = np.zeros((periods, self._size))

        between = rows.between.among(tied)
        count = len(between.row)
        ties = Ties(
            start=np.searchsorted(between.other // self._slots, np.arange(periods + 2)),
            slot=self._dense_row[np.array(between[:2])],
            value=np.zeros(count),
            size=sizes,
        )
        self._tie_terms = Triplets(np.arange(count), between.row, between.value)
        state_period = np.searchsorted(state_set.base_periods, state_set.period)
        self._chain = chain = quickest_chain(program.ranks, state_period, ties)
        self._row_terms = self._owned_terms(rows.within.among(tied))
        ones = np.ones(len(every))
        self._diagonal_terms = self._owned_terms(
            Pairs(every, every, program.layout.hub.start + every, ones)
        )
        period, row = np.nonzero(np.arange(self._size) >= sizes[chain.owned, None])
        self._unused = period + chain.owned.start - chain.offset, row, row

        self._matrix_of = np.zeros(padded(len(state_period)), np.int64)
        self._matrix_of[: len(state_period)] = state_period - chain.offset
        self._chosen = np.ascontiguousarray(tied[state_period[::WIDTH]][:, rows.fed_slot])
        self._port_row = rows.merging[0][self._dense_row[ports.hub]]
        self._port_row[curves.crossing] = rows.crossing_row
        fed = len(rows.fed_slot)
        is_crossed = len(curves.crossing) > 0
        self._by_states = np.zeros((len(chain.dense), fed, fed)) if is_crossed else chain.dense
        self._port_matrix = self._matrix_of[ports.state]
        self._grip_position = packed_position(ports.state, self._port_row, fed)
        self._grips = np.zeros((len(self._chosen), fed, WIDTH))

    def _owned_terms(self, pairs: Pairs) -> Triplets:
        """Entries of this rank's dense matrices, as a map from the pairs' rows of some vector."""
        period, owned = pairs.one // self._slots, self._chain.owned
        mine = (period >= owned.start) & (period < owned.stop)
        row = (period - self._chain.offset) * self._size + self._dense_row[pairs.one]
        entry = row * self._size + self._dense_row[pairs.other]
        return Triplets(entry[mine], pairs.row[mine], pairs.value[mine])

    def factor(self, factors: Floats, diagonal: Floats, weight: Floats) -> bool:
        chain, ports, by_states = self._chain, self._curves.ports, self._by_states
        chain.dense.fill(0)
        chain.dense[self._unused] = 1
        chain.ties.value.fill(0)
        add_product(*self._diagonal_terms, diagonal, chain.dense.ravel())
        add_product(*self._row_terms, weight, chain.dense.ravel())
        add_product(*self._tie_terms, weight, chain.ties.value)
        self._grips.ravel()[self._grip_position] = ports.grip
        add_complements(
            self._pattern, self._rows.paths, self._chosen, factors, self._grips, self._matrix_of,
            by_states, *self._rows.workspace,
        )  # fmt: skip
        self._add_cuts(weight[self._program.cuts])
        add_port_terms(ports, self._port_matrix, self._port_row, by_states)
        if by_states is not chain.dense:
            self._merge_crossings()
        with self._timed():
            return chain.factor()

    def _merge_crossings(self) -> None:
        """Move the states' terms to the chain, with each second row added to its slot's own."""
        wide, curves, (first, second, target) = self._by_states, self._curves, self._rows.merging
        rows = np.sort(self._port_row[curves.tied], axis=0)
        np.add.at(wide, (self._port_matrix[curves.tied[0]], *rows), curves.tie)
        for upper, dense in zip(wide, self._chain.dense, strict=True):
            merged = upper + np.triu(upper, 1).T
            for _ in range(2):
                kept = merged[first]
                kept[target] += merged[second]
                merged = kept.T
            dense[: len(first), : len(first)] += np.triu(merged)
        wide.fill(0)

    def _add_cuts(self, weight: Floats) -> None:
        cuts, chain = self._program.state_set.cuts, self._chain
        if cuts is None:
            return
        column = self._rows.row[np.searchsorted(self._program.layout.hub_slots, cuts.slots)]
        for period, rows in cuts.by_period():
            scaled = np.zeros((self._size, rows.stop - rows.start))
            scaled[column] = cuts.gradient[rows].T * np.sqrt(weight[rows])
            matrix = chain.dense[period - chain.offset].T
            dsyrk(1.0, scaled.T, 1.0, matrix, trans=1, lower=1, overwrite_c=1)

    def solve(self, x: Floats) -> None:
        """In place on the hub's part of `x`, of which each rank brings its share."""
        hub, vectors = x[self._program.layout.hub], self._vectors.ravel()
        vectors[self._vector_place] = hub[self._tied]
        self._program.ranks.sum_in_place(vectors)
        with self._timed():
            self._chain.solve(self._vectors)
        hub[self._tied] = vectors[self._vector_place]

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._program.ranks.chain_seconds += time.perf_counter() - started
