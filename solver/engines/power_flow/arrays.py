"""What the power flow's kernels read and write. C counts the buses whose voltage is controlled."""

from typing import Any, NamedTuple

import numpy as np

from ...data.problem import Bools, Floats, Ints, Problem
from ...kernels.circuit import by_coordinate
from ...kernels.lanes import WIDTH, aligned_zeros
from .pattern import RowPattern

# On the diagonal of a voltage that may not move. Times the step, it gives what its row lacks.
PINNED = 1e18


class FlowGrid(NamedTuple):
    """What all states share."""

    own: Ints  # (ends,) the angle coordinate of each end's bus; end 2 * l + 1 is l's to end
    admittance: Floats  # (ends, 4): own g and b, then mutual g and b
    unit_bus: Ints
    is_shunt: Bools  # (G,): its `q_fixed` is a susceptance
    controlled: Ints  # (C,)
    spreads: bool  # what the units cannot take up is a mismatch at every bus alike
    reference_angle: Floats  # (B,)
    power: Floats  # (T, coordinates), the three parts of demand
    current: Floats
    impedance: Floats


class FlowStates(NamedTuple):
    """One row a state."""

    period: Ints
    share: Floats  # (L,)
    island: Ints  # (B,)
    reference: Bools  # (B,)
    relief: Floats  # (coordinates,) or empty: demand that is not served, less what is spilt
    p_set: Floats  # (G,)
    p_low: Floats
    p_high: Floats
    weight: Floats  # (G,), its part in an island's imbalance; with none, the references take it
    q_fixed: Floats  # (G,), zero for a unit that controls voltage
    set_point: Floats  # (C,), NaN where nothing controls the bus
    q_low: Floats  # (C,), all of the bus's controlling units together
    q_high: Floats
    b_low: Floats  # (C,), and all of its controlling shunts
    b_high: Floats
    vm_low: Floats  # (B,) or empty: the limits at which a reactive mismatch clamps a voltage
    vm_high: Floats
    # From here on, a start that the solve overwrites.
    vm: Floats
    va: Floats
    side: Ints  # (C,): 1 at the upper reactive limit, -1 at the lower, else 0
    clamp: Ints  # like `vm_low`: 1 at the upper voltage limit, -1 at the lower, else 0
    imbalance: Floats  # (islands,), what the weighted units take up together
    # And these are only written.
    p: Floats
    level: Floats  # (islands,): a weighted unit aims at p_set + weight * level
    p_lacking: Floats  # (B,), which the references must supply
    q_needed: Floats  # (C,)
    converged: Bools  # one value


class LaneWork(NamedTuple):
    """Four states' working arrays. Most are (coordinates, lanes)."""

    voltage: Floats
    phasors: Floats
    power: Floats
    current: Floats
    impedance: Floats
    drawn: Floats  # by demand and branches
    supply: Floats
    pinned: Floats  # PINNED or zero
    counted: Floats  # 1 for a balance that must hold
    pickup: Floats  # the supply's derivative by the imbalance
    response: Floats  # the voltages' derivative by the imbalance
    step: Floats
    share: Floats
    row: Floats  # of the Jacobian, as 2x2 blocks by pivot
    upper: Floats
    anchor: Ints  # (islands, lanes): the reference bus of an island with weighted units, or -1
    releases: Ints  # (C, lanes): how often each bus has come back from a reactive limit
    unclamped: Ints  # (B, lanes): and from a voltage limit
    susceptance: Floats  # (C, lanes): of the shunts at a limit, which `impedance` includes
    by_island: Floats  # (islands,)


def flow_grid(problem: Problem) -> FlowGrid:
    branches, demand, units = problem.branches, problem.demand, problem.units
    admittance = np.column_stack([branches.yff, branches.yft, branches.ytt, branches.ytf])
    return FlowGrid(
        2 * np.column_stack([branches.from_bus, branches.to_bus]).ravel().astype(np.int64),
        by_coordinate(admittance).reshape(-1, 4),
        units.bus.astype(np.int64),
        units.is_shunt.astype(bool),
        np.unique(units.bus[units.controls_voltage]).astype(np.int64),
        bool(problem.violation_prices.mismatch),
        problem.buses.va_start.astype(float),
        *(by_coordinate(part).copy() for part in (demand.power, demand.current, demand.impedance)),
    )


def lane_work(problem: Problem, grid: FlowGrid, pattern: RowPattern) -> LaneWork:
    shapes = {"share": problem.branch_count, "row": 4 * (problem.bus_count + 1)}
    shapes["upper"] = 4 * len(pattern.upper)
    others: dict[str, Any] = {
        "anchor": np.zeros((problem.island_count, WIDTH), np.int64),
        "releases": np.zeros((len(grid.controlled), WIDTH), np.int64),
        "unclamped": np.zeros((problem.bus_count, WIDTH), np.int64),
        "susceptance": np.zeros((len(grid.controlled), WIDTH)),
        "by_island": np.zeros(problem.island_count),
    }
    in_lanes = (name for name in LaneWork._fields if name not in others)
    others |= {name: aligned_zeros(shapes.get(name, 2 * problem.bus_count)) for name in in_lanes}
    return LaneWork(**others)
