"""Which units answer a contingency, where only those of its own areas do."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bools, Ints, no_ints


@dataclass(frozen=True)
class ResponseAreas:
    """Without any, every unit responds to every contingency."""

    of_unit: Ints = field(default_factory=no_ints)  # (G,)
    affected: Bools = field(default_factory=lambda: np.zeros((0, 0), bool))  # (K, areas)

    def responds(self, state: ArrayLike, unit: ArrayLike) -> Bools:
        """The arguments broadcast."""
        if not len(self.of_unit):
            return np.ones(np.broadcast(state, unit).shape, bool)
        return self.affected[np.asarray(state), self.of_unit[np.asarray(unit)]]
