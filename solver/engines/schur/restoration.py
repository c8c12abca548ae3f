"""What is done when the filter takes little or nothing of a step."""

from collections.abc import Callable

import numpy as np

from ...data.problem import Floats
from ..interface import Iterate
from .direction import Direction, Reach
from .position import Position
from .vectors import Step

_MOST_HALVED = 2  # steps in a row that were halved more than once
_TRIAL_STEPS, _ERROR_SHARE = 5, 0.9  # of the optimality error, which they must get under
_REST = 8  # searches after a trial that failed
_RESTORED = 0.5  # of the violation
_MOST_STEPS, _MOST_BACKTRACKS = 20, 12
_LEAST_FALL = 0.999  # of the squared residuals in a step
# The barrier, and the price of moving, beside the largest residual squared and itself.
_BARRIER, _DAMPING = 1e-3, 1e-3


class Watchdog:
    """Takes whole steps on trial, and goes back unless they lower the optimality error.

    Near a solution, rounding or the rows' curvature (Maratos's effect) can make every good step
    look bad to the filter.
    """

    def __init__(self, here: Position) -> None:
        self._here = here
        self._saved: Iterate | None = None
        self._halved = self._steps = self._rest = 0

    @property
    def is_on(self) -> bool:
        return self._saved is not None

    @property
    def is_due(self) -> bool:
        return self.is_on or (self._halved >= _MOST_HALVED and not self._rest)

    def note_search(self, length: float, longest: float) -> None:
        self._halved = self._halved + 1 if length < longest / 2 else 0
        self._rest = max(self._rest - 1, 0)

    def take(self, step: Step, reach: Reach, barrier: float, error: float) -> float:
        """The length taken, which is 0 soon after a trial has failed."""
        if self._rest:
            return 0.0
        if not self.is_on:
            self._saved, self._error, self._steps = self._here.saved(), error, 0
        self._steps += 1
        self._here.attempt(step.w, reach.primal)
        self._here.advance(step, reach.primal, reach.dual, barrier)
        return reach.primal

    def ends_trial(self, error: float) -> bool:
        has_paid = error < _ERROR_SHARE * self._error
        is_finite = np.isfinite(error + self._here.standing.violation)
        if is_finite and not has_paid and self._steps < _TRIAL_STEPS:
            return False
        if is_finite and has_paid:
            self._saved, self._halved = None, 0
        self.give_up()
        return True

    def give_up(self) -> bool:
        """Go back to where a trial began, if one is on."""
        saved, self._saved = self._saved, None
        if saved is not None:
            self._here.return_to(saved)
            self._halved, self._rest = 0, _REST
        return saved is not None


def restore(here: Position, step: Direction, barrier: float, cancelled: Callable[[], bool]) -> bool:
    """Lower the violation whatever it costs, by damped Gauss-Newton steps within the bounds.

    False, with the position as it was, if the violation is about least here.
    """
    saved, first = here.saved(), here.standing.violation
    no_multipliers, no_gradient = np.zeros_like(here.multipliers), np.zeros_like(here.w)
    for _ in range(_MOST_STEPS):
        worst = here.standing.worst_violation
        if worst == 0 or cancelled():
            break
        here.program.differentiate(here.w, no_multipliers)
        here.centre_duals(_BARRIER * worst)
        reach = step.find(here.w, no_gradient, here.residuals, _BARRIER * worst, worst, _DAMPING)
        if reach is None or not _descend(here, step.now.w, reach.primal):
            break
        if here.standing.violation <= _RESTORED * first:
            here.centre_duals(barrier)
            return True
    here.return_to(saved)
    return False


def _descend(here: Position, step: Floats, length: float) -> bool:
    def squares(residuals: Floats) -> float:
        return here.program.ranks.reduce([float(residuals**2 @ here.counted_rows)], [])[0][0]

    before = squares(here.residuals)
    for halvings in range(_MOST_BACKTRACKS):
        here.attempt(step, length / 2**halvings)
        if squares(here.trial_residuals) < _LEAST_FALL * before:
            here.accept_trial()
            return True
    return False
