"""Which units answer a contingency, where only those of its own areas do."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class ResponseAreas:
    """Without any, every unit responds to every contingency."""

    of_unit: NDArray[np.int64] = field(default_factory=lambda: np.zeros(0, np.int64))  # (G,)
    affected: NDArray[np.bool_] = field(
        default_factory=lambda: np.zeros((0, 0), bool)
    )  # (K, areas)

    def responds(self, state: ArrayLike, unit: ArrayLike) -> NDArray[np.bool_]:
        """The arguments broadcast."""
        if not len(self.of_unit):
            return np.ones(np.broadcast(state, unit).shape, bool)
        return self.affected[np.asarray(state), self.of_unit[np.asarray(unit)]]
