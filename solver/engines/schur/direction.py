"""The direction of one iteration: Newton's step, and correctors that let it go further."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...data.problem import Floats
from ...model.program import Program
from . import vectors
from .barrier import Regularisation, boundary_fraction
from .newton import NewtonSystem
from .own_lengths import OwnLengths
from .vectors import Box, Step

_LEAST_REGULARISATION = 1e-9  # for variables with neither bounds nor curvature
# The most correctors, and the length that makes them needless. Each costs one solve, which is
# little beside a factorisation whose dense work outweighs the states' own by this much.
_CORRECTORS, _DENSE_CORRECTORS, _DENSE_WORK = (2, 0.4), (4, 0.9), 3000
_LEAST_GAIN = 1.02

Judge = Callable[[Floats, float], bool]  # of the whole of a step in `w`, given its merit's slope


class Reach(NamedTuple):
    """The longest steps that stay inside the bounds, and the merit's slope."""

    primal: float
    dual: float
    slope: float


class Direction:
    """`find` fills `now`. Every rank takes part in each call."""

    def __init__(self, program: Program, system: NewtonSystem, box: Box) -> None:
        self._program, self._system, self._box = program, system, box
        self.release()
        self._diagonal, self._side = np.zeros((2, program.size))
        self._row_side = np.zeros(program.row_count)
        self._x = slice(program.layout.count)
        (states,), _ = program.ranks.reduce([len(program.state_set.state)], [])
        self._state_work = states * program.problem.bus_count
        self._own_lengths = OwnLengths(program, box)

    def release(self) -> None:
        """New steps take no memory until they are written to."""
        sizes = self._program.size, self._program.row_count
        self.now, self._other = Step.zeros(*sizes), Step.zeros(*sizes)

    def begin(self) -> None:
        self._barrier, self._error = np.nan, np.inf
        self._regularisation = Regularisation()
        self.has_met_negative_curvature = False

    def note_length(self, length: float) -> None:
        if self._system.is_mended:
            self._regularisation.adapt_firmness(length)

    def find(
        self, point: Floats, gradient: Floats, residuals: Floats, barrier: float, give: float,
        damping: float = 0.0,
    ) -> Reach | None:  # fmt: skip
        """None if nothing can be factored. Each row may miss by `give` times its multiplier."""
        if barrier != self._barrier:
            self._barrier, self._error = barrier, np.inf
        self._terms = gradient, residuals, give
        self._pose_newton(point, *self._terms)
        self._diagonal[self._x] += damping + _LEAST_REGULARISATION
        return self._corrected(point) if self._factor_and_solve() else None

    def uncorrected(self, point: Floats) -> Reach:
        """Back to Newton's own step. Unlike a corrected one, it descends from a feasible point."""
        self._pose_newton(point, *self._terms)
        self._solve(self.now)
        return self._plain_reach(point)

    def _pose_newton(self, point: Floats, gradient: Floats, residuals: Floats, give: float) -> None:
        vectors.newton_terms(self._box, point, gradient, self._barrier, self._diagonal, self._side)
        self._system.give.fill(give)
        np.negative(residuals, self._row_side)
        self._fold_slacks(self._system.give)

    def _plain_reach(self, point: Floats) -> Reach:
        for aim in self.now.aims:
            aim.fill(0)
        return self._reach(point, self.now)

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
            is_factored = system.factor(regularisation.firmness)
            self.has_met_negative_curvature |= system.is_mended or not is_factored
            if is_factored and self._solve(self.now):
                return True
            self._error = np.inf
            if not regularisation.increase():
                return False

    def _solve(self, step: Step) -> bool:
        """For the present right-hand sides. False if the result is not finite."""
        diagonal, side, w, multipliers = self._diagonal, self._side, step.w, step.multipliers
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
        reach = self._plain_reach(point)
        dense_work = (self._system.tied.sum(axis=1, dtype=float) ** 3).sum()
        is_dense = dense_work > _DENSE_WORK * self._state_work
        correctors, long_enough = _DENSE_CORRECTORS if is_dense else _CORRECTORS
        for _ in range(correctors):
            if min(reach.primal, reach.dual) >= long_enough:
                break
            hoped = tuple(min(1.5 * length + 0.2, 1.0) for length in reach[:2])
            now, aims = self.now, self._other.aims
            vectors.recentre(
                self._box, now.aims, point, now.w, hoped, self._barrier, aims, self._side
            )
            self._row_side.fill(0)
            self._fold_slacks(self._other.multipliers)  # the give is the same, and is not kept
            if not self._add_solution():
                break
            longer = self._reach(point, self._other)
            if not longer.primal * longer.dual > _LEAST_GAIN * reach.primal * reach.dual:
                break
            self.now, self._other, reach = self._other, now, longer
        return reach

    def _add_solution(self) -> bool:
        """The other step becomes the present one, plus the solution for the right-hand sides."""
        other, is_finite = self._other, self._solve(self._other)
        np.add(other.w, self.now.w, other.w)
        np.add(other.multipliers, self.now.multipliers, other.multipliers)
        return is_finite

    def bend(self, point: Floats, residuals: Floats, is_taken: Judge) -> Reach | None:
        """A second-order correction for the `residuals` of the full step, if it `is_taken`."""
        self._side.fill(0)
        np.negative(residuals, self._row_side)
        if not self._add_solution():
            return None
        for aim, own in zip(self._other.aims, self.now.aims, strict=True):
            aim[:] = own
        reach = self._reach(point, self._other)
        return reach if reach.primal == 1 and self._offer(is_taken, reach) else None

    def by_period(self, point: Floats, reach: Reach, violation: float, is_taken: Judge) -> float:
        """Shorten each period by its own length, if that `is_taken`. The typical one, or else 0."""
        own, now, barrier = self._own_lengths, self.now, self._barrier
        if not own.could_help(min(reach.primal, reach.dual)):
            return 0.0
        if (lengths := own.lengths(point, now.w, now.aims, barrier, violation)) is None:
            return 0.0
        own.shorten(lengths, point, barrier, now, self._other)
        return own.typical(lengths) * self._offer(is_taken, self._reach(point, self._other))

    def _offer(self, is_taken: Judge, reach: Reach) -> bool:
        if taken := is_taken(self._other.w, reach.slope):
            self.now, self._other = self._other, self.now
        return taken

    def _reach(self, point: Floats, step: Step) -> Reach:
        program = self._program
        primal, dual, slope = vectors.step_limits(
            self._box, step.aims, point, step.w, program.curvature, program.slope, self._barrier
        )
        (slope,), (primal, dual) = program.ranks.reduce([slope], [primal, dual])
        fraction = boundary_fraction(self._barrier)
        return Reach(fraction / max(primal, fraction), fraction / max(dual, fraction), slope)
