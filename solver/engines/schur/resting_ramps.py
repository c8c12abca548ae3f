"""Leave a unit's ramps out of the barrier, and the unit out of the chain, until it nears one.

The barrier gives every ramp a weight, however far it is from binding, and each unit with such a
weight takes a row of every dense matrix. A resting ramp's slack has no bounds, so it has no weight.
"""

import numpy as np

from ...data.problem import Bools, Floats
from ...model.program import Program
from ...model.rows import RowKind
from .vectors import Box

# Shares of a ramp. Once a resting unit uses the first, all that use the second wake with it.
_ALARMING_USE, _WAKING_USE = 0.6, 0.4
_WOKEN_USE = 0.9  # the most that a slack is given, however far its row has gone
_DENSE_WORK = 500  # rows cubed over buses, below which a chain costs little beside its states


class RestingRamps:
    """`tied` marks the hub's slots that are in the chain. All of this is the same on every rank."""

    def __init__(self, program: Program, box: Box) -> None:
        layout, layer, self._box = program.layout, program.layers[0], box
        self.tied = np.ones(len(layout.hub_slots), bool)
        place = program.hub_position - layout.hub.start
        row, term = np.nonzero(place >= 0)
        slot = place[row, term] % max(len(self.tied), 1)
        can_rest = layout.hub_slots < program.problem.unit_count
        rows = layout.hub_rows
        can_rest[slot[((rows.kind != RowKind.RAMP) | (rows.upper <= rows.lower))[row]]] = False
        # Links and linearised limits keep every unit in the dense matrices anyway.
        can_rest &= not program.state_set.link_states
        can_rest &= len(self.tied) ** 3 > _DENSE_WORK * program.problem.bus_count
        row, first = np.unique(row[can_rest[slot]], return_index=True)
        self._slot = slot[can_rest[slot]][first]
        self._entries = program.hub_rows.start + row - layer.rows.start + layer.entries.start
        self._bounds = np.array([box.lower[self._entries], box.upper[self._entries]])
        self._resting: Bools = np.zeros(len(row), bool)

    def __len__(self) -> int:
        return int(self._resting.sum())

    def begin(self, rest: bool) -> None:
        box, entries = self._box, self._entries
        self._resting[:], self.tied[self._slot] = rest, not rest
        box.lower[entries], box.upper[entries] = (-np.inf, np.inf) if rest else self._bounds

    def wake(self, w: Floats, barrier: float) -> bool:
        """Give their bounds back to the units that near a ramp at `w`. True if there are any."""
        box, entries, (lower, upper) = self._box, self._entries, self._bounds
        use = abs(2 * w[entries] - lower - upper) / (upper - lower) * self._resting
        if not (use > _ALARMING_USE).any():
            return False
        self.tied[self._slot[use > _WAKING_USE]] = True
        woken = self._resting & self.tied[self._slot]
        entries, lower, upper = entries[woken], lower[woken], upper[woken]
        margin = (1 - _WOKEN_USE) / 2 * (upper - lower)
        w[entries] = np.clip(w[entries], lower + margin, upper - margin)
        box.lower[entries], box.upper[entries] = lower, upper
        box.lower_dual[entries] = barrier / (w[entries] - lower)
        box.upper_dual[entries] = barrier / (upper - w[entries])
        self._resting &= ~woken
        return True
