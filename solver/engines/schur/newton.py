"""The Newton system of a whole program, solved state by state.

    [ W + diag(diagonal)   J'          ] [ x    ]   [ x_side   ]
    [ J                    -diag(give) ] [ rows ] = [ row_side ]

Every row but the balances is condensed. Then each state is factored alone, its generators' links
are eliminated through ports, and what remains is the hub's chain of dense matrices.
"""

from functools import cached_property

import numpy as np

from ...data.problem import Bools, Floats, Ints
from ...kernels import products
from ...kernels.lanes import WIDTH
from ...kernels.products import Triplets, add_product
from ...model.program import Program
from . import ports as port_kernels
from . import vectors
from .chain_rows import ChainRows
from .curves import CurvedUnits
from .hub import Hub
from .ordering import Pattern
from .pairs import RowPairs
from .states import factor_states, solve_states
from .tap_entries import TapEntries

_MOST_REFINEMENTS = 6


class NewtonSystem:
    """Linearised at the program's last `differentiate`. Every rank must take part in each call."""

    def __init__(self, program: Program, pattern: Pattern) -> None:
        self._program, self._pattern = program, pattern
        layout = program.layout
        self.tied = np.ones(layout.hub_shape, bool)
        self._chain_rows: ChainRows | None = None
        self._hub: Hub | None = None
        self._is_arranged = self.is_mended = False
        self._lone_terms = self._find_lone_terms()
        self._taps = TapEntries(program, pattern)
        self._factors = np.zeros((program.circuit.chunks, 4 * len(pattern.row), WIDTH))
        self.diagonal, self._condensed, self._x_error, self._x_fix = np.zeros((4, layout.count))
        self.give, self._weight, self._work = np.zeros((3, program.row_count))
        self._row_error, self._row_fix = np.zeros((2, program.row_count))
        self._state_give = np.zeros(layout.voltage_count)
        self._response = np.zeros((2, layout.voltage_count))  # by VOLTAGE and BALANCE
        self._voltages, self._balances = self._response
        self.pairs = RowPairs(program)
        self._side = slice(layout.voltage_count, program.row_count)

    def keep_in_chain(self, needed: Bools) -> None:
        """The hub's other variables may be eliminated within their states. No row on them weighs.

        Unless all are `needed`, there must be one state to a period.
        """
        starts = self._chunk_starts
        tied = np.logical_or.reduceat(needed, starts).repeat(np.diff(starts, append=len(needed)), 0)
        if (tied != self.tied).any():
            self.tied, self._is_arranged = tied, False

    @cached_property
    def _chunk_starts(self) -> Ints:
        program = self._program
        return np.concatenate(program.ranks.gather_everywhere(program.state_set.period[::WIDTH]))

    def _arrange(self) -> None:
        program, pattern, tied = self._program, self._pattern, self.tied
        self._in_hub = port_kernels.from_chain(program, tied)
        ports, self._own = port_kernels.find_ports(program, self._in_hub)
        self._curves = curves = CurvedUnits(program, ports)
        self._ports, self._hub = curves.ports, None  # its matrices are freed first
        if tied.any():
            self._chain_rows = self._chain_rows or ChainRows(program, pattern, curves)
            self._hub = Hub(program, pattern, curves, self._chain_rows, tied)
        self._loose = np.flatnonzero(~tied) + program.layout.hub.start
        self._is_mine = np.isin(self._loose, self._own.column, kind="table")
        self._is_arranged = True

    def _find_lone_terms(self) -> Triplets:
        """This rank's rows on a single variable, as a map from their weights to the diagonal."""
        terms = self._program.own_terms
        lone = np.bincount(terms.row)[terms.row] == 1
        return Triplets(terms.column[lone], terms.row[lone], terms.value[lone] ** 2)

    def factor(self, firmness: float = 0.0) -> bool:
        """Factor for the present `diagonal` and `give`; False if the inertia is wrong.

        With a `firmness`, `diagonal` is raised at the voltages that make a state wrong on its own.
        """
        program, diagonal, weight = self._program, self._condensed, self._weight
        np.divide(1, self.give[self._side], weight[self._side])
        diagonal[:], self._state_give[:] = self.diagonal, self.give[program.balances]
        self.pairs.condense(self.give, self._state_give, weight)
        add_product(*self._lone_terms, weight, diagonal)
        if not self._is_arranged:
            self._arrange()
        ports = self._ports
        if program.shunts:
            port_kernels.update_gains(program, self._in_hub, ports, self._own)
        across = self.pairs.across
        if self._curves:
            across = across.copy() if len(across) else np.zeros(program.row_count)
            self._curves.condense(weight, diagonal, across)
        port_kernels.condense(ports, self._own, weight, diagonal, self._state_give)
        if self._curves:
            self._curves.set_grips()
        sound, is_mended = factor_states(
            program.circuit, program.derivatives, self._pattern,
            diagonal, self._state_give, weight, across,
            self._taps.entry, self._taps.values(weight, self.pairs.across),
            self._factors, self.diagonal if firmness else self.diagonal[:0], firmness,
        )  # fmt: skip
        if sound and len(ports.omega):
            self._voltages[:] = self._balances[:] = 0
            port_kernels.load_omegas(ports, self._balances)
            self._solve_states(self._voltages, self._balances)
            sound = port_kernels.pivot_omegas(ports, diagonal, self._response)
            self._curves.tie_omegas()
        _, (unsound, mended) = program.ranks.reduce([], [not sound, is_mended])
        self.is_mended = mended > 0
        if unsound:
            return False
        return self._hub is None or not program.ranks.any(
            not self._hub.factor(self._factors, diagonal, weight)
        )

    def solve(self, x_side: Floats, row_side: Floats, x: Floats, rows: Floats) -> None:
        program, ports, side = self._program, self._ports, self._side
        hub, work = x[program.layout.hub], self._work
        x[:] = x_side
        work[side] = row_side[side]
        self.pairs.weigh(self._weight, side, work)
        program.add_transposed_share(work, x, balances=False)
        self._share_loose(x, program.ranks.rank == 0)
        rows[program.balances] = row_side[program.balances]
        if self._curves:
            self._curves.load(x)
        port_kernels.load_balances(self._own, self._condensed, x, rows)
        if self._hub or len(ports.omega):
            self._voltages[:], self._balances[:] = x[program.balances], rows[program.balances]
            self._solve_states(self._voltages, self._balances)
            port_kernels.pull_on_hub(ports, self._response, x, hub)
            if self._hub:
                self._hub.solve(x)
            port_kernels.push_from_hub(ports, self._weight, hub, x, rows)
        self._solve_states(x, rows)
        curved = self._curves.solve(x, self._condensed, rows) if self._curves else None
        port_kernels.finish_injections(self._own, self._condensed, rows, x)
        self._share_loose(x, self._is_mine)
        if curved:
            x[curved[0]] = curved[1]
        np.negative(row_side[side], rows[side])
        program.add_jacobian_product(x, rows, balances=False)
        self.pairs.weigh(self._weight, side, rows)

    def _share_loose(self, x: Floats, is_known: Bools | bool) -> None:
        if len(self._loose) and self._program.ranks.size > 1:
            values = x[self._loose] * is_known
            self._program.ranks.sum_in_place(values)
            x[self._loose] = values

    def refine(
        self, x_side: Floats, row_side: Floats, x: Floats, rows: Floats, tolerance: float
    ) -> float:
        """Improve a solution while that helps and is needed; return its residual."""
        error = self._residual(x_side, row_side, x, rows)
        for _ in range(_MOST_REFINEMENTS):
            if error <= tolerance:
                break
            self.solve(self._x_error, self._row_error, self._x_fix, self._row_fix)
            x -= self._x_fix
            rows -= self._row_fix
            before, error = error, self._residual(x_side, row_side, x, rows)
            if not error < before:
                x += self._x_fix
                rows += self._row_fix
                return before
            if error > before / 2:
                break
        return error

    def _residual(self, x_side: Floats, row_side: Floats, x: Floats, rows: Floats) -> float:
        """The condensed rows hold by construction, so only the rest is measured."""
        program, x_error, row_error = self._program, self._x_error, self._row_error
        np.multiply(self.diagonal, x, x_error)
        x_error -= x_side
        products.add_hessian_product(program.circuit, program.derivatives, x, x_error)
        if program.tap_ends:
            program.tap_ends.add_hessian_product(x, x_error)
        program.add_transposed_share(rows, x_error)
        program.sum_hub(x_error)
        np.multiply(self.give, rows, row_error)
        row_error += row_side
        np.negative(row_error, row_error)
        self.pairs.subtract_give(rows, row_error)
        program.add_jacobian_product(x, row_error)
        error = max(
            vectors.largest_size(x_error), vectors.largest_size(row_error[program.balances])
        )
        return program.ranks.reduce([], [error])[1][0]

    def _solve_states(self, voltages: Floats, balances: Floats) -> None:
        solve_states(self._pattern, self._program.circuit.chunks, self._factors, voltages, balances)
