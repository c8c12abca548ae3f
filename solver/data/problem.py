"""A study as frozen arrays, in per unit and radians.

Shapes use T periods, K states in a period (the base case is state 0), B buses, L branches and
G units. A unit is anything whose power the solver may choose, in the generator sign convention.
"""

from dataclasses import dataclass, field

import numpy as np

from .areas import ResponseAreas
from .arrays import Bools, Complexes, Floats, Ints
from .capability import Capability
from .costs import Costs, CostTerms
from .formulation import LINK_FORMS, RAMP_FORMS, Formulation
from .grid import Branches, Buses, Demand
from .taps import Taps
from .topologies import Topologies
from .units import DcLines, PowerFactors, Response, Storage, Units
from .violation_prices import ViolationPrices

__all__ = [
    "LINK_FORMS",
    "RAMP_FORMS",
    "Bools",
    "Branches",
    "Buses",
    "Complexes",
    "Costs",
    "DcLines",
    "Demand",
    "Floats",
    "Formulation",
    "Ints",
    "PowerFactors",
    "Problem",
    "Response",
    "Storage",
    "Topologies",
    "Units",
]


@dataclass(frozen=True)
class Problem:
    """Everything a method needs.

    A unit whose active power is fixed in both states of a ramp or link has no such constraint.
    """

    base_mva: float
    period_hours: float
    buses: Buses
    branches: Branches
    demand: Demand
    units: Units
    costs: Costs
    topologies: Topologies
    formulation: Formulation = field(default_factory=Formulation)
    dc_lines: DcLines = field(default_factory=DcLines)
    storage: Storage = field(default_factory=Storage)
    power_factors: PowerFactors = field(default_factory=PowerFactors)
    capability: Capability = field(default_factory=Capability)
    violation_prices: ViolationPrices = field(default_factory=ViolationPrices)
    areas: ResponseAreas = field(default_factory=ResponseAreas)
    taps: Taps = field(default_factory=Taps)
    # For messages only, and may be left empty.
    contingency_names: tuple[str, ...] = ()
    unit_names: tuple[str, ...] = ()

    @property
    def period_count(self) -> int:
        return len(self.demand.power)

    @property
    def states_per_period(self) -> int:
        return self.topologies.states_per_period

    @property
    def state_count(self) -> int:
        return self.period_count * self.states_per_period

    @property
    def bus_count(self) -> int:
        return len(self.buses.vm_min)

    @property
    def node_count(self) -> int:
        """In a program the buses are followed by a node for each tap."""
        return self.bus_count + len(self.taps)

    @property
    def branch_count(self) -> int:
        return len(self.branches.from_bus)

    @property
    def unit_count(self) -> int:
        return len(self.units.bus)

    @property
    def island_count(self) -> int:
        """The most islands that any state has."""
        island = self.topologies.island
        return int(island.value.max(initial=island.base.max())) + 1

    @property
    def committed(self) -> Bools:
        """(T, G): the units in service in each base case. The others' bounds are zero."""
        return self.topologies.at(np.arange(self.period_count), 0).unit_on

    @property
    def ramped(self) -> Bools:
        """(T, G): where a ramp leads into the period. None holds over a start or a stop."""
        units, on = self.units, self.committed
        moves = units.p_max > units.p_min
        later = (moves[1:] | moves[:-1]) & on[:-1]
        return np.vstack([moves[:1] & np.isfinite(units.p_initial), later]) & on

    def reactive_limits(self, period: Ints, p: Floats) -> tuple[Floats, Floats]:
        """(states, G), with the capability curves at those active powers."""
        units = self.units
        limits = units.q_min[period], units.q_max[period]
        if not len(self.capability):
            return limits
        least, most = units.p_min[period], units.p_max[period]
        narrowed = self.capability.narrowed(np.clip(p, least, most), *limits)
        low, high = np.where(most > least, narrowed, limits)
        return np.minimum(low, high), high

    def cost_terms(self, period: Ints | None = None) -> CostTerms:
        """Of those periods, or of all."""
        period = np.arange(self.period_count) if period is None else period
        return self.costs.terms(period, self.topologies.at(period, 0).unit_on)

    def voltage_limits(
        self, period: Ints, state: Ints, bus: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """(states, B), or for each state's one `bus`.

        With `hold_voltages`, a bus that is pinned to a value may leave it after a contingency.
        """
        buses, released, after = self.buses, self.topologies.released, np.minimum(state, 1)
        own = np.array([buses.vm_min, buses.vm_max])
        emergency = np.array([buses.emergency_min, buses.emergency_max])
        widest = np.array([np.minimum(own[0], emergency[0]), np.maximum(own[1], emergency[1])])
        is_pinned = (own != [buses.released_min, buses.released_max]).any(axis=0)
        pinned = widest if self.formulation.hold_voltages else own
        at = slice(None) if bus is None else bus
        limits = np.stack([own, np.where(is_pinned, pinned, emergency)], axis=1)[:, after, at]
        if len(released.value) or released.base.any():
            unpinned = np.stack([[buses.released_min, buses.released_max], emergency], axis=1)
            is_free = self.topologies.at(period, state, at).released
            limits = np.where(is_free, unpinned[:, after, at], limits)
        return limits[0], limits[1]

    def alpha(self, state: Ints, unit: Ints | None = None) -> Floats:
        """(states, G), or for each state's one `unit`: zero outside the affected areas."""
        if unit is None:
            state, unit = np.asarray(state)[..., None], np.arange(self.unit_count)
        return self.units.alpha[unit] * self.areas.responds(state, unit)

    def holds_frequency(self, period: Ints, state: Ints) -> Bools:
        """(states, islands): where a source that is free of the link keeps omega at zero."""
        units, held = self.units, np.zeros((len(state), self.island_count), bool)
        free = np.flatnonzero(units.response == Response.FREE)
        moves = units.p_max[period[:, None], free] > units.p_min[period[:, None], free]
        at = self.topologies.at
        row, which = np.nonzero(moves & at(period[:, None], state[:, None], free).unit_on)
        held[row, at(period[row], state[row], units.bus[free[which]]).island] = True
        return held

    def most_unserved(self, period: Ints, state: Ints) -> Floats:
        """(states, B)."""
        load = self.topologies.at(period, state).bus_on * self.demand.load.real[period]
        return np.clip(load, 0, self.violation_prices.unserved.reach)

    def most_spill(self, period: Ints, state: Ints) -> Floats:
        """(states, B): the fixed generation there, and the most that its units can make."""
        most = self.topologies.at(period, state).bus_on * self.demand.generation[period]
        on = self.topologies.at(period, state).unit_on
        made = np.where(on, np.maximum(self.units.p_max[period], 0), 0)
        np.add.at(most.T, self.units.bus, made.T)
        return np.minimum(most, self.violation_prices.spill.reach)

    def relief(self, period: Ints, unserved: Floats, spill: Floats) -> Complexes:
        """(states, B): by how much they lower the demand. Either may have no columns."""
        relief = np.zeros((len(period), self.bus_count), complex)
        if unserved.size:
            relief += unserved * (1 + 1j * self.demand.reactive_share(period))
        if spill.size:
            relief -= spill
        return relief
