"""A run's latest iterate, in the user's labels and units."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import InputError
from ..inputs.parts import Parts
from ..labels import BASE, every, labelled
from ..solver.data.problem import Floats, Ints
from .archive import read_arrays
from .folder import RunFolder


class LiveTables:
    """Both tables are empty until there is an iterate."""

    def __init__(self, folder: RunFolder, parts: Parts) -> None:
        self._folder, self._parts = folder, parts

    def generators(self) -> pd.DataFrame:
        network = self._parts.network
        first, p = self._latest("p", (0, len(network.units)))
        period, unit = every(*p.shape)
        p_mw = p * network.base_mva * network.units["sign"].to_numpy()
        generator = labelled(network.units.index, unit)
        return pd.DataFrame(
            {"period": first + period + 1, "generator": generator, "p_mw": p_mw.ravel()}
        )

    def frequency(self) -> pd.DataFrame:
        (first, omega), nominal = self._latest("omega", (0, 0, 0)), self._parts.network.frequency_hz
        period, state, island = every(*omega.shape)
        period += first
        exists = island < self._island_counts[period, state]
        deviation = nominal * omega.ravel()[exists]
        return pd.DataFrame(
            {
                "period": period[exists] + 1,
                "contingency": labelled([BASE, *self._parts.contingencies], state[exists]),
                "island": island[exists] + 1,
                "deviation_hz": deviation,
                "frequency_hz": nominal + deviation,
            }
        )

    @cached_property
    def _island_counts(self) -> Ints:
        problem = self._parts.problem
        every_state = np.ogrid[: problem.period_count, : problem.states_per_period]
        return problem.topologies.island_counts(*every_state)

    def _latest(self, name: str, empty_shape: tuple[int, ...]) -> tuple[int, Floats]:
        """With its first period, which is that of the rolling window at hand."""
        try:
            arrays = read_arrays(self._folder.live, only=(name, "first"))
            return int(arrays.get("first", 0)), arrays[name]
        except (InputError, KeyError):  # not yet written, or lost in a power cut
            return 0, np.zeros(empty_shape)
