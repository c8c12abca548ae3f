"""Rules that switch at a unit's limit: saturating droop, and voltages held up to reactive limits.

Such a row may fall short only if its units are at their upper limit, and overshoot only if they
are at their lower. Each row takes a side. On side 0 its excess has a price. On side 1 or -1 it is
free that way, and the units' distance from that limit has the price instead. These penalties are
exact, so once the sides and prices fit, the rule holds with nothing smoothed.
"""

import numpy as np

from ..data.problem import Bools, Floats, Ints
from .row_blocks import RowBlocks
from .rows import RowKind
from .unit_limits import UnitLimits

# About how much reactive power a unit of voltage takes. Too low a guess favours side 0, safely.
_REACTIVE_PER_VOLTAGE = 10.0
_IN_USE = 1 / 30  # a priced slack is above zero once its bound's dual is this share of the price
_AT_BOUND = 0.03  # a gap below this many times its dual is closed
_AT_LIMIT = 0.1  # and so is one below this share of the excess
_LEAST_GAIN = 2e-3  # of the system price, for a change of side at a corner
_PRICE_STEP = 10.0


class LimitSides:
    """`attach` gives it the program's vectors, whose slope and curvature it then keeps up."""

    def __init__(self, blocks: RowBlocks, link_position: Ints, highest_price: float) -> None:
        layout, form = blocks.layout, blocks.problem.formulation
        links = layout.link_rows
        droops = (links.kind == RowKind.LINK) & (links.coefficient[:, 2] != 0)
        holds = (links.kind == RowKind.SET_POINT) & (links.state > 0)
        which = np.flatnonzero((droops & form.droop_saturation) | holds)
        self.rows, holds = blocks.links.start + which, holds[which]
        self._scale = np.where(holds, _REACTIVE_PER_VOLTAGE, 1.0)
        # With a theta, a unit may leave its limit for the square of the distance.
        self._theta = links.weight[which] * blocks.cost_scale
        self._squared = np.isfinite(self._theta)
        self._row_of, member = _members(blocks, which, holds, link_position)
        self._limits = UnitLimits(blocks, member, link_position)
        reachable = np.isfinite([self._by_row(side) for side in self._limits.value])
        self._short = blocks.slacks.add(self.rows, np.where(reachable[0], -np.inf, 0.0), 0.0)
        self._over = blocks.slacks.add(self.rows, 0.0, np.where(reachable[1], np.inf, 0.0))
        self.side, self._price = np.zeros(len(which), np.int64), np.zeros(len(which))
        self._switches, self._highest = np.zeros(len(which), np.int64), highest_price
        self.priced = np.r_[self._short, self._over, self._limits.every_position]
        self.constant_cost, self.is_settled = 0.0, False

    def attach(self, curvature: Floats, slope: Floats, exact_penalty: Floats) -> None:
        self._curvature, self._slope, self._exact = curvature, slope, exact_penalty

    def excess(self, w: Floats) -> Floats:
        return w[self._short] + w[self._over]

    def allowed_excess(self, w: Floats) -> Floats:
        return w[self._short] * (self.side > 0) + w[self._over] * (self.side < 0)

    def largest_penalty(self, w: Floats) -> float:
        """Of any one row, at the present sides and prices."""
        gap = np.where(self._squared, 0.0, np.where(self.side > 0, *self._gaps(w)))
        excess = abs(self.excess(w) - self.allowed_excess(w)) * self._scale
        return float((self._price * (excess + np.where(self.side == 0, 0.0, gap))).max(initial=0))

    @property
    def choice(self) -> tuple[Ints, Floats]:
        return self.side.copy(), self._price.copy()

    @choice.setter
    def choice(self, choice: tuple[Ints, Floats]) -> None:
        self.side[:], self._price[:] = choice
        self.raise_prices(0.0)

    def start_at(self, w: Floats, row_values: Floats) -> None:
        """Take the sides that a starting point is on, and forget the prices."""
        self._limits.choose(w)
        value, gaps = row_values[self.rows] * self._scale, self._gaps(w)
        self.side[:] = np.select([-value > gaps[0] + 1e-6, value > gaps[1] + 1e-6], [1, -1], 0)
        self.side *= gaps.min(axis=0) < 1e-4
        self._price[:], self._switches[:] = 0, 0

    def raise_prices(self, least: float) -> None:
        np.clip(self._price, min(least, self._highest), self._highest, self._price)
        side, price = self.side, self._price * self._scale
        self._slope[self._short] = self._exact[self._short] = -price * (side != 1)
        self._slope[self._over] = self._exact[self._over] = price * (side != -1)
        row = self._row_of
        squared = (self._squared & (side != 0))[row]
        limit = np.where(side[row] > 0, *self._limits.value)[squared]
        member, every = np.where(side[row] > 0, *self._limits.position), self._limits.every_position
        self._exact[every] = self._slope[every] = 0
        self._exact[member] = -(side * self._price)[row] * ~squared
        self._slope[member], self._curvature[member] = self._exact[member], 0
        self._curvature[member[squared]] = 2 * self._theta[row][squared]
        self._slope[member[squared]] = -2 * self._theta[row][squared] * limit
        self.constant_cost = float(self._theta[row][squared] @ limit**2)

    def review(
        self, w: Floats, row_values: Floats, multipliers: Floats, duals: tuple[Floats, Floats],
        allowed: float,
    ) -> tuple[bool, bool]:  # fmt: skip
        """Change sides and raise prices after a solve; say if any did, and if a rule is broken.

        `duals` are the upper and the lower bounds'. A row at a corner, which meets its
        rule on two sides, changes if its multipliers say that the other is cheaper.
        """
        side, price, force = self.side, self._price, multipliers[self.rows] / self._scale
        moved = self._limits.choose(w, duals, self._exact)
        turned = (np.where(side[self._row_of] > 0, *moved) & (side[self._row_of] != 0)).any()
        value = np.where(self._squared, row_values[self.rows], self.excess(w)) * self._scale
        toward = np.where(
            side == 0, np.where(np.where(self._squared, value, force) < 0, 1, -1), side
        )
        gap, beyond = np.where(toward > 0, *self._gaps(w)), -toward * value
        count = np.bincount(self._row_of, minlength=len(side))
        dual = np.where(toward > 0, *(self._by_row(d) / count for d in self._limits.duals(duals)))
        gain = -toward * force  # of more excess that way

        excess_used = np.where(side == 0, abs(force), -gain) > (1 - _IN_USE) * price
        gap_used = (side != 0) & (dual < _IN_USE * price) & ~self._squared
        switch = np.where(
            side == 0, gap < np.where(self._squared, 1, _AT_LIMIT) * beyond, gap_used | excess_used
        )
        switch |= self._squared & (side != 0) & (gap > beyond)
        enters = (gap < _AT_BOUND * dual) & (gain > _LEAST_GAIN)
        leaves = (beyond < -_AT_BOUND * gain) & (dual < price - _LEAST_GAIN)
        switch |= np.where(side == 0, enters, leaves) & ~self._squared & (self._switches < 3)
        excess = self.excess(w)
        room = np.where(excess < 0, *self._gaps(w))
        off_rule = np.minimum(abs(excess), room) * ~(self._squared & (side != 0)) > allowed
        broken = excess_used | gap_used | off_rule

        dearer = broken & (~switch | (self._switches >= 2)) & (price < self._highest)
        self._switches += switch
        side[switch] = np.where(side == 0, toward, 0)[switch]
        price[dearer] *= _PRICE_STEP
        changed = bool(turned or (switch | dearer).any())
        return changed, bool((broken & (off_rule | np.isinf(allowed))).any())

    def _gaps(self, w: Floats) -> Floats:
        """(2, rows): the units' distance from their upper limits, and from their lower."""
        return np.array([self._by_row(gaps) for gaps in self._limits.gaps(w)])

    def _by_row(self, values: Floats) -> Floats:
        return np.bincount(self._row_of, values, len(self.rows)).astype(float)


def _members(
    blocks: RowBlocks, which: Ints, holds: Bools, link_position: Ints
) -> tuple[Ints, Ints]:
    """The variables whose limits each row switches at: a unit's p, or a bus's controlling q."""
    layout, problem = blocks.layout, blocks.problem
    links, units, droops = layout.link_rows, problem.units, np.flatnonzero(~holds)
    position = layout.position[:, problem.unit_count : 2 * problem.unit_count]
    is_after = (layout.state_set.state > 0)[:, None] & holds.any()
    state, unit = np.nonzero((position >= 0) & units.controls_voltage & is_after)
    held = which[holds]
    own_state = layout.state_index(links.period[held], links.state[held])
    keys = own_state * problem.bus_count + links.unit[held]
    row = np.flatnonzero(holds)[np.searchsorted(keys, state * problem.bus_count + units.bus[unit])]
    return np.r_[droops, row], np.r_[link_position[which[droops], 0], position[state, unit]]
