"""What flows in the branches and what each bus lacks, at given voltages and powers."""

import math
from typing import NamedTuple

import numpy as np

from ..data.point import StateValues
from ..data.problem import Bools, Complexes, Floats, Ints, Problem
from ..kernels.lanes import kernel


class Loadings(NamedTuple):
    """One row a state."""

    mismatch: Complexes  # (B,): demand and what leaves by the branches, less generation
    overload: Floats  # (L,) at the worse end; negative within the limit, -inf without one
    loading: Floats  # (L,), as a share of `Branches.rated`; NaN where there is none
    squared_overloads: Floats  # of both ends of all branches
    demand: Floats
    loss: Floats


def loadings(problem: Problem, values: StateValues) -> Loadings:
    branches, demand = problem.branches, problem.demand
    topology = problem.topologies.at(values.period, values.state)
    count, state = len(values.state), values.state
    found = Loadings(
        np.zeros((count, problem.bus_count), complex),
        *np.empty((2, count, problem.branch_count)),
        *np.zeros((3, count)),
    )
    _fill(
        _plain(np.column_stack([branches.from_bus, branches.to_bus]), np.int64),
        _plain(values.branch_admittances(problem), complex),
        _plain(np.stack([branches.rating, branches.emergency_rating, branches.rated]), float),
        _plain(branches.limit_current, bool),
        bool(problem.violation_prices.overload),
        tuple(_plain(part, complex) for part in (demand.power, demand.current, demand.impedance)),
        _plain(np.column_stack([values.period, state]), np.int64),
        _plain(topology.branch_share, float),
        _plain(topology.bus_on, bool),
        _plain(values.vm, float),
        _plain(values.va, float),
        _plain(problem.units.bus, np.int64),
        _plain(values.p + 1j * values.q, complex),
        found,
    )
    if len(problem.taps):
        drawn = values.switched_shunts(problem) * values.vm**2
        found.mismatch[:] += drawn
        found.demand[:] += drawn.real.sum(axis=1)
    return found


def _plain(array: np.ndarray, dtype: type) -> np.ndarray:
    """Any other kind of array would compile the kernel again."""
    return np.require(array, dtype, ["C", "W"])


@kernel
def _fill(
    ends: Ints, admittances: Complexes, ratings: Floats, limit_current: Bools, is_priced: bool,
    demand: tuple[Complexes, ...], states: Ints, share: Floats, bus_on: Bools,
    vm: Floats, va: Floats, unit_bus: Ints, generation: Complexes, found: Loadings,
) -> None:  # fmt: skip
    voltage = np.empty(vm.shape[1], np.complex128)
    for row in range(len(states)):
        period, limit = states[row, 0], ratings[min(states[row, 1], 1)]
        y = admittances[row % len(admittances)]
        mismatch, served, loss, squares = found.mismatch[row], 0.0, 0.0, 0.0
        for bus in range(len(voltage)):
            v = vm[row, bus]
            voltage[bus] = complex(v * math.cos(va[row, bus]), v * math.sin(va[row, bus]))
            if bus_on[row, bus]:
                varying = v * (demand[1][period, bus] + v * demand[2][period, bus])
                mismatch[bus] = demand[0][period, bus] + varying
                served += mismatch[bus].real
        for unit in range(len(unit_bus)):
            mismatch[unit_bus[unit]] -= generation[row, unit]
        for branch in range(len(ends)):
            on, overload, loading = share[row, branch], -math.inf, 0.0
            for end in range(2 if on > 0 else 0):
                bus = ends[branch, end]
                current = y[branch, 2 * end] * voltage[ends[branch, 0]]
                current += y[branch, 2 * end + 1] * voltage[ends[branch, 1]]
                power = on * voltage[bus] * current.conjugate()
                mismatch[bus] += power
                loss += power.real
                flow = math.sqrt(current.real**2 + current.imag**2)
                flow *= 1.0 if limit_current[branch] else vm[row, bus]
                excess = on * (flow - limit[branch, end])
                if is_priced and limit_current[branch]:  # the price is for MVA
                    excess *= vm[row, bus]
                overload, squares = max(overload, excess), squares + max(excess, 0.0) ** 2
                loading = max(loading, flow / ratings[2, branch, end])
            is_rated = min(ratings[2, branch, 0], ratings[2, branch, 1]) < math.inf
            found.overload[row, branch] = overload
            found.loading[row, branch] = loading if is_rated else math.nan
        found.demand[row], found.loss[row], found.squared_overloads[row] = served, loss, squares
