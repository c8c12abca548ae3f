"""How one quantity of a solved state moves with the injections and the set points."""

import numpy as np

from ...data.problem import Floats
from ...kernels.lanes import WIDTH, kernel
from .arrays import PINNED, FlowGrid, FlowStates, LaneWork
from .balances import evaluate, load_state
from .controls import share_imbalance
from .linear import solve_linearised
from .pattern import RowPattern


@kernel
def solve_adjoints(
    grid: FlowGrid, pattern: RowPattern, states: FlowStates, work: LaneWork, gradients: Floats
) -> None:
    """Turn each state's gradient by its voltages into one by the injections, in place.

    At a bus that holds its voltage, the reactive entry becomes the gradient by the set point.
    """
    count, coordinates = gradients.shape
    for first in range(0, count, WIDTH):
        for lane in range(WIDTH):
            row = min(first + lane, count - 1)
            load_state(grid, states, work, row, lane)
            share_imbalance(grid, states, work, row, lane)
            for at in range(coordinates):
                work.step[at, lane], work.response[at, lane] = gradients[row, at], 0.0
            for anchor in work.anchor[:, lane]:
                if anchor >= 0:
                    work.response[2 * anchor, lane] = PINNED
        evaluate(grid, work)
        solve_linearised(grid, pattern, work, np.bool_(True))
        for lane in range(min(WIDTH, count - first)):
            _keep_balance(states, work, first + lane, lane, gradients)


@kernel
def _keep_balance(
    states: FlowStates, work: LaneWork, row: int, lane: int, gradients: Floats
) -> None:
    """More power anywhere is offset by the weighted units, so that the reference lacks none."""
    island = states.island[row]
    for number in range(len(work.by_island)):
        direct, lacking = 0.0, 0.0
        for bus in range(len(island) if work.anchor[number, lane] >= 0 else 0):
            if island[bus] == number:
                direct += work.pickup[2 * bus, lane] * work.step[2 * bus, lane]
                lacking += work.pickup[2 * bus, lane] * work.response[2 * bus, lane]
        work.by_island[number] = direct / lacking if lacking else 0.0
    for at in range(gradients.shape[1]):
        value = work.step[at, lane] - work.by_island[island[at // 2]] * work.response[at, lane]
        holds = at % 2 == 1 and work.pinned[at, lane] > 0
        gradients[row, at] = (island[at // 2] >= 0) * value * (PINNED if holds else 1.0)
