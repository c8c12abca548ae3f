"""The buses, the branches between them and their fixed demand, in the shapes of `problem`."""

from dataclasses import dataclass, field

import numpy as np

from .arrays import Bools, Complexes, Floats, Ints, fill_in, no_bools, no_floats


@dataclass(frozen=True)
class Buses:
    """Arrays of shape (B,). Equal bounds hold a voltage; a reference bus keeps `va_start`."""

    vm_min: Floats
    vm_max: Floats
    vm_start: Floats
    va_start: Floats
    # The bounds in states where whatever holds the voltage is out; see `Topologies.released`.
    released_min: Floats = field(default_factory=no_floats)
    released_max: Floats = field(default_factory=no_floats)
    internal: Bools = field(default_factory=no_bools)  # inside an element, and not the user's
    emergency_min: Floats = field(default_factory=no_floats)  # after an outage, where not held
    emergency_max: Floats = field(default_factory=no_floats)

    def __post_init__(self) -> None:
        internal = np.zeros(len(self.vm_min), bool)
        fill_in(self, released_min=self.vm_min, released_max=self.vm_max, internal=internal)
        fill_in(self, emergency_min=self.released_min, emergency_max=self.released_max)


@dataclass(frozen=True)
class Branches:
    """Two-ports between different buses: the current into the from end is yff*Vf + yft*Vt."""

    from_bus: Ints
    to_bus: Ints
    yff: Complexes
    yft: Complexes
    ytf: Complexes
    ytt: Complexes
    rating: Floats  # (L, 2) at the from and to ends; inf for none
    emergency_rating: Floats  # (L, 2), which applies in contingency states
    angle_min: Floats  # on va[from] - va[to]; -inf for none
    angle_max: Floats
    limit_current: Bools  # ratings bound |S| / vm instead of |S|
    rated: Floats = field(default_factory=no_floats)  # (L, 2): a loading of 100 %; inf for none

    def __post_init__(self) -> None:
        fill_in(self, rated=self.rating)
        object.__setattr__(self, "limit_current", np.full(len(self.from_bus), self.limit_current))


@dataclass(frozen=True)
class Demand:
    """Fixed consumption, (T, B): power + current * vm + impedance * vm**2, shunts included."""

    power: Complexes
    current: Complexes
    impedance: Complexes
    # Its parts at nominal voltage, which are given only where shedding or spilling has a price.
    load: Complexes = field(default_factory=lambda: np.zeros(0, complex))
    generation: Floats = field(default_factory=no_floats)

    def reactive_share(self, period: Ints) -> Floats:
        """(periods, B): the load's Q over its P."""
        load = self.load[period]
        return np.divide(load.imag, load.real, out=np.zeros(load.shape), where=load.real > 0)
