"""The kernels take one network at a time, so states go together where their taps stand alike."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...data.point import StateValues
from ...data.problem import Problem
from ...kernels.circuit import by_coordinate
from .arrays import FlowGrid, FlowStates


def tap_groups(
    problem: Problem, grid: FlowGrid, states: FlowStates, values: StateValues
) -> Iterator[tuple[Any, FlowGrid, FlowStates]]:
    """Each group's rows, network and states. What the caller writes in these reaches `states`."""
    if not len(problem.taps):
        yield slice(None), grid, states
        return
    labels = np.column_stack([values.period, values.tap])
    _, firsts, group = np.unique(labels, axis=0, return_index=True, return_inverse=True)
    for number, first in enumerate(firsts):
        rows, one = np.flatnonzero(group == number), values.take([first])
        y = one.branch_admittances(problem)[0]
        own = grid._replace(
            admittance=by_coordinate(y[:, [0, 1, 3, 2]]).reshape(-1, 4),
            power=grid.power[one.period],
            current=grid.current[one.period],
            impedance=grid.impedance[one.period] + by_coordinate(one.switched_shunts(problem)),
        )
        part = FlowStates._make(whole[rows] for whole in states)
        yield rows, own, part._replace(period=0 * part.period)
        for whole, solved in zip(states, part, strict=True):
            whole[rows] = solved
