"""The worst values by state, branch and bus, from the summary that is kept of every state."""

import numpy as np
import pandas as pd

from ..labels import end_buses, every, identity, labelled
from ..solver.data.problem import Floats
from .faults import state_totals
from .solved import Solved
from .states import States


def state_table(solved: Solved) -> pd.DataFrame:
    summary, base_mva = solved.summary, solved.problem.base_mva
    period, state = every(*summary.generation.shape)
    omega = solved.point.omega.reshape(len(state), -1)
    widest = omega[np.arange(len(state)), abs(omega).argmax(axis=1)]
    fixed = _fixed_generation(solved).ravel()
    unserved, spill = (_relief(solved, kind).ravel() for kind in ("unserved", "spill"))
    return solved.table(
        period,
        state,
        generation_mw=base_mva * summary.generation.ravel(),
        fixed_generation_mw=fixed,
        load_mw=base_mva * summary.demand.ravel() + fixed - unserved + spill,
        loss_mw=base_mva * summary.loss.ravel(),
        max_loading_percent=100 * summary.loading.ravel(),
        most_loaded=labelled(solved.network.branches.index, summary.most_loaded.ravel()),
        min_vm_pu=summary.min_vm.ravel(),
        max_vm_pu=summary.max_vm.ravel(),
        deviation_hz=solved.network.frequency_hz * widest,
        unserved_mw=unserved,
        spill_mw=spill,
    )


def _relief(solved: Solved, kind: str) -> Floats:
    """(T, K) in MW. The audit has seen the states that the point does not hold."""
    total, held = state_totals(solved, kind), getattr(solved.point, kind)
    total[held.period, held.state] = solved.problem.base_mva * held.values.sum(axis=1)
    return total


def _fixed_generation(solved: Solved) -> Floats:
    """(T, K): that of the buses that are on."""
    fixed, topologies = solved.fixed_generation, solved.problem.topologies
    on, period = topologies.bus_on, np.arange(len(fixed))
    total = np.tile(fixed @ on.base, (topologies.states_per_period, 1))
    first = topologies.row(period, 0)
    for row in np.unique(first):
        changes = slice(on.start[row], on.start[row + topologies.states_per_period])
        state, bus, periods = on.state[changes] - row, on.element[changes], period[first == row]
        np.subtract.at(total, (state[:, None], periods), fixed[periods][:, bus].T)
    return total.T


def worst_loading(solved: Solved) -> pd.DataFrame:
    branches, highest = solved.network.branches, solved.summary.highest_loading
    period, branch = every(*highest.value.shape)
    return solved.table(
        period,
        np.maximum(highest.state.ravel(), 0),
        **identity(branches, "branch", branch),
        loading_percent=100 * highest.value.ravel(),
        base_loading_percent=States(solved, states=slice(1)).loading.ravel(),
        **end_buses(branches, branch),
    )


def worst_voltage(solved: Solved) -> pd.DataFrame:
    buses, lowest, highest = (
        solved.network.buses,
        solved.summary.lowest_vm,
        solved.summary.highest_vm,
    )
    period, bus = every(solved.problem.period_count, len(buses))
    node = buses["node"].to_numpy()
    return solved.table(
        period,
        None,
        **identity(buses, "bus", bus),
        base_vm_pu=States(solved, states=slice(1)).supplied_vm.ravel(),
        min_vm_pu=lowest.value[:, node].ravel(),
        min_contingency=labelled(solved.state_names, lowest.state[:, node].ravel()),
        max_vm_pu=highest.value[:, node].ravel(),
        max_contingency=labelled(solved.state_names, highest.state[:, node].ravel()),
    )
