"""The rules that steer the method: the barrier parameter and the regularisation."""

from dataclasses import dataclass

from ..interface import Controls

_LONG_STEP, _SHARE = 0.4, 0.2
_BARRIER_PER_VIOLATION = 1e-3  # below this, the bounds would jam steps that have far to go
_JAMMED_STEP, _JAMMED_STEPS, _RISE, _MOST_RISES = 0.05, 3, 100.0, 4


@dataclass(frozen=True)
class Errors:
    """How far a point is from optimal. Dual figures are scaled down where multipliers are large."""

    primal: float
    dual: float
    scale: float
    largest_multiplier: float
    largest_product: float  # of a bound's gap and its dual
    smallest_product: float
    mean_product: float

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


def next_barrier(barrier: float, errors: Errors, controls: Controls, length: float) -> float:
    """It follows the products after a long step, and falls when its problem is about solved."""
    floor, lowered = controls.final_barrier or controls.tolerance / 10, barrier
    if length >= _LONG_STEP:
        following = max(_SHARE * errors.mean_product, _BARRIER_PER_VIOLATION * errors.primal)
        lowered = min(barrier, following)
    while lowered > floor and errors.at(lowered) <= 10 * lowered:
        lowered *= _SHARE
    # Every solve ends at the same value, so that costs do not depend on the path to it.
    return lowered if lowered == barrier or lowered > 12 * floor else min(floor, barrier)


def boundary_fraction(barrier: float) -> float:
    """How much of the way to a bound a step may go."""
    return max(0.99, 1 - barrier)


class JamWatch:
    """A low barrier lets steps end so near to bounds that the next ones have no room."""

    def __init__(self) -> None:
        self._short = self._rises = 0

    def raised(self, barrier: float, violation: float, length: float) -> float | None:
        """A higher barrier, after several short steps that had far to go."""
        self._short = self._short + 1 if length < _JAMMED_STEP else 0
        higher = min(_RISE * barrier, _BARRIER_PER_VIOLATION * violation)
        if self._short < _JAMMED_STEPS or higher < 5 * barrier or self._rises == _MOST_RISES:
            return None
        self._short, self._rises = 0, self._rises + 1
        return higher


class Regularisation:
    """What to add to the Hessian's diagonal until the inertia is right."""

    LARGEST, FIRMEST, SOFTEST = 1e12, 2.0, 1e-6

    def __init__(self) -> None:
        self.firmness = self.FIRMEST  # with which states are mended
        self.value = self._last_needed = 0.0

    def adapt_firmness(self, length: float) -> None:
        """Whole steps from a mended state may only be creeping away from a saddle."""
        factor = 0.25 if length == 1 else 4.0 if length < _LONG_STEP else 1.0
        self.firmness = min(max(factor * self.firmness, self.SOFTEST), self.FIRMEST)

    def restart(self) -> None:
        self._last_needed, self.value = self.value or self._last_needed, 0.0

    def increase(self) -> bool:
        """False once no amount would help."""
        if self._last_needed:
            self.value = 8 * self.value or max(1e-10, self._last_needed / 3)
        else:
            self.value = 100 * self.value or 1e-4
        return self.value <= self.LARGEST
