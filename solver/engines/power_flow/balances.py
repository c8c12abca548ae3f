"""Put states into lanes, and evaluate their power balances."""

import math

from ...kernels.equations import coupling, fill_phasors
from ...kernels.lanes import inlined, kernel, view
from .arrays import PINNED, FlowGrid, FlowStates, LaneWork
from .controls import set_clamp, take_side


@kernel
def load_state(grid: FlowGrid, states: FlowStates, work: LaneWork, row: int, lane: int) -> None:
    period, island = states.period[row], states.island[row]
    power, current, impedance = grid.power[period], grid.current[period], grid.impedance[period]
    for at in range(len(power)):
        on = island[at // 2] >= 0
        work.power[at, lane], work.current[at, lane] = on * power[at], on * current[at]
        work.impedance[at, lane] = on * impedance[at]
        work.pinned[at, lane], work.counted[at, lane] = PINNED * (not on), 1.0 * on
        work.supply[at, lane] = work.pickup[at, lane] = 0.0
    for at in range(states.relief.shape[1]):
        work.power[at, lane] -= states.relief[row, at]
    for branch in range(len(work.share)):
        work.share[branch, lane] = states.share[row, branch]
    for unit in range(len(grid.unit_bus)):
        part = work.impedance if grid.is_shunt[unit] else work.power
        part[2 * grid.unit_bus[unit] + 1, lane] -= states.q_fixed[row, unit]
    _load_voltages(grid, states, work, row, lane)
    for place in range(len(grid.controlled)):
        work.releases[place, lane], work.susceptance[place, lane] = 0, 0.0
        if not math.isnan(states.set_point[row, place]):
            take_side(grid, states, work, row, lane, place, states.side[row, place])
    for bus in range(states.clamp.shape[1]):
        work.unclamped[bus, lane] = 0
        if states.clamp[row, bus]:
            set_clamp(states, work, row, lane, bus, states.clamp[row, bus])


@inlined
def _load_voltages(grid: FlowGrid, states: FlowStates, work: LaneWork, row: int, lane: int) -> None:
    """Turn each island to its first reference. Where weights share the imbalance, only it holds."""
    island, vm, va, turn = states.island[row], states.vm[row], states.va[row], work.by_island
    unset, shared = math.inf, -2
    for number in range(len(turn)):
        turn[number], work.anchor[number, lane] = unset, -1
    for unit in range(len(grid.unit_bus)):
        if states.weight[row, unit] > 0:
            work.anchor[island[grid.unit_bus[unit]], lane] = shared
    for bus in range(len(island)):
        if states.reference[row, bus] and turn[island[bus]] == unset:
            turn[island[bus]] = grid.reference_angle[bus] - va[bus]
    for bus in range(len(island)):
        on = island[bus] >= 0
        work.voltage[2 * bus, lane] = va[bus] + turn[island[bus]] if on else 0.0
        work.voltage[2 * bus + 1, lane] = vm[bus] if on else 1.0
        if states.reference[row, bus] and work.anchor[island[bus], lane] < 0:
            work.voltage[2 * bus, lane] = grid.reference_angle[bus]
            work.pinned[2 * bus, lane] = PINNED
            if work.anchor[island[bus], lane] == shared:
                work.anchor[island[bus], lane] = bus
            else:
                work.counted[2 * bus, lane] = 0.0


@kernel
def evaluate(grid: FlowGrid, work: LaneWork) -> None:
    """Fill `phasors` and `drawn`."""
    count, y = len(work.voltage), grid.admittance
    fill_phasors(work.voltage, 0, count, work.phasors)
    voltage, phasor, drawn = view(work.voltage), view(work.phasors), view(work.drawn)
    power, current, impedance = view(work.power), view(work.current), view(work.impedance)
    share = view(work.share)
    for at in range(count):
        drawn[at] = power[at] + voltage[at | 1] * (current[at] + impedance[at] * voltage[at | 1])
    for end in range(len(y)):
        own, remote = grid.own[end], grid.own[end ^ 1]
        a, b = coupling(phasor, own, remote, y[end, 2], y[end, 3])
        vo, vr = voltage[own + 1], voltage[remote + 1]
        drawn[own] += share[end // 2] * vo * (y[end, 0] * vo + a * vr)
        drawn[own + 1] += share[end // 2] * vo * (b * vr - y[end, 1] * vo)
