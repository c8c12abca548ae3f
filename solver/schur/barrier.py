"""The rules that steer the method: the barrier parameter, regularisation, and giving up."""

from collections import deque
from dataclasses import dataclass

from ..iterate import Controls


@dataclass(frozen=True)
class Errors:
    """How far a point is from optimal. Dual figures are scaled down where multipliers are large."""

    primal: float
    dual: float
    scale: float
    largest_product: float  # of a bound's gap and its dual
    smallest_product: float

    def at(self, barrier: float) -> float:
        """The error in the barrier problem."""
        centring = max(self.largest_product - barrier, barrier - self.smallest_product, 0.0)
        return max(self.primal, self.dual / self.scale, centring / self.scale)

    def within(self, controls: Controls, slack: float = 1.0) -> bool:
        feasible = self.primal <= slack * controls.feasibility
        if aim := controls.final_barrier:
            centred = (
                max(self.largest_product - aim, aim - self.smallest_product) <= slack * 0.01 * aim
            )
            return feasible and centred and self.dual / self.scale <= slack * controls.tolerance
        return feasible and self.at(0.0) <= slack * controls.tolerance


def next_barrier(barrier: float, errors: Errors, controls: Controls) -> float:
    """Fiacco and McCormick's monotone rule: lower it each time its problem is nearly solved."""
    floor = controls.final_barrier or controls.tolerance / 10
    while barrier > floor and errors.at(barrier) <= 10 * barrier:
        barrier = max(floor, min(0.2 * barrier, barrier**1.5))
    return barrier


class Regularisation:
    """What to add to the Hessian's diagonal until the inertia is right."""

    LARGEST = 1e12

    def __init__(self) -> None:
        self.value = 0.0
        self._last_needed = 0.0

    def restart(self) -> None:
        self._last_needed, self.value = self.value or self._last_needed, 0.0

    def increase(self) -> bool:
        """False once no amount would help."""
        if self.value == 0:
            self.value = max(1e-10, self._last_needed / 3) if self._last_needed else 1e-4
        else:
            self.value *= 8 if self._last_needed else 100
        return self.value <= self.LARGEST


class StallWatch:
    """Notices early that the violation no longer falls, which is how infeasibility shows."""

    WINDOW = 12

    def __init__(self) -> None:
        self._lengths: deque[float] = deque(maxlen=self.WINDOW)

    def stalled(self, length: float) -> bool:
        """Take a step's length; True if the last steps together went almost nowhere."""
        self._lengths.append(length)
        lengths, half = list(self._lengths), self.WINDOW // 2
        recovering = sum(lengths[half:]) > 4 * sum(lengths[:half]) > 1e-6
        return len(lengths) == self.WINDOW and sum(lengths) < 0.02 and not recovering
