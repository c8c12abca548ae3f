"""The filter that judges trial points, after Waechter and Biegler (Math. Program. 106, 2006)."""

from collections.abc import Callable
from dataclasses import dataclass

_VIOLATION_MARGIN = 1e-5
_MERIT_MARGIN = 1e-8
_ARMIJO = 1e-8
_ROUNDING = 1e-13
_MOST_BACKTRACKS = 12


@dataclass(frozen=True)
class Standing:
    """How good a point is."""

    violation: float  # the sum of the rows' residuals
    worst_violation: float
    objective: float
    barrier_term: float  # per unit of barrier parameter

    def merit(self, barrier: float) -> float:
        return self.objective + barrier * self.barrier_term


class Filter:
    """Pairs of violation and merit that later points must not be worse than in both."""

    def __init__(self, first_violation: float) -> None:
        self._ceiling = 1e4 * max(1.0, first_violation)
        self._nearly_feasible = 1e-4 * max(1.0, first_violation)
        self._entries: list[tuple[float, float]] = []

    def clear(self) -> None:
        self._entries.clear()

    def search(
        self,
        here: Standing,
        attempt: Callable[[float], Standing],
        barrier: float,
        length: float,
        slope: float,
        bend: Callable[[], bool] = lambda: False,
    ) -> float:
        """Halve `length` until the filter takes the last attempt made. It is 0 if it takes none.

        A full step that adds violation is first offered to `bend`, which may correct the direction.
        """
        for _ in range(_MOST_BACKTRACKS):
            trial = attempt(length)
            if self.accept(here, trial, barrier, length, slope):
                return length
            if length == 1 and trial.violation > here.violation and bend():
                return length
            length /= 2
        return 0.0

    def accept(
        self, here: Standing, trial: Standing, barrier: float, length: float, slope: float
    ) -> bool:
        """Whether to take `trial`, which lies `length` along a step of merit slope `slope`."""
        merit, new_merit = here.merit(barrier), trial.merit(barrier)
        new_merit -= _ROUNDING * abs(merit)
        if not (trial.violation <= self._ceiling and new_merit < float("inf")):
            return False
        if any(trial.violation >= worst and new_merit >= top for worst, top in self._entries):
            return False
        promises_descent = slope < 0 and length * min(-slope, 1e50) ** 2.3 > here.violation**1.1
        descends = new_merit <= merit + _ARMIJO * length * slope
        if promises_descent and here.violation <= self._nearly_feasible:
            return descends
        corner = ((1 - _VIOLATION_MARGIN) * here.violation, merit - _MERIT_MARGIN * here.violation)
        if trial.violation > corner[0] and new_merit > corner[1]:
            return False
        if not (promises_descent and descends):
            self._entries.append(corner)
        return True
