"""The primal-dual interior-point iteration over a `Program`, on all of its ranks."""

from collections.abc import Callable

import numpy as np

from ...data.problem import Floats
from ...model.program import Program
from ..interface import Controls, Ending, Iterate, Observer, Outcome, Snapshot
from ..stall import StallWatch
from . import vectors
from .barrier import Errors, next_barrier
from .direction import Direction, Reach
from .line_search import Filter, Standing
from .newton import NewtonSystem
from .ordering import Pattern, analyse
from .vectors import FIXED, Box

BOUND_RELAXATION = 1e-8  # leaves an interior where limits meet exactly
_RUNAWAY_MULTIPLIER = 1e5  # times the system price
# All states share one step length, so a cold start keeps well away from every bound.
_COLD_PUSH = 0.1
_COLD_BARRIER = 0.1  # times the objective's steepest slope
_PENALTY_SHARE = 0.1  # an exact penalty counts for less, since it is seldom paid
_PENALTY_BARRIER, _PENALISED_PUSH = 0.03, 0.03


class SchurEngine:
    """Built once, solved any number of times. A problem's programs may share one `pattern`."""

    def __init__(self, program: Program, pattern: Pattern | None = None) -> None:
        self.program = program
        self.system = NewtonSystem(program, pattern or analyse(program.problem))
        self._movable = program.upper > program.lower
        self._box, self._counted_rows = self._build_box()
        self._step = Direction(program, self.system, self._box)
        self._w, self._trial, self._gradient = np.zeros((3, program.size))
        self._multipliers = np.zeros(program.row_count)
        self._residuals, self._trial_residuals = np.zeros((2, program.row_count))
        self._x = slice(program.layout.count)
        box = self._box
        bounds = float(box.counted @ (np.isfinite(box.lower) + 1.0 * np.isfinite(box.upper)))
        (self._bound_count, rows), _ = program.ranks.reduce([bounds, self._counted_rows.sum()], [])
        self._dual_count = self._bound_count + rows

    def _build_box(self) -> tuple[Box, Floats]:
        program, movable = self.program, self._movable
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

    def solve(
        self, start: Iterate, controls: Controls, observer: Observer | None = None
    ) -> Outcome:
        self._barrier = float(controls.barrier or self._cold_barrier())
        self._begin(start, controls.push or _COLD_PUSH, is_near=controls.push is not None)
        self._standing = self._try(0.0)
        self._accept_trial()
        self._filter = Filter(self._standing.violation)
        watch, iteration, nearly, length = StallWatch(controls.patient), 0, 0, 0.0
        while True:
            errors = self._measure()
            self._dual, self._is_exact = errors.dual / errors.scale, errors.within(controls)
            snapshot = Snapshot(iteration, self._w, errors.primal, self._dual, self._barrier)
            if observer and observer(snapshot):
                return self._outcome("cancelled", "cancelled", iteration)
            nearly = nearly + 1 if errors.within(controls, slack=10) else 0
            if self._is_exact or nearly > 5:
                return self._outcome("converged", "converged", iteration)
            if iteration >= controls.iteration_limit:
                return self._outcome(
                    "iteration_limit", "the iteration limit was reached", iteration
                )
            barrier = next_barrier(self._barrier, errors, controls, length)
            if barrier != self._barrier:
                self._barrier = barrier
                self._filter.clear()
            iteration += 1
            scale = errors.scale if self._unpaid else 1.0
            reach = self._step.find(self._w, self._gradient, self._residuals, barrier, scale)
            if reach is None:
                return self._outcome(
                    "stalled", "the Newton system could not be factored", iteration
                )
            runaway = errors.largest_multiplier > _RUNAWAY_MULTIPLIER
            length = self._search(reach)
            if watch.stalled(length, runaway, errors.primal - controls.feasibility):
                ending: Ending = "converged" if nearly else "stalled"
                return self._outcome(ending, "the steps no longer made progress", iteration)

    def _cold_barrier(self) -> float:
        steepest = abs(self.program.slope - self.program.exact_penalty).max(
            initial=1.0, where=self._movable
        )
        dearest = abs(self.program.exact_penalty).max(initial=0.0, where=self._movable)
        slope = max(steepest, _PENALTY_SHARE * dearest)
        return _COLD_BARRIER * self.program.ranks.reduce([], [slope])[1][0]

    def _outcome(self, ending: Ending, reason: str, iterations: int) -> Outcome:
        iterate = Iterate(self._w, self._multipliers, self._box.lower_dual, self._box.upper_dual)
        is_loose = ending == "converged" and not self._is_exact
        return Outcome(ending, reason, iterations, iterate.copy(), self._dual, is_loose)

    def _begin(self, start: Iterate, push: float, is_near: bool) -> None:
        program, box, w = self.program, self._box, self._w
        np.copyto(box.stiffness, np.where(self._movable, program.curvature + 1 / FIXED, FIXED))
        self._unpaid = float(box.counted @ abs(program.exact_penalty))
        w[:] = np.where(self._movable, start.w, program.lower)
        self._push_inside(self._x, push)
        if start.multipliers is None:
            self._fill_slacks(push, is_near)
            if is_near and (barrier := self._barrier_for_penalties()) > self._barrier:
                self._barrier, push = barrier, min(push * barrier / self._barrier, _PENALISED_PUSH)
                self._push_inside(self._x, push)
                self._fill_slacks(push, is_near)
        self._push_inside(slice(self._x.stop, None), push)
        self._multipliers[:] = 0.0 if start.multipliers is None else start.multipliers
        for dual, given, gap in (
            (box.lower_dual, start.lower_duals, w - box.lower),
            (box.upper_dual, start.upper_duals, box.upper - w),
        ):
            central = self._barrier / gap
            dual[:] = central if given is None else np.clip(given, central * 1e-2, central * 1e10)
        self._step.begin()

    def _barrier_for_penalties(self) -> float:
        """Steps jam unless the barrier is in proportion to what the start pays for violations."""
        slacks = slice(self._x.stop, None)
        paid = (self.program.exact_penalty[slacks] * self._w[slacks]).max(initial=0)
        return _PENALTY_BARRIER * self.program.ranks.reduce([], [paid])[1][0]

    def _fill_slacks(self, push: float, is_near: bool) -> None:
        """Each layer takes what it can of what is left. From afar, none that has a price does."""
        program, w, left = self.program, self._w, self._residuals
        program.row_values(w, left)
        for layer in program.layers:
            takes = self._movable[layer.entries]
            if not is_near:
                takes = takes & (program.exact_penalty[layer.entries] == 0)
            np.copyto(w[layer.entries], left[layer.rows], where=takes)
            self._push_inside(layer.entries, push)
            left[layer.rows] -= w[layer.entries]
        for shared in program.shared_slacks if is_near else ():
            wanted = np.maximum(left[shared.first], left[shared.second] * (shared.ratio == 1))
            for entries in shared.entries:
                w[entries] = np.clip(wanted, 0, program.upper[entries])
                wanted -= w[entries]

    def _push_inside(self, part: slice, push: float) -> None:
        """What has an exact penalty goes no further than to where its dual would pay it."""
        lower, upper, w = self._box.lower[part], self._box.upper[part], self._w[part]
        margin = push * np.minimum(upper - lower, np.maximum(abs(np.clip(w, lower, upper)), 1))
        if self._unpaid:
            price = np.maximum(abs(self.program.exact_penalty[part]), 1e-300)
            margin = np.minimum(margin, self._barrier / price)
        np.clip(w, lower + margin, upper - margin, w)

    def _measure(self) -> Errors:
        program = self.program
        program.differentiate(self._w, self._multipliers)
        program.lagrangian_gradient(self._w, self._multipliers, self._gradient)
        dual, largest, smallest, products, duals = vectors.optimality(
            self._box, self._w, self._gradient
        )
        multipliers, top = vectors.norms(self._multipliers, self._counted_rows)
        # The dual of a slack that stays shut is its price, which says nothing of the scale.
        (duals, products), (dual, top, largest, negated) = program.ranks.reduce(
            [duals + multipliers - self._unpaid, products], [dual, top, largest, -smallest]
        )
        scale = max(1.0, duals / max(float(self._dual_count), 1))
        mean = products / max(self._bound_count, 1)
        return Errors(self._standing.worst_violation, dual, scale, top, largest, -negated, mean)

    def _search(self, reach: Reach) -> float:
        """Move along the step; return the length taken."""
        step, barrier = self._step, self._barrier

        def bend(is_better: Callable[[], bool]) -> bool:
            nonlocal reach
            bent = step.bend(self._w, self._trial_residuals, is_better)
            reach = bent or reach
            return bent is not None

        length, trial = self._filter.search(
            self._standing, self._try, barrier, reach.primal, reach.slope, bend
        )
        vectors.move_duals(self._box, step.aims, self._w, step.w, self._trial, reach.dual, barrier)
        step.multipliers *= length
        self._multipliers += step.multipliers
        self._standing = trial
        self._accept_trial()
        return length

    def _try(self, length: float) -> Standing:
        program = self.program
        objective, barrier_term = vectors.try_step(
            self._box, self._w, self._step.w, length, program.curvature, program.slope, self._trial
        )
        program.residuals(self._trial, self._trial_residuals)
        violation, worst = vectors.norms(self._trial_residuals, self._counted_rows)
        sums, (worst,) = program.ranks.reduce([violation, objective, barrier_term], [worst])
        return Standing(sums[0], worst, sums[1], sums[2])

    def _accept_trial(self) -> None:
        self._w, self._trial = self._trial, self._w
        self._residuals, self._trial_residuals = self._trial_residuals, self._residuals
