"""A study as frozen arrays, in per unit and radians.

Shapes use T periods, K states in a period (the base case is state 0), B buses, L branches and
G units. A unit is anything whose power the solver may choose, in the generator sign convention.
"""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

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
    limit_current: bool  # ratings bound |S| / vm instead of |S|


@dataclass(frozen=True)
class Demand:
    """Fixed consumption, (T, B): power + current * vm + impedance * vm**2, shunts included."""

    power: Complexes
    current: Complexes
    impedance: Complexes


class Response(IntEnum):
    """What a unit's active power does after a contingency."""

    FREE = 0  # no link: a bare ext_grid, or a slack that covers losses
    LINKED = 1  # follows the contingency-link form
    HELD = 2  # keeps its base value under every form, as a DC line does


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


@dataclass(frozen=True)
class Costs:
    """Cost of one period in currency, so `period_hours` is already in it.

    Polynomial terms are (2, G): active power, then reactive. A piecewise-linear cost is the largest
    of its segments' `slope * power + intercept`, and adds to the unit's polynomial.
    """

    quadratic: Floats
    linear: Floats
    constant: Floats  # (G,)
    segment_unit: Ints = field(default_factory=_no_ints)
    segment_reactive: Ints = field(default_factory=_no_ints)  # 0 prices p, 1 prices q
    segment_slope: Floats = field(default_factory=_no_floats)
    segment_intercept: Floats = field(default_factory=_no_floats)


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
class Topologies:
    """What is in service in each of a period's K states.

    A bus that is off has no demand, and its branches and units are off too. Every island that is on
    has at least one reference bus.
    """

    branch_share: Floats  # (K, L), scaling admittance and rating: 1, 0, or the circuits left
    unit_on: Bools  # (K, G)
    bus_on: Bools  # (K, B)
    reference: Bools  # (K, B)
    island: Ints  # (K, B), numbered from 0 in each state; -1 where the bus is off
    released: Bools = field(default_factory=lambda: np.zeros(0, bool))  # (K, B), or empty for none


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
    # For messages only, and may be left empty.
    contingency_names: tuple[str, ...] = ()
    unit_names: tuple[str, ...] = ()

    @property
    def period_count(self) -> int:
        return len(self.demand.power)

    @property
    def states_per_period(self) -> int:
        return len(self.topologies.bus_on)

    @property
    def state_count(self) -> int:
        return self.period_count * self.states_per_period

    @property
    def bus_count(self) -> int:
        return len(self.buses.vm_min)

    @property
    def branch_count(self) -> int:
        return len(self.branches.from_bus)

    @property
    def unit_count(self) -> int:
        return len(self.units.bus)

    @property
    def island_count(self) -> int:
        """The most islands that any state has."""
        return int(self.topologies.island.max()) + 1

    def voltage_limits(self, state: Ints) -> tuple[Floats, Floats]:
        """The bounds on vm in the given states, in a shape that broadcasts to (states, B)."""
        buses = self.buses
        if not self.topologies.released.size:
            return buses.vm_min, buses.vm_max
        released = self.topologies.released[state]
        lower = np.where(released, buses.released_min, buses.vm_min)
        return lower, np.where(released, buses.released_max, buses.vm_max)
