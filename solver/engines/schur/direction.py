"""The direction of one iteration: Newton's step, and correctors that let it go further."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...data.problem import Floats
from ...model.program import Program
from . import vectors
from .barrier import Regularisation
from .newton import NewtonSystem
from .vectors import Aims, Box

_LEAST_REGULARISATION = 1e-9  # for variables with neither bounds nor curvature
# The most correctors, and the length that makes them needless. Each costs one solve, which is
# little beside a factorisation whose dense work outweighs the states' own by this much.
_CORRECTORS, _DENSE_CORRECTORS, _DENSE_WORK = (2, 0.4), (4, 0.9), 3000
_LEAST_GAIN = 1.02


class Reach(NamedTuple):
    """The longest steps that stay inside the bounds, and the merit's slope."""

    primal: float
    dual: float
    slope: float


class Direction:
    """`find` fills `w`, `multipliers` and `aims`. Every rank takes part in each call."""

    def __init__(self, program: Program, system: NewtonSystem, box: Box) -> None:
        self._program, self._system, self._box = program, system, box
        self.w, self._new_w, self._diagonal, self._side = np.zeros((4, program.size))
        self.multipliers, self._more_multipliers = np.zeros((2, program.row_count))
        self._row_side, self._unused = np.zeros((2, program.row_count))
        self.aims, self._new_aims = (Aims(*np.zeros((2, program.size))) for _ in range(2))
        self._x = slice(program.layout.count)
        (states,), _ = program.ranks.reduce([len(program.state_set.state)], [])
        self._state_work = states * program.problem.bus_count

    def begin(self) -> None:
        self.w[:], self._barrier, self._error = 0, np.nan, np.inf
        self._regularisation = Regularisation()
        self.has_met_negative_curvature = False

    def find(
        self, point: Floats, gradient: Floats, residuals: Floats, barrier: float, give: float,
        damping: float = 0.0,
    ) -> Reach | None:  # fmt: skip
        """None if nothing can be factored. Each row may miss by `give` times its multiplier."""
        if barrier != self._barrier:
            self._barrier, self._error = barrier, np.inf
        vectors.newton_terms(self._box, point, gradient, barrier, self._diagonal, self._side)
        self._diagonal[self._x] += damping + _LEAST_REGULARISATION
        self._system.give.fill(give)
        np.negative(residuals, self._row_side)
        self._fold_slacks(self._system.give)
        return self._corrected(point) if self._factor_and_solve() else None

    def _fold_slacks(self, give: Floats) -> None:
        diagonal, side = self._diagonal, self._side
        for layer in self._program.layers:
            slacks, rows = layer.entries, layer.rows
            vectors.fold_slacks(diagonal[slacks], side[slacks], give[rows], self._row_side[rows])
        self._system.pairs.fold(diagonal, side, self._row_side)

    def _factor_and_solve(self) -> bool:
        """Where mending the states does not give the right inertia, all variables are stiffened."""
        system, regularisation = self._system, self._regularisation
        regularisation.restart()
        while True:
            np.add(self._diagonal[self._x], regularisation.value, system.diagonal)
            is_factored = system.factor(mend=True)
            self.has_met_negative_curvature |= system.is_mended or not is_factored
            if is_factored and self._solve(self.w, self.multipliers):
                return True
            self._error = np.inf
            if not regularisation.increase():
                return False

    def _solve(self, w: Floats, multipliers: Floats) -> bool:
        """For the present right-hand sides. False if the result is not finite."""
        diagonal, side = self._diagonal, self._side
        arguments = (side[self._x], self._row_side, w[self._x], multipliers)
        self._system.solve(*arguments)
        # Errors grow slowly, so steps go unchecked while the last check was far within the mark.
        tolerance = 1e-2 * self._barrier
        if self._error > 1e-4 * tolerance:
            self._error = self._system.refine(*arguments, tolerance)
        for layer in self._program.layers:
            slacks = layer.entries
            vectors.unfold_slacks(
                diagonal[slacks], side[slacks], multipliers[layer.rows], w[slacks]
            )
        self._system.pairs.unfold(diagonal, side, multipliers, w)
        return self._error < np.inf

    def _corrected(self, point: Floats) -> Reach:
        """Gondzio's centrality correctors: a few bounds block the step, so aim those elsewhere."""
        for aim in self.aims:
            aim.fill(0)
        reach = self._reach(point, self.w, self.aims)
        dense_work = (self._system.tied.sum(axis=1, dtype=float) ** 3).sum()
        is_dense = dense_work > _DENSE_WORK * self._state_work
        correctors, long_enough = _DENSE_CORRECTORS if is_dense else _CORRECTORS
        for _ in range(correctors):
            if min(reach.primal, reach.dual) >= long_enough:
                break
            hoped = tuple(min(1.5 * length + 0.2, 1.0) for length in reach[:2])
            vectors.recentre(
                self._box,
                self.aims,
                point,
                self.w,
                hoped,
                self._barrier,
                self._new_aims,
                self._side,
            )
            self._row_side.fill(0)
            self._fold_slacks(self._unused)
            if not self._solve(self._new_w, self._more_multipliers):
                break
            self._new_w += self.w
            longer = self._reach(point, self._new_w, self._new_aims)
            if not longer.primal * longer.dual > _LEAST_GAIN * reach.primal * reach.dual:
                break
            self.multipliers += self._more_multipliers
            self.w, self._new_w, reach = self._new_w, self.w, longer
            self.aims, self._new_aims = self._new_aims, self.aims
        return reach

    def bend(self, point: Floats, residuals: Floats, is_better: Callable[[], bool]) -> Reach | None:
        """A second-order correction for the `residuals` of the full step, if it `is_better`."""
        self._side.fill(0)
        np.negative(residuals, self._row_side)
        if not self._solve(self._new_w, self._more_multipliers):
            return None
        self._new_w += self.w
        reach = self._reach(point, self._new_w, self.aims)
        self.w, self._new_w = self._new_w, self.w
        if reach.primal == 1 and is_better():
            self.multipliers += self._more_multipliers
            return reach
        self.w, self._new_w = self._new_w, self.w
        return None

    def _reach(self, point: Floats, w: Floats, aims: Aims) -> Reach:
        program = self._program
        primal, dual, slope = vectors.step_limits(
            self._box, aims, point, w, program.curvature, program.slope, self._barrier
        )
        (slope,), (primal, dual) = program.ranks.reduce([slope], [primal, dual])
        fraction = max(0.99, 1 - self._barrier)
        return Reach(fraction / max(primal, fraction), fraction / max(dual, fraction), slope)
