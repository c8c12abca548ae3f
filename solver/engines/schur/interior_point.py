"""The primal-dual interior-point iteration over a `Program`, on all of its ranks."""

from ...data.problem import Floats
from ...model.program import Program
from ..interface import Controls, Ending, Iterate, Observer, Outcome, Snapshot
from ..stall import StallWatch
from .barrier import Errors, JamWatch, next_barrier
from .direction import Direction, Reach
from .line_search import Filter
from .newton import NewtonSystem
from .ordering import Pattern, analyse
from .position import Position
from .resting_ramps import RestingRamps
from .restoration import Watchdog, restore
from .start import begin

_RUNAWAY_MULTIPLIER = 1e5  # times the system price
_DUAL_REGULARISATION = 1e-9  # on the multipliers' step, so it does not shift the solution
_MOST_NEAR_MISSES = 5  # iterations in a row within ten times the tolerances


class SchurEngine:
    """Built once, solved any number of times. A problem's programs may share one `pattern`."""

    def __init__(self, program: Program, pattern: Pattern | None = None) -> None:
        self.program, self._here = program, Position(program)
        self.system = NewtonSystem(program, pattern or analyse(program.problem))
        self._step = Direction(program, self.system, self._here.box)
        self._resting = RestingRamps(program, self._here.box)

    def solve(
        self, start: Iterate, controls: Controls, observer: Observer | None = None
    ) -> Outcome:
        self._begin(start, controls, observer)
        nearly = 0
        while True:
            errors = self._take_stock()
            self._dual, self._is_exact = errors.dual / errors.scale, errors.within(controls)
            if self._observe():
                return self._outcome("cancelled", "cancelled")
            if not self._watchdog.is_on:
                nearly = nearly + 1 if errors.within(controls, slack=10) else 0
                if self._is_exact or nearly > _MOST_NEAR_MISSES:
                    return self._outcome("converged", "converged")
                self._steer_barrier(errors)
            if self._iteration >= controls.iteration_limit:
                return self._outcome("iteration_limit", "the iteration limit was reached")
            self._iteration += 1
            if reason := self._iterate(errors):
                self._watchdog.give_up()
                if self._is_cancelled:
                    return self._outcome("cancelled", "cancelled")
                return self._outcome("converged" if nearly else "stalled", reason)

    def _begin(self, start: Iterate, controls: Controls, observer: Observer | None) -> None:
        here, self._controls, self._observer = self._here, controls, observer
        if self._resting.begin(rest=start.multipliers is None):
            self.system.keep_in_chain(self._resting.needed)
        self._barrier = begin(here, start, controls)
        self._step.begin()
        self._filter, self._watchdog = Filter(here.standing.violation), Watchdog(here)
        self._stalls, self._jams = StallWatch(controls.patient), JamWatch()
        self._iteration, self._is_cancelled = 0, False
        self._length = self._shortest = 0.0  # of the last step: in the typical period, and in any

    def _iterate(self, errors: Errors) -> str | None:
        """Take one step, or say why the solve cannot go on."""
        here, controls, before = self._here, self._controls, self._here.standing.violation
        # Multipliers of a large scale may move as fast.
        give = _DUAL_REGULARISATION / (errors.scale if here.unpaid else 1.0)
        reach = self._step.find(here.w, here.gradient, here.residuals, self._barrier, give)
        if reach is None:
            return None if self._watchdog.give_up() else "the Newton system could not be factored"
        self._move(reach, errors.at(self._barrier))
        if not (self._length or self._restore()):
            has_time = self._is_cancelled or self._iteration < controls.iteration_limit
            return "no step lowered the violation or the cost" if has_time else None
        progress = self._shortest
        # Restoration gets somewhere too, and so may the periods that are not blocked.
        if before and (controls.patient or not self._length):
            progress = max(progress, 1 - here.standing.violation / before)
        runaway = errors.largest_multiplier > _RUNAWAY_MULTIPLIER
        is_stalled = self._stalls.stalled(progress, runaway, errors.primal - controls.feasibility)
        return "the steps no longer made progress" if is_stalled else None

    def _take_stock(self) -> Errors:
        if self._watchdog.is_on:
            errors = self._measure()
            if not self._watchdog.ends_trial(errors.at(self._barrier)):
                return errors
            self._filter.clear()
        if self._resting.wake(self._here.w, self._barrier):
            self._here.evaluate()
            self._filter.clear()
            self.system.keep_in_chain(self._resting.needed)
        return self._measure()

    def _measure(self) -> Errors:
        return self._here.measure(absent_bounds=2 * len(self._resting))

    def _observe(self) -> bool:
        here = self._here
        shown = (self._iteration, here.w, here.standing.worst_violation, self._dual, self._barrier)
        self._is_cancelled = bool(self._observer and self._observer(Snapshot(*shown)))
        return self._is_cancelled

    def _steer_barrier(self, errors: Errors) -> None:
        barrier = self._jams.raised(self._barrier, errors.primal, self._shortest)
        barrier = barrier or next_barrier(self._barrier, errors, self._controls, self._length)
        if barrier != self._barrier:
            self._barrier = barrier
            self._filter.clear()

    def _move(self, reach: Reach, error: float) -> None:
        watchdog, length = self._watchdog, 0.0
        if not watchdog.is_due:
            if not (length := self._search(reach)):
                reach = self._step.uncorrected(self._here.w)
                length = self._search(reach)
            watchdog.note_search(length, reach.primal)
        self._length = length or watchdog.take(self._step.now, reach, self._barrier, error)
        self._shortest = min(self._length, reach.primal)
        self._step.note_length(self._shortest)

    def _search(self, reach: Reach) -> float:
        """Move along the step; return the length taken, which is 0 if none would do."""
        here, step, barrier = self._here, self._step, self._barrier

        def is_taken(w: Floats, slope: float) -> bool:
            return self._filter.accept(here.standing, here.attempt(w, 1.0), barrier, 1.0, slope)

        def bend() -> bool:
            nonlocal reach
            bent = step.bend(here.w, here.trial_residuals, is_taken)
            reach = bent or reach
            return bent is not None

        if length := step.by_period(here.w, reach, here.standing.worst_violation, is_taken):
            here.advance(step.now, 1.0, 1.0, barrier)
            return length
        length = self._filter.search(
            here.standing, lambda length: here.attempt(step.now.w, length),
            barrier, reach.primal, reach.slope, bend,
        )  # fmt: skip
        if length:
            here.advance(step.now, length, reach.dual, barrier)
        return length

    def _restore(self) -> bool:
        """Its steps count as iterations. At a feasible point only the duals can be at fault."""
        controls = self._controls

        def must_stop() -> bool:
            if self._iteration >= controls.iteration_limit or self._observe():
                return True
            self._iteration += 1
            return False

        self._filter.clear()
        if self._here.standing.worst_violation <= controls.feasibility:
            self._here.centre_duals(self._barrier)
            return True
        return restore(self._here, self._step, self._barrier, must_stop)

    def _outcome(self, ending: Ending, reason: str) -> Outcome:
        is_loose = ending == "converged" and not self._is_exact
        self._step.release()  # makes room for the copy
        iterate, is_convex = self._here.saved(), not self._step.has_met_negative_curvature
        return Outcome(ending, reason, self._iteration, iterate, self._dual, is_loose, is_convex)
