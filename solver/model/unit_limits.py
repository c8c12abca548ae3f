"""Which bound is a unit's limit, for the rules that switch there.

A line of a capability curve is a row whose slack moves with q and has the line's bound. So on each
side, the limit is the nearest of the unit's own bound and those slacks' bounds.
"""

import numpy as np

from ..data.problem import Bools, Floats, Ints
from .row_blocks import RowBlocks
from .rows import RowKind

_SIGN = np.array([[1.0], [-1.0]])
_GAP_PER_DUAL = 1e-5  # at a corner, the bound that is pressed hardest counts as the nearest


class UnitLimits:
    """`position` and `value` are (2, members): each upper limit in `w`, then each lower."""

    def __init__(self, blocks: RowBlocks, member: Ints, link_position: Ints) -> None:
        links, first_layer = blocks.layout.link_rows, blocks.slacks.layers[0]
        self.position = np.array([member, member])
        self.value = np.array(blocks.slacks.variable_bounds(member)[::-1])
        place = np.full(blocks.layout.count + 1, -1)
        place[member] = np.arange(len(member))
        # A row whose first term is not q limits p, at which only droop switches.
        is_line = (links.kind == RowKind.CAPABILITY) & (link_position[:, -1] >= 0)
        rows = np.flatnonzero(is_line & (place[link_position[:, 0]] >= 0))
        is_lower = np.isfinite(links.lower[rows])
        self._line_of = is_lower * len(member) + place[link_position[rows, 0]]
        self._lines = first_layer.entries.start + blocks.links.start + rows - first_layer.rows.start
        self.every_position = np.r_[member, self._lines]
        own = np.unique(self._line_of)
        self._owner = np.r_[own, self._line_of]
        self._position = np.r_[self.position.ravel()[own], self._lines]
        bounds = np.where(is_lower, links.lower[rows], links.upper[rows])
        self._value, self._member = np.r_[self.value.ravel()[own], bounds], member
        self._sign = np.where(self._owner < len(member), 1.0, -1.0)
        self._take_least(self._sign * self._value)

    def gaps(self, w: Floats) -> Floats:
        return _SIGN * (self.value - w[self.position])

    def duals(self, duals: tuple[Floats, Floats]) -> Floats:
        """(2, members): those of all the bounds on a side together."""
        total = np.array([side[self._member] for side in duals])
        by_line = np.where(self._line_of < len(self._member), *(d[self._lines] for d in duals))
        np.add.at(total.reshape(-1), self._line_of, by_line)
        return total

    def choose(
        self, w: Floats, duals: tuple[Floats, Floats] | None = None, price: Floats | None = None
    ) -> Bools:
        """Take the nearest bounds, and say which limits moved. `price` is a part of the duals."""
        gap, before = self._sign * (self._value - w[self._position]), self.position.copy()
        if duals is not None and price is not None:
            dual = np.where(self._sign > 0, *(side[self._position] for side in duals))
            gap -= _GAP_PER_DUAL * np.clip(dual - abs(price[self._position]), -1, 1)
        self._take_least(gap)
        return self.position != before

    def _take_least(self, gap: Floats) -> None:
        order = np.lexsort((gap, self._owner))
        owner, first = np.unique(self._owner[order], return_index=True)
        self.position.flat[owner] = self._position[order[first]]
        self.value.flat[owner] = self._value[order[first]]
