"""A block's share of the coordinator's damped Newton step, from its linear model.

With J the derivative of a block's copies by its target, r its disagreement and s its share (see
`consensus`), a move `dy` of the schedule asks the target to move by

    step = ((2 s - 1) J + 1 - s + damping)^-1 (s dy + r)

which leaves a disagreement of damping * step. Eliminating the step leaves a curvature and a force
on the period's schedule.
"""

from dataclasses import dataclass

import numpy as np

from ...data.problem import Floats, Ints


@dataclass(frozen=True)
class StepTerms:
    """By block."""

    rho: Floats
    share: Floats
    damping: Floats  # tau / rho
    disagreement: Floats  # (blocks, U)

    def on(self, blocks: Ints) -> "StepTerms":
        return StepTerms(*(values[blocks] for values in vars(self).values()))


class BlockModels:
    """`compliance` was measured under a pull of `measured_weight`, which need not be rho."""

    def __init__(self, compliance: Floats, measured_weight: Floats, terms: StepTerms) -> None:
        rho, share, damping, change = (
            values[:, None, None]
            for values in (terms.rho, terms.share, terms.damping, terms.rho - measured_weight)
        )
        identity, rest = np.eye(compliance.shape[1]), 1 - share + damping
        # J = rho C (I + change C)^-1, and clearing its denominator saves an inverse.
        inverse = np.linalg.inv(
            ((2 * share - 1) * rho + rest * change) * compliance + rest * identity
        )
        product = compliance @ inverse
        self._terms, self._gain = terms, inverse + change * product
        self._follow = rho * product
        reflected = self._gain - 2 * self._follow
        has_copy = np.einsum("buu->bu", compliance) != 0
        self.curvature = share * rho * (has_copy[:, None] * (identity + share * reflected))
        self.force = -(share * rho * reflected @ terms.disagreement[:, :, None])[:, :, 0]
        self._has_copy = has_copy

    def step(self, schedule_step: Floats) -> Floats:
        """(blocks, 2, U): the change in the copies, and in the force."""
        terms = self._terms
        side = terms.share[:, None] * schedule_step * self._has_copy + terms.disagreement
        target, copies = ((gain @ side[:, :, None])[:, :, 0] for gain in (self._gain, self._follow))
        return np.stack([copies, terms.rho[:, None] * (copies - target)], axis=1)
