"""Newton's iteration on four states at once.

A state stops as soon as it has converged, and the next takes its lane. So its numbers do not depend
on which states it is solved with.
"""

import math
from typing import NamedTuple

import numpy as np

from ...data.problem import Floats, Ints
from ...kernels.lanes import WIDTH, Lanes, absolute, if_less, inlined, kernel, maximum, splat, view
from .arrays import PINNED, FlowGrid, FlowStates, LaneWork
from .balances import evaluate, load_state
from .controls import share_imbalance, switch_clamps, switch_sides
from .linear import solve_linearised
from .pattern import RowPattern

_DIVERGED = 1e8
_PATIENCE = 10  # iterations without a new least mismatch
_LEAST_VOLTAGE = 0.3  # below it a solution is on the collapsed branch
_FAR_BEYOND = 0.1  # a voltage this far past its limit is clamped at once, before it collapses


class Effort(NamedTuple):
    iterations: int
    longest_step: float  # in a magnitude; an angle may move three times as far
    tolerance: float  # on the root of the sum of the squared mismatches
    switch_below: float  # the mismatch from which reactive limits are looked at
    switch_share: float  # only buses this near to the worst one switch together


@kernel
def solve_states(
    grid: FlowGrid, pattern: RowPattern, states: FlowStates, work: LaneWork, effort: Effort
) -> None:
    count, running = len(states.period), np.zeros(WIDTH)
    rows, iterations = np.zeros(WIDTH, np.int64), np.zeros(WIDTH, np.int64)
    is_checked, taken = np.zeros(WIDTH, np.bool_), 0
    least, deadline = np.zeros(WIDTH), np.zeros(WIDTH, np.int64)
    for lane in range(count, WIDTH if count else 0):  # an idle lane needs finite numbers too
        load_state(grid, states, work, 0, lane)
    while taken < count or running.any():
        for lane in range(WIDTH):
            if not running[lane] and taken < count:
                load_state(grid, states, work, taken, lane)
                rows[lane], iterations[lane], running[lane], is_checked[lane] = taken, 0, 1, False
                least[lane], taken = math.inf, taken + 1
            if running[lane] and not is_checked[lane]:
                share_imbalance(grid, states, work, rows[lane], lane)
        evaluate(grid, work)
        squares = _mismatch(work)
        for lane in range(WIDTH):
            if running[lane] and not is_checked[lane]:
                may_switch, is_checked[lane] = iterations[lane] > 0, True
                goes_on = _goes_on(
                    grid, states, work, rows[lane], lane, squares[lane], effort, may_switch
                )
                iterations[lane] += 1
                if squares[lane] < max(least[lane], effort.switch_below**2):
                    deadline[lane] = min(iterations[lane] + _PATIENCE, effort.iterations)
                    # A switch makes the mismatch jump, so that what went before says nothing.
                    may_jump = squares[lane] <= effort.switch_below**2
                    least[lane] = math.inf if may_jump else squares[lane]
                running[lane] = goes_on and iterations[lane] < deadline[lane]
        if running.all() or (taken == count and running.any()):
            _find_step(grid, pattern, states, work, rows, running)
            _take_step(states, work, rows, running, effort.longest_step)
            is_checked[:] = False


@inlined
def _mismatch(work: LaneWork) -> Lanes:
    """Put it in `step`, and return the sum of its squares."""
    step, supply, drawn = view(work.step), view(work.supply), view(work.drawn)
    counted, squares = view(work.counted), splat(0.0)
    for at in range(len(work.step)):
        step[at] = counted[at] * (supply[at] - drawn[at])
        squares += step[at] * step[at]
    return squares


@kernel
def _goes_on(
    grid: FlowGrid, states: FlowStates, work: LaneWork, row: int, lane: int,
    squares: float, effort: Effort, may_switch: bool,
) -> bool:  # fmt: skip
    """Switch buses between their set points and their limits, or keep a finished state."""
    error = math.sqrt(squares)
    if not error < _DIVERGED:
        return False
    if error > effort.switch_below:
        switch_clamps(states, work, row, lane, _FAR_BEYOND, np.bool_(False))
        return True
    wrong = switch_sides(grid, states, work, row, lane, math.inf)
    if wrong > 0 and may_switch:
        switch_sides(grid, states, work, row, lane, effort.switch_share * wrong)
    wrong += switch_clamps(states, work, row, lane, 0.0 if may_switch else math.inf, may_switch)
    for bus in range(states.clamp.shape[1]):
        if states.clamp[row, bus]:
            error = max(error, abs(_clamped_at(states, row, bus) - work.voltage[2 * bus + 1, lane]))
    for place in range(len(grid.controlled)):
        at = 2 * grid.controlled[place] + 1
        by_shunts = work.susceptance[place, lane] * work.voltage[at, lane] ** 2
        states.q_needed[row, place] = work.drawn[at, lane] + by_shunts
        if states.side[row, place] == 0 and not math.isnan(states.set_point[row, place]):
            error = max(error, abs(states.set_point[row, place] - work.voltage[at, lane]))
    if wrong > 0 or error > effort.tolerance:
        return True
    lowest = 1.0
    for bus in range(states.vm.shape[1]):
        on, vm = states.island[row, bus] >= 0, work.voltage[2 * bus + 1, lane]
        states.va[row, bus], states.vm[row, bus] = on * work.voltage[2 * bus, lane], on * vm
        lacking = work.drawn[2 * bus, lane] - work.supply[2 * bus, lane]
        states.p_lacking[row, bus] = lacking * (1 - work.counted[2 * bus, lane])
        lowest = min(lowest, vm)
    states.converged[row] = lowest > _LEAST_VOLTAGE
    return False


@inlined
def _clamped_at(states: FlowStates, row: int, bus: int) -> float:
    return (states.vm_high if states.clamp[row, bus] > 0 else states.vm_low)[row, bus]


@kernel
def _find_step(
    grid: FlowGrid, pattern: RowPattern, states: FlowStates, work: LaneWork,
    rows: Ints, running: Floats,
) -> None:  # fmt: skip
    """The step with the imbalances as they are, and the response to a change in them."""
    _mismatch(work)
    for lane in range(WIDTH):
        for place in range(len(grid.controlled) if running[lane] else 0):
            at, aim = 2 * grid.controlled[place] + 1, states.set_point[rows[lane], place]
            if states.side[rows[lane], place] == 0 and not math.isnan(aim):
                work.step[at, lane] = PINNED * (aim - work.voltage[at, lane])
        for bus in range(states.clamp.shape[1] if running[lane] else 0):
            if states.clamp[rows[lane], bus]:
                aim = _clamped_at(states, rows[lane], bus)
                work.step[2 * bus + 1, lane] = PINNED * (aim - work.voltage[2 * bus + 1, lane])
    response, pickup = view(work.response), view(work.pickup)
    for at in range(len(work.pickup)):
        response[at] = pickup[at]
    solve_linearised(grid, pattern, work, np.bool_(False))


@kernel
def _take_step(
    states: FlowStates, work: LaneWork, rows: Ints, running: Floats, longest: float
) -> None:
    """Each island's imbalance changes by what leaves its reference bus in balance."""
    changes = np.zeros(work.anchor.shape)
    for lane in range(WIDTH):
        shared = False
        for number in range(len(changes) if running[lane] else 0):
            at = 2 * work.anchor[number, lane]
            if at >= 0:
                changes[number, lane] = -work.step[at, lane] / work.response[at, lane]
                shared = True
        for at in range(len(work.step) if shared else 0):
            change = changes[states.island[rows[lane], at // 2], lane]
            work.step[at, lane] += change * work.response[at, lane]
    step, voltage, size = view(work.step), view(work.voltage), splat(longest)
    for at in range(0, len(work.step), 2):
        size = maximum(size, maximum(absolute(step[at]) / 3, absolute(step[at + 1])))
    length, moves = longest / size, view(running)[0]
    for at in range(len(work.step)):
        voltage[at] = if_less(0.0, moves, voltage[at] + length * step[at], voltage[at])
    for lane in range(WIDTH):
        for number in range(len(changes) if running[lane] else 0):
            states.imbalance[rows[lane], number] += length[lane] * changes[number, lane]
