"""The hub's dense system: what the states and the hub's own rows add to it, and its solve."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.linalg.blas import dsyrk

from ...data.problem import Bools, Floats, Ints
from ...kernels.lanes import WIDTH, packed_position, padded
from ...kernels.products import Triplets, add_product
from ...model.program import Program
from ...model.rows import TERMS
from .chain import Chain, Ties
from .complement import add_complements, complement_workspace, trace_paths
from .curves import CurvedUnits
from .ordering import BALANCE, VOLTAGE, Pattern
from .ports import add_port_terms


class Hub:
    """Hub variables are numbered from 0 here. Dense rows follow the elimination tree instead."""

    def __init__(
        self, program: Program, pattern: Pattern, curves: CurvedUnits, tied: Bools
    ) -> None:
        """Only the `tied` slots have a dense row."""
        self._program, self._pattern, self._curves, ports = program, pattern, curves, curves.ports
        layout, state_set, kept = program.layout, program.state_set, np.flatnonzero(tied)
        (periods, self._slots), self._size = layout.hub_shape, len(kept)
        feeds, coordinate, part = _fed_unknowns(program, layout.hub_slots[kept])
        # A slot that feeds its bus's other balance too has a second row, until the two are merged.
        fed, port_slot = len(part), ports.hub % self._slots
        crossed, second = np.unique(port_slot[curves.crossing], return_inverse=True)
        coordinate = np.r_[coordinate, layout.slot_coordinate[layout.hub_slots[crossed]] ^ 1]
        part = np.r_[part, np.full(len(crossed), BALANCE)]
        self._paths, fed_row = trace_paths(pattern, coordinate, part)
        self._workspace = complement_workspace(self._paths)
        self._dense_row = np.full(self._slots, -1)
        self._dense_row[kept[feeds]] = np.argsort(np.argsort(fed_row[:fed]))
        self._dense_row[kept[~feeds]] = np.arange(fed, self._size)
        self._merging = np.sort(fed_row[:fed]), fed_row[fed:], self._dense_row[crossed]
        self._to_dense_order = kept[np.argsort(self._dense_row[kept])]
        self._vectors = np.zeros((periods, self._size))

        state_period = np.searchsorted(state_set.base_periods, state_set.period)
        within, ties, self._tie_terms = self._pair_terms(periods, tied)
        self._chain = Chain(program.ranks, (periods, self._size), state_period, ties)
        self._matrix_of = np.zeros(padded(len(state_period)), np.int64)
        self._matrix_of[: len(state_period)] = state_period - self._chain.offset
        self._row_terms = self._owned_terms(*within)
        every = np.flatnonzero(np.tile(tied, periods))
        self._diagonal_terms = self._owned_terms(
            every, every, layout.hub.start + every, np.ones(len(every))
        )
        self._port_row = self._merging[0][self._dense_row[port_slot]]
        self._port_row[curves.crossing] = fed_row[fed + second]
        wide = (len(self._chain.dense), len(part), len(part))
        self._by_states = np.zeros(wide) if len(crossed) else self._chain.dense
        self._port_matrix = self._matrix_of[ports.state]
        self._grip_position = packed_position(ports.state, self._port_row, len(part))
        self._grips = np.zeros((len(self._matrix_of) // WIDTH, len(part), WIDTH))

    def _pair_terms(
        self, periods: int, in_chain: Bools
    ) -> tuple[tuple[Ints, Ints, Ints, Floats], Ties, Triplets]:
        """A' D A for the hub's rows: pairs of terms within a period, and between two."""
        program, slots = self._program, self._slots
        # A row reaches back one period at most, so only these can touch this rank's periods.
        period, mine = program.layout.hub_rows.period, program.state_set.period
        near = (period >= mine.min(initial=program.problem.period_count)) & (
            period <= mine.max(initial=-2) + 1
        )
        present = (program.hub_position >= 0) & near[:, None]
        present &= in_chain[(program.hub_position - program.layout.hub.start) % slots]
        terms = int(np.flatnonzero(present.any(axis=0)).max(initial=-1)) + 1
        pairs = present[:, :terms, None] & present[:, None, :terms]
        row, a, b = np.nonzero(pairs)
        coefficient = program.layout.hub_rows.coefficient.ravel()
        variable = program.hub_position.ravel() - program.layout.hub.start
        a, b = row * TERMS + a, row * TERMS + b
        one, other, value = variable[a], variable[b], coefficient[a] * coefficient[b]
        row = row + program.hub_rows.start
        period, other_period = one // slots, other // slots
        dense_one, dense_other = self._dense_row[one % slots], self._dense_row[other % slots]

        same = (period == other_period) & (dense_one <= dense_other)
        tied = np.flatnonzero(period < other_period)
        tied = tied[np.argsort(other_period[tied] * slots + dense_other[tied], kind="stable")]
        ties = Ties(
            start=np.searchsorted(other_period[tied], np.arange(periods + 2)),
            slot=np.array([dense_one[tied], dense_other[tied]]),
            value=np.zeros(len(tied)),
        )
        within = (one[same], other[same], row[same], value[same])
        return within, ties, Triplets(np.arange(len(tied)), row[tied], value[tied])

    def _owned_terms(self, one: Ints, other: Ints, source: Ints, value: Floats) -> Triplets:
        """Entries of this rank's dense matrices, as a map from some vector's `source` entries."""
        slots, owned = self._slots, self._chain.owned
        period = one // slots
        mine = (period >= owned.start) & (period < owned.stop)
        row = (period - self._chain.offset) * self._size + self._dense_row[one % slots]
        entry = row * self._size + self._dense_row[other % slots]
        return Triplets(entry[mine], source[mine], value[mine])

    def factor(self, factors: Floats, diagonal: Floats, weight: Floats) -> bool:
        chain, ports, by_states = self._chain, self._curves.ports, self._by_states
        chain.dense.fill(0)
        chain.ties.value.fill(0)
        add_product(*self._diagonal_terms, diagonal, chain.dense.ravel())
        add_product(*self._row_terms, weight, chain.dense.ravel())
        add_product(*self._tie_terms, weight, chain.ties.value)
        self._grips.ravel()[self._grip_position] = ports.grip
        add_complements(
            self._pattern, self._paths, factors, self._grips, self._matrix_of, by_states,
            *self._workspace,
        )  # fmt: skip
        self._add_cuts(weight[self._program.cuts])
        add_port_terms(ports, self._port_matrix, self._port_row, by_states)
        if by_states is not chain.dense:
            self._merge_crossings()
        with self._timed():
            return chain.factor()

    def _merge_crossings(self) -> None:
        """Move the states' terms to the chain, with each second row added to its slot's own."""
        wide, curves, (first, second, target) = self._by_states, self._curves, self._merging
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
        column = self._dense_row[np.searchsorted(self._program.layout.hub_slots, cuts.slots)]
        for period, rows in cuts.by_period():
            scaled = np.zeros((self._size, rows.stop - rows.start))
            scaled[column] = cuts.gradient[rows].T * np.sqrt(weight[rows])
            matrix = chain.dense[period - chain.offset].T
            dsyrk(1.0, scaled.T, 1.0, matrix, trans=1, lower=1, overwrite_c=1)

    def solve(self, x: Floats) -> None:
        """In place on the hub's part of `x`, of which each rank brings its share."""
        layout = self._program.layout
        hub = x[layout.hub].reshape(layout.hub_shape)
        np.take(hub, self._to_dense_order, axis=1, out=self._vectors, mode="clip")
        self._program.ranks.sum_in_place(self._vectors)
        with self._timed():
            self._chain.solve(self._vectors)
        hub[:, self._to_dense_order] = self._vectors

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self._program.ranks.chain_seconds += time.perf_counter() - started


def _fed_unknowns(program: Program, slots: Ints) -> tuple[Bools, Ints, Ints]:
    """Which of these slots act on a state, and at which coordinate and part each does."""
    layout, variables = program.layout, program.variables
    holding = np.r_[variables.set_point_slots, variables.tap_slots]
    is_power, is_set_point = slots < len(layout.slot_coordinate), np.isin(slots, holding)
    tap_nodes = np.arange(program.problem.bus_count, program.problem.node_count)
    buses = np.r_[variables.controlled_buses, tap_nodes][np.isin(holding, slots)]
    coordinate = np.r_[layout.slot_coordinate[slots[is_power]], 2 * buses + 1]
    part = np.repeat([BALANCE, VOLTAGE], [is_power.sum(), len(buses)])
    return is_power | is_set_point, coordinate, part
