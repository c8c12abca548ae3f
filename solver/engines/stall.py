"""Notice early that an interior-point method is getting nowhere, as infeasibility makes it."""

from collections import deque

_WINDOW = 12
_STANDSTILL, _CRAWL = 0.02, 0.5  # the window's step lengths added up
_STEADY = 1.01  # the window's largest violation over its smallest


class StallWatch:
    """An impatient watch also gives up on a crawl. A false alarm then costs only a diagnosis."""

    def __init__(self, patient: bool) -> None:
        self._patient = patient
        self._lengths: deque[float] = deque(maxlen=_WINDOW)
        self._violations: deque[float] = deque(maxlen=_WINDOW)

    def stalled(self, length: float, ominous: bool, violation: float = 0.0) -> bool:
        """Take a step's length, and whether something else points to infeasibility.

        `violation` is how far the point is beyond the tolerance. Regularised rows let long steps
        leave it where it is, while their multipliers grow without end.
        """
        self._lengths.append(length)
        self._violations.append(violation)
        lengths, wary = list(self._lengths), ominous and not self._patient
        if len(lengths) < _WINDOW:
            return False
        if sum(lengths[_WINDOW // 2 :]) > 4 * sum(lengths[: _WINDOW // 2]) > 1e-6:
            return False  # it is recovering
        steady = 0 < max(self._violations) < _STEADY * min(self._violations)
        return sum(lengths) < (_CRAWL if wary else _STANDSTILL) or (wary and steady)
