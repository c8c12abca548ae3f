"""The worst values by state, branch and bus, found without building the long tables."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..labels import every, identity, labelled
from ..solver.data.problem import Floats, Ints
from .solved import Solved
from .states import States


def state_table(solved: Solved) -> pd.DataFrame:
    return _joined(solved, _by_state)


def worst_loading(solved: Solved) -> pd.DataFrame:
    return _joined(solved, _by_branch)


def worst_voltage(solved: Solved) -> pd.DataFrame:
    return _joined(solved, _by_bus)


def _joined(solved: Solved, build: Callable[[States], pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([build(part) for part in States.in_parts(solved)], ignore_index=True)


def _highest(values: Floats, axis: int) -> tuple[Floats, Ints]:
    """The largest value that is not NaN and its place, raveled; NaN and -1 where all are NaN."""
    if not values.shape[axis]:
        count = int(np.prod(np.delete(values.shape, axis)))
        return np.full(count, np.nan), np.full(count, -1)
    place = np.where(np.isnan(values), -np.inf, values).argmax(axis=axis, keepdims=True)
    highest = np.take_along_axis(values, place, axis).ravel()
    return highest, np.where(np.isnan(highest), -1, place.ravel())


def _by_state(part: States) -> pd.DataFrame:
    solved = part.solved
    period, state = every(*part.vm.shape[:2])
    loading, branch = _highest(part.loading, axis=2)
    omega = solved.point.omega[part.periods].reshape(len(state), -1)
    widest = omega[np.arange(len(state)), abs(omega).argmax(axis=1)]
    return solved.table(
        part.period_numbers[period],
        state,
        generation_mw=solved.problem.base_mva * solved.point.p[part.periods].sum(axis=2).ravel(),
        fixed_generation_mw=(solved.fixed_generation[part.periods] @ part.bus_on.T).ravel(),
        load_mw=part.load_by_node().sum(axis=2).ravel(),
        loss_mw=part.flows.real.sum(axis=(2, 3)).ravel(),
        max_loading_percent=loading,
        most_loaded=labelled(solved.network.branches.index, branch),
        min_vm_pu=np.fmin.reduce(part.supplied_vm, axis=2).ravel(),
        max_vm_pu=np.fmax.reduce(part.supplied_vm, axis=2).ravel(),
        deviation_hz=solved.network.frequency_hz * widest,
    )


def _by_branch(part: States) -> pd.DataFrame:
    branches = part.solved.network.branches
    period, branch = every(len(part.vm), len(branches))
    loading, state = _highest(part.loading, axis=1)
    return part.solved.table(
        part.period_numbers[period],
        np.maximum(state, 0),
        **identity(branches, "branch", branch),
        loading_percent=loading,
        base_loading_percent=part.loading[:, 0].ravel(),
    )


def _by_bus(part: States) -> pd.DataFrame:
    solved, vm = part.solved, part.supplied_vm
    period, bus = every(len(vm), vm.shape[2])
    (lowest, lowest_in), (highest, highest_in) = _highest(-vm, axis=1), _highest(vm, axis=1)
    return solved.table(
        part.period_numbers[period],
        None,
        **identity(solved.network.buses, "bus", bus),
        base_vm_pu=vm[:, 0].ravel(),
        min_vm_pu=-lowest,
        min_contingency=labelled(solved.state_names, lowest_in),
        max_vm_pu=highest,
        max_contingency=labelled(solved.state_names, highest_in),
    )
