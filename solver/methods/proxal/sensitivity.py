"""How the solution of a batch's barrier problem moves under a force, or with the barrier."""

import numpy as np

from ...data.problem import Floats, Ints
from ...engines.interface import Iterate
from ...engines.schur.newton import NewtonSystem
from ...engines.schur.position import BOUND_RELAXATION
from ...engines.schur.vectors import FIXED
from ...model.program import Program

_REGULARISATION = 1e-9
# Tried in turn on the Hessian's diagonal. At a strict local minimum the first will do.
_SHIFTS = _REGULARISATION * 100.0 ** np.arange(11)


class Sensitivity:
    """Of the entries at `position`, (blocks, U) with -1 for none: all variables, or free slacks.

    It holds until the program or the system is next used.
    """

    def __init__(
        self, program: Program, system: NewtonSystem, at: Iterate, barrier: float, position: Ints
    ) -> None:
        assert at.multipliers is not None
        self._program, self._system = program, system
        movable = program.upper > program.lower
        gaps = np.maximum([at.w - program.lower, program.upper - at.w], -0.99 * BOUND_RELAXATION)
        below, above = movable / (gaps + BOUND_RELAXATION)
        self._repulsion = below - above
        walls = barrier * (below**2 + above**2)
        self._diagonal = np.where(movable, program.curvature + walls + 1 / FIXED, FIXED)
        program.differentiate(at.w, at.multipliers)
        self._factor()

        self._side, self._x = np.zeros((2, program.layout.count))
        self._row_side, self._rows = np.zeros((2, program.row_count))
        self._position, self._present = position, position >= 0
        # A force on a slack acts through the slack's row, and the row's multiplier moves it.
        self._on_slacks = bool((position >= program.layout.count).any())
        row_of = np.zeros(program.size, np.int64)
        for layer in program.layers:
            row_of[layer.entries] = np.arange(layer.rows.start, layer.rows.stop)
        self._place = self._present * (row_of[position] if self._on_slacks else position)
        self._lever = self._present / (self._diagonal[position] if self._on_slacks else 1.0)

    def compliance(self) -> Floats:
        """(blocks, U, U). Blocks are independent, so one solve gives a column for each of them."""
        units = self._present.shape[1]
        result = np.zeros((len(self._present), units, units))
        loaded = self._row_side if self._on_slacks else self._side
        self._side[:] = self._row_side[:] = 0
        for unit in np.flatnonzero(self._present.any(axis=0)):
            pushed = self._present[:, unit]
            loaded[self._place[pushed, unit]] = self._lever[pushed, unit]
            result[:, unit] = self._response()
            loaded[self._place[pushed, unit]] = 0
        if self._on_slacks:
            result += self._lever[:, :, None] * np.eye(units)
        return (result + result.transpose(0, 2, 1)) / 2

    def drift(self) -> Floats:
        """(blocks, U): the derivative by the barrier parameter."""
        self._side[:], self._row_side[:] = self._repulsion[: len(self._side)], 0
        for layer in self._program.layers:
            self._row_side[layer.rows] += (self._repulsion / self._diagonal)[layer.entries]
        self._system.pairs.fold(self._diagonal, self._repulsion, self._row_side)
        return self._response()

    def _response(self) -> Floats:
        self._system.solve(self._side, self._row_side, self._x, self._rows)
        return self._lever * (self._rows if self._on_slacks else self._x)[self._place]

    def _factor(self) -> None:
        system = self._system
        system.give.fill(_REGULARISATION)
        for layer in self._program.layers:
            system.give[layer.rows] += 1 / self._diagonal[layer.entries]
        system.pairs.fold(self._diagonal, None, system.give)
        for shift in _SHIFTS:
            system.diagonal[:] = self._diagonal[: len(system.diagonal)] + shift
            if system.factor():
                return
