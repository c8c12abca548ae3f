"""What is in service in each state."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .arrays import Bools, Floats, Ints, no_ints
from .sparse import ByContingency

Index = Any  # an integer or an array of them; arguments broadcast

_TABLES = ("branch_share", "unit_on", "bus_on", "reference", "island", "released")


@dataclass(frozen=True)
class Topologies:
    """K rows for each distinct base case: itself, then its contingencies. Read them through `at`.

    The first base case is the intact network, whether or not a period has it. A bus that is off has
    no demand, and its branches and units are off too. Every island that is on has a reference bus.
    """

    branch_share: ByContingency  # (rows, L), scaling admittance and rating: 1, 0, or circuits left
    unit_on: ByContingency  # (rows, G)
    bus_on: ByContingency  # (rows, B)
    reference: ByContingency  # (rows, B)
    island: ByContingency  # (rows, B), numbered from 0 in each state; -1 where the bus is off
    released: ByContingency = field(default_factory=list)  # type: ignore[assignment]
    base_cases: int = 1
    # (T,): each period's base case. It is empty where all have the intact network.
    of_period: Ints = field(default_factory=no_ints)

    def __post_init__(self) -> None:
        """Dense arrays are taken too, which is how format 1 stored them."""
        if not len(self.released):
            none = np.zeros(len(self.bus_on[0]), bool)
            object.__setattr__(self, "released", [none] * len(self.bus_on))
        for name in _TABLES:
            object.__setattr__(self, name, ByContingency.of(getattr(self, name)))

    @property
    def states_per_period(self) -> int:
        return len(self.bus_on) // self.base_cases

    def row(self, period: Index, state: Index) -> Ints:
        base_case = self.of_period[period] if len(self.of_period) else np.zeros_like(period)
        return base_case * self.states_per_period + state

    def at(self, period: Index, state: Index, element: Index = slice(None)) -> "InService":
        """Whole rows, or one `element` of each."""
        return InService(self, (self.row(period, state), element))

    def island_counts(self, period: Index, state: Index) -> Ints:
        counts = np.full(len(self.island), self.island.base.max() + 1)
        changed = np.unique(self.island.state)
        counts[changed] = [self.island[row].max() + 1 for row in changed]
        return counts[self.row(period, state)]


@dataclass(frozen=True)
class InService:
    """Some states' part of `Topologies`. Each array is looked up when it is asked for."""

    _tables: Topologies
    _key: tuple[Index, Index]

    @property
    def branch_share(self) -> Floats:
        return self._tables.branch_share[self._key]

    @property
    def unit_on(self) -> Bools:
        return self._tables.unit_on[self._key]

    @property
    def bus_on(self) -> Bools:
        return self._tables.bus_on[self._key]

    @property
    def reference(self) -> Bools:
        return self._tables.reference[self._key]

    @property
    def island(self) -> Ints:
        return self._tables.island[self._key]

    @property
    def released(self) -> Bools:
        return self._tables.released[self._key]
