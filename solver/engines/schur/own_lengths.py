"""Let each period go as far along a step as its own bounds allow.

Under one length, whichever period is blocked holds up all the others, and a long horizon always has
one. Periods touch only through linear rows, and what unequal lengths leave of those is made up by
the next step.
"""

import numpy as np
from numpy.typing import NDArray

from ...data.problem import Floats
from ...kernels.lanes import WIDTH, inlined, kernel
from ...model.program import Program
from .barrier import boundary_fraction
from .vectors import Aims, Box, Step

_WORTH_IT = 1.3  # the typical period's length over the shortest
_SEAM_SHARE = 0.3  # of the worst violation, which unequal lengths may add to a ramp or a store

Periods = NDArray[np.int32]  # one for each entry of a long vector, so kept narrow


class OwnLengths:
    """Every rank takes part in each call."""

    def __init__(self, program: Program, box: Box) -> None:
        self._ranks, self._box = program.ranks, box
        self._of_entry, self._of_row = _periods(program)
        row, column, value = program.hub_terms
        back = self._of_entry[column] < self._of_row[row]
        self._seams = self._of_row[row[back]], column[back], value[back]
        states = np.zeros(program.problem.period_count)
        states[program.state_set.period] = 1
        program.ranks.sum_in_place(states)
        self._present = states > 0

    def could_help(self, shared: float) -> bool:
        return bool(self._present.sum() > 1 and shared * _WORTH_IT < 1)

    def lengths(
        self, point: Floats, step: Floats, aims: Aims, barrier: float, violation: float
    ) -> Floats | None:
        """(2, periods): the primal and the dual. None if the shortest would do about as well."""
        over = np.zeros((2, len(self._present)))
        _overshoots(self._box, aims, point, step, barrier, self._of_entry, over)
        over.ravel()[:] = self._ranks.reduce([], over.ravel().tolist())[1]
        fraction = boundary_fraction(barrier)
        lengths = fraction / np.maximum(over, fraction)
        lengths[0] = self._evened(lengths[0], step, _SEAM_SHARE * violation)
        gains = np.median(lengths[:, self._present], axis=1) / lengths.min(axis=1)
        return lengths if gains.max() > _WORTH_IT else None

    def typical(self, lengths: Floats) -> float:
        return float(np.median(lengths[0, self._present]))

    def _evened(self, lengths: Floats, step: Floats, allowed: float) -> Floats:
        """The longest that leave no row between two periods further off than `allowed`."""
        period, column, value = self._seams
        moved = np.full(len(lengths), 1e-300)
        np.maximum.at(moved, period, abs(value * step[column]))
        rise = np.cumsum(np.minimum(allowed, moved) / moved)
        ahead = np.minimum.accumulate(lengths - rise) + rise
        behind = np.minimum.accumulate((lengths + rise)[::-1])[::-1] - rise
        return np.clip(np.minimum(ahead, behind), lengths.min(), lengths)

    def shorten(self, lengths: Floats, point: Floats, barrier: float, old: Step, new: Step) -> None:
        """Fill `new`, so that all of it is as much of `old` as `lengths` say."""
        _shorten(
            self._box, old.aims, point, old.w, barrier, self._of_entry, lengths, new.w, new.aims
        )
        _scale(old.multipliers, self._of_row, lengths[0], new.multipliers)


def _periods(program: Program) -> tuple[Periods, Periods]:
    """Of each entry of `w`, and of each row."""
    layout, cuts = program.layout, program.state_set.cuts
    lanes = np.zeros(program.circuit.chunks * WIDTH, np.int32)
    lanes[: len(program.state_set.period)] = program.state_set.period

    def packed(items: int) -> Periods:
        return lanes.reshape(-1, 1, WIDTH).repeat(items, axis=1).ravel()

    entry, row = np.zeros(program.size, np.int32), np.zeros(program.row_count, np.int32)
    entry[: layout.voltage_count] = row[program.balances] = packed(program.circuit.coordinates)
    entry[layout.voltage_count : layout.hub.stop] = program.variables.locate(layout.ids)[0]
    row[program.limits], row[program.links] = (
        packed(program.circuit.limits),
        layout.link_rows.period,
    )
    row[program.relaxed] = entry[program.relaxed_position]
    row[program.hub_rows], row[program.cuts] = layout.hub_rows.period, cuts.period if cuts else 0
    for layer in program.layers:
        entry[layer.entries] = row[layer.rows]
    for shared in program.shared_slacks:
        entry[shared.entries] = row[shared.first]
    return entry, row


@kernel
def _overshoots(
    box: Box, aims: Aims, w: Floats, step: Floats, barrier: float, period: Periods, over: Floats
) -> None:
    """How many times the step overshoots a bound, and a dual's zero, in each period."""
    for i in range(len(w)):
        primal = dual = 0.0
        if box.lower_dual[i] > 0:
            gap = w[i] - box.lower[i]
            primal = -step[i] / gap
            dual = 1 - primal - (barrier + aims.lower[i]) / (box.lower_dual[i] * gap)
        if box.upper_dual[i] > 0:
            gap = box.upper[i] - w[i]
            primal = max(primal, step[i] / gap)
            dual = max(dual, 1 - (step[i] + (barrier + aims.upper[i]) / box.upper_dual[i]) / gap)
        if primal > over[0, period[i]]:
            over[0, period[i]] = primal
        if dual > over[1, period[i]]:
            over[1, period[i]] = dual


@kernel
def _shorten(
    box: Box, aims: Aims, w: Floats, step: Floats, barrier: float, period: Periods, lengths: Floats,
    new_step: Floats, new_aims: Aims,
) -> None:  # fmt: skip
    """The new aims are those that take each dual by its own period's dual length."""
    for i in range(len(w)):
        primal, dual = lengths[0, period[i]], lengths[1, period[i]]
        new_step[i], ahead = primal * step[i], (primal - dual) * step[i]
        new_aims.lower[i] = _aim(
            w[i] - box.lower[i], ahead, box.lower_dual[i], aims.lower[i], dual, barrier
        )
        new_aims.upper[i] = _aim(
            box.upper[i] - w[i], -ahead, box.upper_dual[i], aims.upper[i], dual, barrier
        )


@kernel
def _scale(values: Floats, period: Periods, lengths: Floats, out: Floats) -> None:
    for i in range(len(values)):
        out[i] = lengths[period[i]] * values[i]


@inlined
def _aim(gap: float, ahead: float, dual: float, aim: float, length: float, barrier: float) -> float:
    return length * aim + (1 - length) * (gap * dual - barrier) + dual * ahead if dual > 0 else 0.0
