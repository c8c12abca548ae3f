"""What the units of one state do by themselves: share an imbalance, and hold their voltages."""

import math

from ...data.problem import Ints
from ...kernels.lanes import inlined, kernel
from .arrays import PINNED, FlowGrid, FlowStates, LaneWork

_REACTIVE_MARGIN, _VOLTAGE_MARGIN, _CLAMP_MARGIN = 1e-7, 1e-8, 5e-6
# Beyond the nose of its curve a bus would leave and regain its limit for ever. After this many
# returns it keeps its voltage, and so shows how much reactive power is lacking.
_MOST_RELEASES = 4


@kernel
def share_imbalance(
    grid: FlowGrid, states: FlowStates, work: LaneWork, row: int, lane: int
) -> None:
    """Each weighted unit takes its part until it reaches a limit, and the rest is left over."""
    bus, island, weight = grid.unit_bus, states.island[row], states.weight[row]
    p, p_set, low, high = states.p[row], states.p_set[row], states.p_low[row], states.p_high[row]
    supply, pickup, anchors = work.supply, work.pickup, work.anchor[:, lane]
    for unit in range(len(bus)):
        supply[2 * bus[unit], lane] = pickup[2 * bus[unit], lane] = 0.0
        p[unit] = p_set[unit]
    for node in range(len(island) if grid.spreads else 0):
        supply[2 * node, lane] = pickup[2 * node, lane] = 0.0
    for number in range(len(anchors)):
        if anchors[number] < 0:
            continue
        wanted, level, slope = states.imbalance[row, number], 0.0, 0.0
        left = wanted
        # The total is concave in the level's size, so Newton's steps end exactly on it.
        for _ in range(len(bus) + 1):
            left, slope = wanted, 0.0
            for unit in range(len(bus)):
                if weight[unit] > 0 and island[bus[unit]] == number:
                    p[unit] = min(max(p_set[unit] + weight[unit] * level, low[unit]), high[unit])
                    left -= p[unit] - p_set[unit]
                    if p[unit] < high[unit] if wanted >= 0 else p[unit] > low[unit]:
                        slope += weight[unit]
            if slope == 0 or abs(left) <= 1e-12 * (1 + abs(wanted)):
                break
            level += left / slope
        states.level[row, number] = level
        supply[2 * anchors[number], lane] = left if slope == 0 else 0.0
        pickup[2 * anchors[number], lane] = 1.0 if slope == 0 else 0.0
        if grid.spreads and slope == 0:
            _spread(work, island, lane, number, left)
        for unit in range(len(bus)):
            has_room = p[unit] < high[unit] if wanted >= 0 else p[unit] > low[unit]
            if weight[unit] > 0 and island[bus[unit]] == number and has_room:
                pickup[2 * bus[unit], lane] += weight[unit] / slope
    for unit in range(len(bus)):
        supply[2 * bus[unit], lane] += p[unit]


@inlined
def _spread(work: LaneWork, island: Ints, lane: int, number: int, left: float) -> None:
    share = 1 / (island == number).sum()
    for bus in range(len(island)):
        if island[bus] == number:
            work.supply[2 * bus, lane], work.pickup[2 * bus, lane] = share * left, share


@kernel
def take_side(
    grid: FlowGrid, states: FlowStates, work: LaneWork, row: int, lane: int, place: int, side: int
) -> None:
    """A controlled bus holds its voltage, or gives all the reactive power that it can."""
    at = 2 * grid.controlled[place] + 1
    states.side[row, place] = side
    work.pinned[at, lane], work.counted[at, lane] = PINNED * (side == 0), 1.0 * (side != 0)
    limit = states.q_high[row, place] if side > 0 else states.q_low[row, place]
    work.supply[at, lane] = limit if side else 0.0
    shunts = (states.b_high[row, place] if side > 0 else states.b_low[row, place]) if side else 0.0
    more, work.susceptance[place, lane] = shunts - work.susceptance[place, lane], shunts
    work.impedance[at, lane] -= more
    work.drawn[at, lane] -= more * work.voltage[at, lane] ** 2


@kernel
def switch_sides(
    grid: FlowGrid, states: FlowStates, work: LaneWork, row: int, lane: int, least: float
) -> float:
    """Switch the buses that are on the wrong side by `least` or more; return the worst's amount."""
    worst = 0.0
    for place in range(len(grid.controlled)):
        at, side = 2 * grid.controlled[place] + 1, states.side[row, place]
        if math.isnan(states.set_point[row, place]) or work.releases[place, lane] >= _MOST_RELEASES:
            continue
        vm, needed = work.voltage[at, lane], work.drawn[at, lane]
        above = needed - states.q_high[row, place] - states.b_high[row, place] * vm * vm
        below = states.q_low[row, place] + states.b_low[row, place] * vm * vm - needed
        wrong = max(above, below) - _REACTIVE_MARGIN
        if side:
            wrong = side * (vm - states.set_point[row, place]) - _VOLTAGE_MARGIN
        worst = max(worst, wrong)
        if wrong > 0 and wrong >= least:
            work.releases[place, lane] += side != 0
            if states.clamp.shape[1]:
                states.clamp[row, at // 2] = 0
            take_side(grid, states, work, row, lane, place, 0 if side else 1 if above > 0 else -1)
    return worst


@kernel
def set_clamp(
    states: FlowStates, work: LaneWork, row: int, lane: int, bus: int, clamp: int
) -> None:
    """A clamped bus stays at a voltage limit, and its reactive balance is left to differ."""
    states.clamp[row, bus] = clamp
    work.pinned[2 * bus + 1, lane] = PINNED * (clamp != 0)
    work.counted[2 * bus + 1, lane] = 1.0 * (clamp == 0)


@kernel
def switch_clamps(
    states: FlowStates, work: LaneWork, row: int, lane: int, least: float, may_release: bool
) -> float:
    """As `switch_sides`, for buses beyond a voltage limit, or clamped without need."""
    worst = 0.0
    for bus in range(states.clamp.shape[1]):
        at, clamp, vm = 2 * bus + 1, states.clamp[row, bus], work.voltage[2 * bus + 1, lane]
        above = vm - states.vm_high[row, bus]
        wrong = work.counted[at, lane] * max(above, states.vm_low[row, bus] - vm) - _CLAMP_MARGIN
        if clamp and may_release and work.unclamped[bus, lane] < _MOST_RELEASES:
            wrong = clamp * (work.drawn[at, lane] - work.supply[at, lane]) - _REACTIVE_MARGIN
        worst = max(worst, wrong)
        if wrong > 0 and wrong >= least:
            work.unclamped[bus, lane] += clamp != 0
            set_clamp(states, work, row, lane, bus, 0 if clamp else 1 if above > 0 else -1)
    return worst
