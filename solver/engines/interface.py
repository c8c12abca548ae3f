"""What the two interior-point engines, Ipopt and our own, take and give back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, Protocol

from ..data.problem import Floats

Ending = Literal["converged", "stalled", "iteration_limit", "cancelled"]

_NEAR_BARRIER, NEAR_PUSH = 1e-2, 1e-3
_ALIKE_BARRIER, _ALIKE_PUSH = 1e-2, 1e-1


@dataclass
class Iterate:
    """Values for a `Program`. Without multipliers the start is cold."""

    w: Floats
    multipliers: Floats | None = None  # of the rows
    lower_duals: Floats | None = None  # of the bounds
    upper_duals: Floats | None = None

    def copy(self) -> "Iterate":
        return Iterate(*(None if part is None else part.copy() for part in vars(self).values()))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Controls:
    tolerance: float = 1e-6  # on the scaled dual residual and complementarity
    feasibility: float = 1e-7  # on the rows, in per unit
    iteration_limit: int = 500
    is_total_limit: bool = False  # it is shared by the solves that a switching rule takes
    patient: bool = False  # go on through what looks like infeasibility
    final_barrier: float = 0.0  # above zero, the barrier problem for this value is solved instead
    # None leaves these to the engine's own choice for a cold start.
    barrier: float | None = None  # its first value
    push: float | None = None  # how far inside its bounds the start is moved

    def from_nearby(self) -> "Controls":
        """For a start that is already near a solution, and should be disturbed less."""
        return replace(self, barrier=_NEAR_BARRIER, push=NEAR_PUSH)

    def from_alike(self) -> "Controls":
        """For the solution of a like problem. Other limits bind there, which would jam steps."""
        return replace(self, barrier=_ALIKE_BARRIER, push=_ALIKE_PUSH)


@dataclass(frozen=True)
class Snapshot:
    """An iteration as it is shown to an observer, which must not keep `w`."""

    iteration: int
    w: Floats
    primal: float
    dual: float
    barrier: float


Observer = Callable[[Snapshot], bool]  # called on every rank; True on every rank cancels


@dataclass(frozen=True)
class Outcome:
    ending: Ending
    reason: str
    iterations: int
    iterate: Iterate
    dual: float = math.nan  # the scaled dual residual there
    is_loose: bool = False  # it converged, but only to ten times the tolerances
    seems_convex: bool = True  # no step met negative curvature


class Engine(Protocol):
    def solve(
        self, start: Iterate, controls: Controls, observer: Observer | None = None
    ) -> Outcome:
        """The start is not changed."""
