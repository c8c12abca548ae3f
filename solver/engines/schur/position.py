"""Where the iteration stands: its values and multipliers, how good they are, and how they move."""

import numpy as np
from scipy.linalg.blas import daxpy

from ...data.problem import Floats
from ...model.program import Program
from ..interface import Iterate
from . import vectors
from .barrier import Errors
from .line_search import Standing
from .vectors import Box, Step

BOUND_RELAXATION = 1e-8  # leaves an interior where limits meet exactly


class Position:
    """Every rank takes part in each call."""

    def __init__(self, program: Program) -> None:
        self.program, self.movable = program, program.upper > program.lower
        self.box, self.counted_rows = self._build_box()
        self.w, self.trial, self.gradient = np.zeros((3, program.size))
        self.multipliers = np.zeros(program.row_count)
        self.residuals, self.trial_residuals = np.zeros((2, program.row_count))
        self.standing = self._trial_standing = Standing(0.0, 0.0, 0.0, 0.0)
        self.unpaid = 0.0  # the exact penalties' prices, added up
        box = self.box
        bounds = float(box.counted @ (np.isfinite(box.lower) + 1.0 * np.isfinite(box.upper)))
        (self._bound_count, rows), _ = program.ranks.reduce([bounds, self.counted_rows.sum()], [])
        self._dual_count = self._bound_count + rows

    def _build_box(self) -> tuple[Box, Floats]:
        program, movable = self.program, self.movable
        lower = np.where(movable, program.lower - BOUND_RELAXATION, -np.inf)
        upper = np.where(movable, program.upper + BOUND_RELAXATION, np.inf)
        counted, mine = movable.astype(float), np.ones(program.row_count)
        if program.ranks.rank > 0:
            counted[program.layout.hub] = mine[program.hub_rows] = 0
        counted_rows = mine * program.row_active
        for layer in program.layers:
            counted[layer.entries] *= counted_rows[layer.rows]
        lower_dual, upper_dual, stiffness = np.zeros((3, program.size))
        return Box(lower, upper, lower_dual, upper_dual, stiffness, counted), counted_rows

    def saved(self) -> Iterate:
        return Iterate(self.w, self.multipliers, self.box.lower_dual, self.box.upper_dual).copy()

    def return_to(self, saved: Iterate) -> None:
        self.w[:], self.multipliers[:] = saved.w, saved.multipliers
        self.box.lower_dual[:], self.box.upper_dual[:] = saved.lower_duals, saved.upper_duals
        self.evaluate()

    def centre_duals(self, barrier: float) -> None:
        self.box.lower_dual[:] = barrier / (self.w - self.box.lower)
        self.box.upper_dual[:] = barrier / (self.box.upper - self.w)

    def evaluate(self) -> None:
        """After `w` or its bounds have been changed."""
        self.attempt(self.w, 0.0)
        self.accept_trial()

    def measure(self, absent_bounds: int = 0) -> Errors:
        """Linearise here, and fill `gradient`."""
        program = self.program
        program.differentiate(self.w, self.multipliers)
        program.lagrangian_gradient(self.w, self.multipliers, self.gradient)
        dual, largest, smallest, products, duals = vectors.optimality(
            self.box, self.w, self.gradient
        )
        multipliers, top = vectors.norms(self.multipliers, self.counted_rows)
        # The dual of a slack that stays shut is its price, which says nothing of the scale.
        (duals, products), (dual, top, largest, negated) = program.ranks.reduce(
            [duals + multipliers - self.unpaid, products], [dual, top, largest, -smallest]
        )
        scale = max(1.0, duals / max(float(self._dual_count), 1))
        mean = products / max(self._bound_count - absent_bounds, 1)
        return Errors(self.standing.worst_violation, dual, scale, top, largest, -negated, mean)

    def attempt(self, step: Floats, length: float) -> Standing:
        """Fill `trial` and its residuals."""
        program = self.program
        objective, barrier_term = vectors.try_step(
            self.box, self.w, step, length, program.curvature, program.slope, self.trial
        )
        program.residuals(self.trial, self.trial_residuals)
        violation, worst = vectors.norms(self.trial_residuals, self.counted_rows)
        sums, (worst,) = program.ranks.reduce([violation, objective, barrier_term], [worst])
        self._trial_standing = Standing(sums[0], worst, sums[1], sums[2])
        return self._trial_standing

    def accept_trial(self) -> None:
        self.w, self.trial, self.standing = self.trial, self.w, self._trial_standing
        self.residuals, self.trial_residuals = self.trial_residuals, self.residuals

    def advance(self, step: Step, length: float, dual_length: float, barrier: float) -> None:
        """To the last trial, which lies `length` along `step`."""
        vectors.move_duals(self.box, step.aims, self.w, step.w, self.trial, dual_length, barrier)
        daxpy(step.multipliers, self.multipliers, a=length)
        self.accept_trial()
