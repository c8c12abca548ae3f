"""Reactive limits that depend on a unit's active power."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Floats, Ints, no_floats, no_ints

_ON_THE_LINE = 1e-6


@dataclass(frozen=True)
class Capability:
    """Lines that q stays below, on side 1, or above, on side -1: `intercept + slope * p`.

    They hold in every state, beside the unit's bounds. Where p is fixed, those bounds keep to them.
    None that reaches the solver is level.
    """

    unit: Ints = field(default_factory=no_ints)
    side: Ints = field(default_factory=no_ints)
    slope: Floats = field(default_factory=no_floats)
    intercept: Floats = field(default_factory=no_floats)

    def __len__(self) -> int:
        return len(self.unit)

    def narrowed(self, p: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """(states, G): the limits `low` and `high` within the lines, at those powers."""
        if not len(self):
            return low, high
        lines, low, high = (self.intercept + self.slope * p[:, self.unit]).T, +low, +high
        np.maximum.at(low.T, self.unit[self.side < 0], lines[self.side < 0])
        np.minimum.at(high.T, self.unit[self.side > 0], lines[self.side > 0])
        return low, high

    def slope_reached(self, p: Floats, q: Floats) -> Floats:
        """(states, G): that of a line which the unit is on or beyond, and otherwise zero."""
        beyond = self.side * (q[:, self.unit] - self.intercept - self.slope * p[:, self.unit])
        (row, line), slope = np.nonzero(beyond > -_ON_THE_LINE), np.zeros(p.shape)
        slope[row, self.unit[line]] = self.slope[line]
        return slope
