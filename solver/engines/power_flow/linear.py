"""Solve with the power-flow Jacobian, four states at a time, in 2x2 blocks with fixed pivots.

The matrix is never stored. Each row is worked out, reduced by the rows above it and kept, with two
right-hand sides as its last block. So L is not kept either, which halves the memory that is swept.
"""

from ...kernels.equations import coupling
from ...kernels.lanes import Lanes, inlined, kernel, view
from .arrays import FlowGrid, LaneWork
from .pattern import RowPattern


@kernel
def solve_linearised(grid: FlowGrid, pattern: RowPattern, work: LaneWork, transposed: bool) -> None:
    """In place on `step` and `response`, at the voltages of the last `evaluate`."""
    row, upper, count = view(work.row), view(work.upper), len(pattern.bus)
    step, response = view(work.step), view(work.response)
    for pivot in range(count):
        at, own, last = 2 * pattern.bus[pivot], 4 * pivot, 4 * count
        _assemble_row(grid, pattern, work, pivot, transposed)
        row[last], row[last + 1] = step[at], response[at]
        row[last + 2], row[last + 3] = step[at + 1], response[at + 1]
        for entry in range(pattern.lower_start[pivot], pattern.lower_start[pivot + 1]):
            above = pattern.lower[entry]
            a, b, c, d = _take(row, 4 * above)
            for block in range(pattern.upper_start[above], pattern.upper_start[above + 1]):
                _subtract_product(row, 4 * pattern.upper[block], a, b, c, d, upper, 4 * block)
        a, b, c, d = _take(row, own)
        scale = 1 / (a * d - b * c)
        a, b, c, d = d * scale, -b * scale, -c * scale, a * scale
        for block in range(pattern.upper_start[pivot], pattern.upper_start[pivot + 1]):
            e, f, g, h = _take(row, 4 * pattern.upper[block])
            upper[4 * block], upper[4 * block + 1] = a * e + b * g, a * f + b * h
            upper[4 * block + 2], upper[4 * block + 3] = c * e + d * g, c * f + d * h
    _substitute_back(pattern, work)


@inlined
def _take(blocks: Lanes, at: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A block, which is left at zero for the next row."""
    taken = blocks[at], blocks[at + 1], blocks[at + 2], blocks[at + 3]
    blocks[at] = blocks[at + 1] = blocks[at + 2] = blocks[at + 3] = 0.0
    return taken


@inlined
def _subtract_product(
    target: Lanes, at: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes, source: Lanes, first: int
) -> None:
    e, f, g, h = source[first], source[first + 1], source[first + 2], source[first + 3]
    target[at], target[at + 1] = target[at] - a * e - b * g, target[at + 1] - a * f - b * h
    target[at + 2], target[at + 3] = target[at + 2] - c * e - d * g, target[at + 3] - c * f - d * h


@inlined
def _assemble_row(
    grid: FlowGrid, pattern: RowPattern, work: LaneWork, pivot: int, transposed: bool
) -> None:
    row, voltage, phasor = view(work.row), view(work.voltage), view(work.phasors)
    current, impedance, pinned = view(work.current), view(work.impedance), view(work.pinned)
    own, y = 2 * pattern.bus[pivot], grid.admittance
    vo = voltage[own + 1]
    p_turn, p_rise = pinned[own], current[own] + 2 * impedance[own] * vo
    q_turn, q_rise = 0 * vo, pinned[own + 1] + current[own + 1] + 2 * impedance[own + 1] * vo
    for entry in range(pattern.end_start[pivot], pattern.end_start[pivot + 1]):
        end, far = pattern.end[entry], 4 * pattern.end_column[entry]
        remote, on = grid.own[end ^ 1], view(work.share)[end // 2]
        a, b = coupling(phasor, own, remote, y[end, 2], y[end, 3])
        a, b, vr = on * a, on * b, voltage[remote + 1]
        p_turn, q_turn = p_turn - b * vo * vr, q_turn + a * vo * vr
        p_rise += 2 * on * y[end, 0] * vo + a * vr
        q_rise += b * vr - 2 * on * y[end, 1] * vo
        if transposed:
            a, b = coupling(phasor, remote, own, y[end ^ 1, 2], y[end ^ 1, 3])
            a, b = on * a * vr, on * b * vr
            block = b * vo, -a * vo, a, b
        else:
            block = b * vo * vr, a * vo, -a * vo * vr, b * vo
        for place in range(4):
            row[far + place] += block[place]
    row[4 * pivot], row[4 * pivot + 3] = p_turn, q_rise
    row[4 * pivot + 1 + transposed], row[4 * pivot + 2 - transposed] = p_rise, q_turn


@inlined
def _substitute_back(pattern: RowPattern, work: LaneWork) -> None:
    upper, step, response = view(work.upper), view(work.step), view(work.response)
    for pivot in range(len(pattern.bus) - 1, -1, -1):
        last = pattern.upper_start[pivot + 1] - 1
        e, f, g, h = upper[4 * last], upper[4 * last + 1], upper[4 * last + 2], upper[4 * last + 3]
        for block in range(pattern.upper_start[pivot], last):
            at, u = 2 * pattern.bus[pattern.upper[block]], view(work.upper, 4 * block)
            e, g = (
                e - u[0] * step[at] - u[1] * step[at + 1],
                g - u[2] * step[at] - u[3] * step[at + 1],
            )
            f = f - u[0] * response[at] - u[1] * response[at + 1]
            h = h - u[2] * response[at] - u[3] * response[at + 1]
        at = 2 * pattern.bus[pivot]
        step[at], response[at], step[at + 1], response[at + 1] = e, f, g, h
