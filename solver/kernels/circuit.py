"""Pack a batch of states into the arrays that the network kernels read."""

import numpy as np

from ..data.problem import Complexes, Floats, Ints, Problem
from ..data.taps import NO_BRANCH
from .equations import END_CURVATURES, END_GRADIENTS, Circuit, Derivatives
from .lanes import WIDTH, pack, padded

# The knee's place as a share of the rating: any value below one leaves the limit itself exact.
KNEE = 0.5


def by_coordinate(values: Complexes) -> Floats:
    """(states, buses) complex -> (states, coordinates), active beside reactive."""
    return np.ascontiguousarray(values, dtype=complex).view(float)


def over_nodes(problem: Problem, by_bus: np.ndarray) -> np.ndarray:
    """(states, buses) -> (states, nodes), with zeros at the taps' nodes."""
    return np.pad(by_bus, ((0, 0), (0, len(problem.taps)))) if len(problem.taps) else by_bus


def build_circuit(problem: Problem, period: Ints, state: Ints) -> Circuit:
    branches, topology = problem.branches, problem.topologies.at(period, state)
    own = np.column_stack([branches.from_bus, branches.to_bus]).astype(np.int64)
    admittance = np.column_stack([branches.yff, branches.yft, branches.ytt, branches.ytf])
    rating = np.minimum(branches.rating, branches.emergency_rating).ravel()
    limited = np.isfinite(rating)
    angled = np.flatnonzero(np.isfinite(branches.angle_min) | np.isfinite(branches.angle_max))
    bus_on, share, tapped = topology.bus_on, topology.branch_share, problem.taps.branch
    share[:, tapped[tapped != NO_BRANCH]] = 0  # `TapEnds` has these
    demand = (problem.demand.current, problem.demand.impedance)
    current, impedance = (over_nodes(problem, part[period] * bus_on) for part in demand)
    return Circuit(
        chunks=padded(len(state)) // WIDTH,
        coordinates=2 * problem.node_count,
        limits=int(limited.sum()) + len(angled),
        own=2 * own.ravel(),
        remote=2 * own[:, ::-1].ravel(),
        admittance=by_coordinate(admittance).reshape(-1, 4),
        flow_row=np.where(limited, np.cumsum(limited) - 1, -1),
        knee=np.where(limited, np.maximum(KNEE * rating, 1e-8), 1.0),
        limit_current=np.repeat(
            branches.limit_current & (not problem.violation_prices.overload), 2
        ),
        angle_end=2 * angled,
        share=pack(share),
        demand_current=pack(by_coordinate(current)),
        demand_impedance=pack(by_coordinate(impedance)),
    )


def empty_derivatives(circuit: Circuit) -> Derivatives:
    ends, chunks = len(circuit.own), circuit.chunks
    return Derivatives(
        end_gradient=np.zeros((chunks, ends * END_GRADIENTS, WIDTH)),
        end_curvature=np.zeros((chunks, ends * END_CURVATURES, WIDTH)),
        demand_slope=np.zeros((chunks, circuit.coordinates, WIDTH)),
        demand_curvature=np.zeros((chunks, circuit.coordinates // 2, WIDTH)),
    )


def voltage_bounds(problem: Problem, period: Ints, state: Ints) -> tuple[Floats, Floats]:
    """(states, coordinates). A bus that is off is held at one per unit, with nothing attached."""
    buses, topology = problem.buses, problem.topologies.at(period, state)
    on = topology.bus_on
    turns = on & ~topology.reference
    lower, upper = np.empty((2, len(state), 2 * problem.bus_count))
    lower[:, 0::2] = np.where(turns, -np.inf, buses.va_start)
    upper[:, 0::2] = np.where(turns, np.inf, buses.va_start)
    limits = problem.voltage_limits(period, state)
    lower[:, 1::2], upper[:, 1::2] = (np.where(on, vm, 1.0) for vm in limits)
    return lower, upper


def flow_limits(
    problem: Problem, circuit: Circuit, period: Ints, state: Ints
) -> tuple[Floats, Floats]:
    """(states, flow rows). A branch that is out has no limits."""
    branches, ends = problem.branches, np.flatnonzero(circuit.flow_row >= 0)
    share = problem.topologies.at(period, state).branch_share[:, ends // 2]
    normal, emergency = branches.rating.ravel()[ends], branches.emergency_rating.ravel()[ends]
    rating = np.where(state[:, None] > 0, emergency, normal)
    unlimited = np.full(rating.shape, np.inf)
    return -unlimited, np.multiply(rating, share, unlimited, where=share > 0)


def angle_limits(
    problem: Problem, circuit: Circuit, period: Ints, state: Ints
) -> tuple[Floats, Floats]:
    """(states, angle rows), which follow the flow rows."""
    branches, angled = problem.branches, circuit.angle_end // 2
    in_service = problem.topologies.at(period, state).branch_share[:, angled] > 0
    return (
        np.where(in_service, branches.angle_min[angled], -np.inf),
        np.where(in_service, branches.angle_max[angled], np.inf),
    )
