"""How a running solve speaks to whoever started it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .point import Point
from .problem import Floats
from .solution import Audit

Checkpoint = dict[str, NDArray[np.generic]]


@dataclass(frozen=True)
class Progress:
    """One iteration. Residuals are maxima in per unit; `iteration` rises through all stages."""

    iteration: int
    seconds: float
    stage: str  # the method at work, or "screening", "diagnosis", "finish", "window", ...
    generation_cost: float
    network: float
    ramp_penalised: float
    ramp_true: float
    contingency_penalised: float
    contingency_true: float
    dual: float
    tolerance: float
    p: Floats  # (T, G), base-case generation
    omega: Floats  # (T, K, islands)
    # proxal: rho_t, rho_c, tau, theta_t, theta_c, lagrangian. The others: barrier.
    # A round of screening: round, and the states tested, violated and added; limits linearised.
    parameters: dict[str, float] = field(default_factory=dict)
    busy_seconds: tuple[float, ...] = ()  # by rank, in this iteration
    first_period: int = 0  # of `p` and `omega`, which in rolling windows are one window's

    @classmethod
    def of_audit(
        cls, iteration: int, seconds: float, stage: str,
        checked: Audit, point: Point, parameters: Mapping[str, float],
    ) -> "Progress":  # fmt: skip
        worst = checked.worst
        network = max(worst[kind] for kind in ("p_balance", "q_balance", "flow", "voltage"))
        residuals = (network, worst["ramp"], worst["ramp"], worst["link"], worst["link"], 0.0)
        return cls(
            iteration, seconds, stage, checked.generation_cost, *residuals,
            checked.network_tolerance, point.p[:, 0], point.omega, dict(parameters),
        )  # fmt: skip


class Monitor:
    """Called on the first rank only, and inside the timed loop. This base class ignores it all."""

    def report(self, progress: Progress) -> None:
        """Take one iteration's figures."""

    def wants_report(self, iteration: int) -> bool:
        """Whether this iteration's figures are worth working out."""
        return True

    def announce(self, text: str) -> None:
        """Take a sentence for the user."""

    def cancelled(self) -> bool:
        return False

    def wants_checkpoint(self) -> bool:
        return False

    def save_checkpoint(self, checkpoint: Checkpoint) -> None:
        """Keep plain arrays from which any number of ranks can resume."""
