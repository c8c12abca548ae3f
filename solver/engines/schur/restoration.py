"""What is done when the filter takes no part of a step."""

from collections.abc import Callable

import numpy as np

from ...data.problem import Floats
from .barrier import Errors
from .direction import Direction, Reach
from .position import Position
from .vectors import Step

_ERROR_SHARE = 0.9999  # of the optimality error, which a soft step must get under
_RESTORED = 0.5  # of the violation
_MOST_STEPS, _MOST_BACKTRACKS = 20, 12
_LEAST_FALL = 0.999  # of the squared residuals in a step
# The barrier, and the price of moving, beside the largest residual squared and itself.
_BARRIER, _DAMPING = 1e-3, 1e-3


def take_softly(
    here: Position, step: Step, reach: Reach, barrier: float, measure: Callable[[], Errors]
) -> bool:
    """Take the whole step if it lowers the barrier problem's optimality error, and say so.

    Near a solution, rounding hides from the filter what a good step gains.
    """
    saved, before = here.saved(), measure().at(barrier)
    here.attempt(step.w, reach.primal)
    here.advance(step, reach.primal, reach.dual, barrier)
    if np.isfinite(here.standing.violation) and measure().at(barrier) < _ERROR_SHARE * before:
        return True
    here.return_to(saved)
    return False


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
        return here.program.ranks.reduce([residuals**2 @ here.counted_rows], [])[0][0]

    before = squares(here.residuals)
    for halvings in range(_MOST_BACKTRACKS):
        here.attempt(step, length / 2**halvings)
        if squares(here.trial_residuals) < _LEAST_FALL * before:
            here.accept_trial()
            return True
    return False
