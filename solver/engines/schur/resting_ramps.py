"""Leave a ramp out of the barrier, and its unit out of the chain there, until it is nearly met.

The barrier gives every ramp a weight, however far it is from binding, and each unit with such a
weight takes a row of two dense matrices. A resting ramp's slack has no bounds, so it has no weight.
"""

import numpy as np

from ...data.problem import Floats
from ...model.program import Program
from ...model.rows import RowKind
from .vectors import Box

# Shares of a ramp. Once a resting one is used to the first, all that are used to the second wake.
_ALARMING_USE, _WAKING_USE = 0.6, 0.4
_PERIODS_AROUND = 2  # they wake too, since a unit that is held back has to move sooner or later
_WOKEN_USE = 0.9  # the most that a slack is given, however far its row has gone
_DENSE_WORK = 500  # rows cubed over buses, below which a chain costs little beside its states


class RestingRamps:
    """`needed` marks the hub's (periods, slots) for the chain. Every rank has the same."""

    def __init__(self, program: Program, box: Box) -> None:
        layout, layer, self._box = program.layout, program.layers[0], box
        rows, slots = layout.hub_rows, layout.hub_slots
        self.needed = np.ones(layout.hub_shape, bool)
        place = program.hub_position - layout.hub.start
        row, term = np.nonzero(place >= 0)
        slot = place[row, term] % max(len(slots), 1)
        can_rest = slots < program.problem.unit_count
        can_rest[slot[((rows.kind != RowKind.RAMP) | (rows.upper <= rows.lower))[row]]] = False
        # Links and linearised limits keep every unit in the dense matrices anyway.
        can_rest &= not program.state_set.link_states
        can_rest &= len(slots) ** 3 > _DENSE_WORK * program.problem.bus_count
        row = np.unique(row[can_rest[slot]])
        self._can_rest, self._resting = can_rest, np.zeros(len(row), bool)
        self._ends = np.where(place[row, :2] >= 0, place[row, :2], place[row, 1::-1]).T
        self._entries = program.hub_rows.start + row - layer.rows.start + layer.entries.start
        self._bounds = np.array([box.lower[self._entries], box.upper[self._entries]])

    def __len__(self) -> int:
        return int(self._resting.sum())

    def begin(self, rest: bool) -> bool:
        """False if no ramp can ever rest."""
        box, entries = self._box, self._entries
        self._resting[:], self.needed[:, self._can_rest] = rest, not rest
        box.lower[entries], box.upper[entries] = (-np.inf, np.inf) if rest else self._bounds
        return len(entries) > 0

    def wake(self, w: Floats, barrier: float) -> bool:
        """Give their bounds back to the ramps that `w` nears, and say if there are any."""
        box, entries, (lower, upper) = self._box, self._entries, self._bounds
        use = abs(2 * w[entries] - lower - upper) / (upper - lower) * self._resting
        if not (use > _ALARMING_USE).any():
            return False
        near = np.zeros_like(self.needed)
        near.ravel()[self._ends[:, use > _WAKING_USE]] = True
        for _ in range(_PERIODS_AROUND):
            near[1:] |= near[:-1]
            near[:-1] |= near[1:]
        self.needed |= near
        woken = self._resting & self.needed.ravel()[self._ends].all(axis=0)
        entries, lower, upper = entries[woken], lower[woken], upper[woken]
        margin = (1 - _WOKEN_USE) / 2 * (upper - lower)
        w[entries] = np.clip(w[entries], lower + margin, upper - margin)
        box.lower[entries], box.upper[entries] = lower, upper
        box.lower_dual[entries] = barrier / (w[entries] - lower)
        box.upper_dual[entries] = barrier / (upper - w[entries])
        self._resting &= ~woken
        return True
