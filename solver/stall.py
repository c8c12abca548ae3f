"""Notice early that an interior-point method is getting nowhere, as infeasibility makes it."""

from collections import deque

_WINDOW = 12
_STANDSTILL, _CRAWL = 0.02, 0.5  # the window's step lengths added up


class StallWatch:
    """An impatient watch also gives up on a crawl. A false alarm then costs only a diagnosis."""

    def __init__(self, patient: bool) -> None:
        self._patient = patient
        self._lengths: deque[float] = deque(maxlen=_WINDOW)

    def stalled(self, length: float, ominous: bool) -> bool:
        """Take a step's length, and whether something else points to infeasibility."""
        self._lengths.append(length)
        lengths = list(self._lengths)
        recovering = sum(lengths[_WINDOW // 2 :]) > 4 * sum(lengths[: _WINDOW // 2]) > 1e-6
        limit = _CRAWL if ominous and not self._patient else _STANDSTILL
        return len(lengths) == _WINDOW and sum(lengths) < limit and not recovering
