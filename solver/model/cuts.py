"""Linear stand-ins for the limits of contingency states that a program does not hold."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..data.problem import Floats, Ints


@dataclass(frozen=True)
class Cuts:
    """Rows `gradient @ controls[period] + constant <= 0`, sorted by period.

    Each rank has those of the periods whose base case it has.

    The controls are the base-case variables that a contingency state follows.
    """

    slots: Ints  # (controls,)
    period: Ints
    gradient: Floats  # (rows, controls)
    constant: Floats
    width: Floats  # (blocks, rows): how far each row may be violated at each price
    price: Floats
    # The curvature that the rows lack: stiffness / 2 * (control - centre)**2, in scaled costs.
    centre: Floats  # (T, controls)
    stiffness: Floats
    relief_weight: Floats  # (T,): what a base case sheds is paid for in those states too
    tolerance: float = 0.0  # of the solve, if looser than the user's: the rows are not exact

    def by_period(self) -> Iterator[tuple[int, slice]]:
        edges = np.searchsorted(self.period, np.arange(len(self.centre) + 1)).tolist()
        spans = (slice(*edges[period : period + 2]) for period in range(len(self.centre)))
        return ((period, rows) for period, rows in enumerate(spans) if rows.stop > rows.start)

    def times(self, controls: Floats) -> Floats:
        values = np.zeros(len(self.period))
        for period, rows in self.by_period():
            values[rows] = self.gradient[rows] @ controls[period]
        return values

    def transposed_times(self, multipliers: Floats) -> Floats:
        forces = np.zeros(self.centre.shape)
        for period, rows in self.by_period():
            forces[period] = multipliers[rows] @ self.gradient[rows]
        return forces
