"""A study as frozen arrays, in per unit and radians.

Shapes use T periods, K states in a period (the base case is state 0), B buses, L branches and
G units. A unit is anything whose power the solver may choose, in the generator sign convention.
"""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .areas import ResponseAreas
from .capability import Capability
from .costs import Costs, CostTerms
from .taps import Taps
from .topologies import Topologies
from .violation_prices import ViolationPrices

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

RAMP_FORMS = ("inequality", "equality", "penalty")
LINK_FORMS = (
    "preventive_equality",
    "preventive_penalty",
    "corrective_inequality",
    "corrective_equality",
    "corrective_penalty",
    "frequency_equality",
    "frequency_penalty",
)


def _no_floats() -> Floats:
    return np.zeros(0)


def _no_ints() -> Ints:
    return np.zeros(0, np.int64)


def _fill_in(record: object, **defaults: np.ndarray) -> None:
    """Give the fields that were left empty, as format 1 left them, their default arrays."""
    for name, default in defaults.items():
        if not np.size(getattr(record, name)):
            object.__setattr__(record, name, default)


def _no_bools() -> Bools:
    return np.zeros(0, bool)


@dataclass(frozen=True)
class Buses:
    """Arrays of shape (B,). Equal bounds hold a voltage; a reference bus keeps `va_start`."""

    vm_min: Floats
    vm_max: Floats
    vm_start: Floats
    va_start: Floats
    # The bounds in states where whatever holds the voltage is out; see `Topologies.released`.
    released_min: Floats = field(default_factory=_no_floats)
    released_max: Floats = field(default_factory=_no_floats)
    internal: Bools = field(default_factory=_no_bools)  # inside an element, and not the user's
    emergency_min: Floats = field(default_factory=_no_floats)  # after an outage, where not held
    emergency_max: Floats = field(default_factory=_no_floats)

    def __post_init__(self) -> None:
        internal = np.zeros(len(self.vm_min), bool)
        _fill_in(self, released_min=self.vm_min, released_max=self.vm_max, internal=internal)
        _fill_in(self, emergency_min=self.released_min, emergency_max=self.released_max)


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
    rated: Floats = field(default_factory=_no_floats)  # (L, 2): a loading of 100 %; inf for none

    def __post_init__(self) -> None:
        _fill_in(self, rated=self.rating)
        object.__setattr__(self, "limit_current", np.full(len(self.from_bus), self.limit_current))


@dataclass(frozen=True)
class Demand:
    """Fixed consumption, (T, B): power + current * vm + impedance * vm**2, shunts included."""

    power: Complexes
    current: Complexes
    impedance: Complexes
    # Its parts at nominal voltage, which are given only where shedding or spilling has a price.
    load: Complexes = field(default_factory=lambda: np.zeros(0, complex))
    generation: Floats = field(default_factory=_no_floats)

    def reactive_share(self, period: Ints) -> Floats:
        """(periods, B): the load's Q over its P."""
        load = self.load[period]
        return np.divide(load.imag, load.real, out=np.zeros(load.shape), where=load.real > 0)


class Response(IntEnum):
    """What a unit's active power does after a contingency."""

    FREE = 0  # no link: a bare ext_grid, or a slack that covers losses
    LINKED = 1  # follows the contingency-link form
    HELD = 2  # keeps its base value under every form, as a DC line does
    SCHEDULED = 3  # likewise a store or a load, for which a contingency state could not pay


@dataclass(frozen=True)
class Units:
    """Bounds are (T, G) and may be infinite or equal; the rest is (G,)."""

    bus: Ints
    p_min: Floats
    p_max: Floats
    q_min: Floats
    q_max: Floats
    p_start: Floats
    q_start: Floats
    ramp: Floats  # r, per period; inf for none
    band: Floats  # d = corr_scale * r; inf for none
    alpha: Floats  # -rated maximum / droop; 0 for a unit that opts out
    response: Ints  # Response values
    p_initial: Floats  # the dispatch before the first period; NaN for none
    controls_voltage: Bools = field(default_factory=_no_bools)  # in a power flow; others hold q
    slack: Bools = field(default_factory=_no_bools)  # takes up a power flow's imbalance
    is_shunt: Bools = field(default_factory=_no_bools)  # its q limits and q_start are at vm = 1

    def __post_init__(self) -> None:
        every = np.ones(len(self.bus), bool)
        _fill_in(self, controls_voltage=every, slack=~every, is_shunt=~every)

    def q_scale(self, vm: Floats) -> Floats:
        """(..., G) from (..., B): what multiplies the reactive limits at those voltages."""
        scale = np.ones((*vm.shape[:-1], len(self.bus)))
        at_shunts = vm[..., self.bus[self.is_shunt]]
        scale[..., self.is_shunt] = np.where(at_shunts > 0, at_shunts, 1.0) ** 2
        return scale


@dataclass(frozen=True)
class DcLines:
    """Pairs of HELD units: p[receiving] = -efficiency * p[sending] - fixed_loss.

    A line in `two_way` follows that rule or its mirror image, whichever loses more. It is given the
    triangle that the two span, so it never makes power, and wastes some only where that pays.
    """

    sending: Ints = field(default_factory=_no_ints)
    receiving: Ints = field(default_factory=_no_ints)
    efficiency: Floats = field(default_factory=_no_floats)
    fixed_loss: Floats = field(default_factory=_no_floats)
    two_way: Ints = field(default_factory=_no_ints)  # positions among the lines

    def most_loss(self, p_min: Floats) -> tuple[Floats, Floats]:
        """The triangles' third side, p[receiving] + slope * p[sending] >= floor.

        It joins full load one way to full load the other way. Both arrays are (T, two_way), and
        the floor is -inf for a line without such limits.
        """
        share, loss = self.efficiency[self.two_way], self.fixed_loss[self.two_way]
        most = -np.stack([p_min[:, end[self.two_way]] for end in (self.sending, self.receiving)])
        limited = np.isfinite(most).all(axis=0)
        most = np.where(limited, most, 1.0)
        # A study may close one direction, and the triangle must keep an inside.
        forth, back = np.maximum(most, loss + 1e-3 * abs(most).sum(axis=0) + 1e-6)
        a, b = share * forth - loss + back, share * back - loss + forth
        c = b * (share * forth - loss) - a * forth
        return a / b, np.where(limited, c / b, -np.inf)


@dataclass(frozen=True)
class PowerFactors:
    """Units with q = q_per_p * p in every base case."""

    unit: Ints = field(default_factory=_no_ints)
    q_per_p: Floats = field(default_factory=_no_floats)


@dataclass(frozen=True)
class Storage:
    """Units that carry energy, in per unit times hours. Base-case p = discharge - charge."""

    unit: Ints = field(default_factory=_no_ints)
    energy_min: Floats = field(default_factory=_no_floats)
    energy_max: Floats = field(default_factory=_no_floats)
    energy_initial: Floats = field(default_factory=_no_floats)
    energy_final: Floats = field(default_factory=_no_floats)  # the least left at the end
    charge_efficiency: Floats = field(default_factory=_no_floats)
    discharge_efficiency: Floats = field(default_factory=_no_floats)


@dataclass(frozen=True)
class Formulation:
    """The forms and weights. Weights and thetas are per MW squared, as users give them."""

    ramp_form: str = "penalty"
    link_form: str = "frequency_penalty"
    theta_t: float | None = None
    theta_c: float | None = None
    allow_constr_infeas: bool = False
    weight_constr_infeas: float = 1.0
    weight_ctgs: float = 1.0
    weight_freq_ctrl: float = 1.0
    omega_max: float = 1.0
    hold_voltages: bool = False
    droop_saturation: bool = False

    @property
    def link_theta(self) -> float | None:
        """The weight on a link's z, or None where links are hard."""
        return self.theta_c if self.link_form.endswith("penalty") else None

    @property
    def has_switching_rules(self) -> bool:
        """Whether a contingency state follows one rule or another, as its units reach limits."""
        return self.hold_voltages or (self.droop_saturation and self.link_mode == "frequency")

    def state_weight(self, state: Ints) -> Floats:
        """What multiplies the cost of a violation in each state."""
        return np.where(state > 0, self.weight_ctgs, 1.0)

    @property
    def link_mode(self) -> str:
        """`preventive`, `corrective` or `frequency`."""
        return self.link_form.split("_")[0]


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
