"""Shunts as decisions. Their variable is a susceptance b, which injects b * vm**2.

The Hessian leaves out the term in b and vm together. It is the price of reactive power at the bus,
which vanishes while b is free to move, and has no effect once b is at a limit.
"""

import numpy as np

from ..data.problem import Floats
from ..kernels.equations import Derivatives
from ..kernels.lanes import packed_position
from .layout import Layout


class ShuntTerms:
    """What the shunts of a program's states inject beyond b, which the layout has counted."""

    def __init__(self, layout: Layout) -> None:
        problem, self._layout = layout.variables.problem, layout
        unit, count = np.flatnonzero(problem.units.is_shunt), problem.node_count
        state, bus = np.arange(len(layout.position))[:, None], problem.units.bus[unit]
        self.slots = problem.unit_count + unit
        # These are (states, shunts). A reactive balance lies where its bus's magnitude does.
        self._at = packed_position(state, 2 * bus + 1, 2 * count)
        self._bus_at = packed_position(state, bus, count)
        self._position = layout.position[:, self.slots]
        self._constant = layout.constant[:, self.slots]
        self._injections = np.flatnonzero(np.isin(layout.injections.column, self._position))

    def __len__(self) -> int:
        return len(self.slots)

    def squares(self, w: Floats) -> Floats:
        """(states, shunts): vm**2."""
        return w[self._at] ** 2

    def add_values(self, w: Floats, rows: Floats) -> None:
        np.subtract.at(rows, self._at, self._susceptance(w) * (self.squares(w) - 1))

    def differentiate(self, w: Floats, multipliers: Floats, out: Derivatives) -> None:
        twice, fed = 2 * self._susceptance(w), self._layout.injections
        np.subtract.at(out.demand_slope.reshape(-1), self._at, twice * w[self._at])
        np.subtract.at(
            out.demand_curvature.reshape(-1), self._bus_at, twice * multipliers[self._at]
        )
        fed.value[self._injections] = -(w[fed.row[self._injections]] ** 2)

    def _susceptance(self, w: Floats) -> Floats:
        return np.where(self._position >= 0, w[self._position], self._constant)
