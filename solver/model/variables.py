"""One numbering for every variable, so that constraints can be stated once."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..data.point import Point
from ..data.problem import Floats, Ints, Problem
from ..data.sparse import ByState
from .merit_order import system_price

Index = Any  # an integer or an array of them; arguments broadcast

# Of the system price. It keeps a two-way DC line from wasting power that costs nothing.
_DC_LOSS_PRICE = 1e-3


class Variables:
    """Each state has p, q and omega. Each period has charge, energy, piecewise costs, controls.

    A variable's slot is its place in its period: the base case's variables, then the period's own.
    Voltages have no slot, and are numbered after the `count` others.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.price = system_price(problem)
        self._units, self._stores = problem.unit_count, len(problem.storage.unit)
        costs = problem.costs
        # The slot of the power that each piecewise cost prices, and each segment's cost.
        self.priced_slot, self.segment_cost = np.unique(
            costs.segment_reactive * self._units + costs.segment_unit, return_inverse=True
        )
        self.state_width = 2 * self._units + problem.island_count
        units, holds = problem.units, problem.formulation.hold_voltages
        controls = units.controls_voltage & (units.q_max > units.q_min).any(axis=0)
        self.controlled_buses = np.unique(
            units.bus[controls & holds & (problem.states_per_period > 1)]
        )
        before = 2 * self._stores + len(self.priced_slot)
        self.set_point_slots = self.state_width + before + np.arange(len(self.controlled_buses))
        taps, before = problem.taps, before + len(self.controlled_buses)
        # A tap's position and its movement, each times its stride.
        slots = self.state_width + before + np.arange(2 * len(taps))
        self.tap_slots, self.move_slots = slots.reshape(2, len(taps))
        every = np.arange(problem.period_count)
        self._tap_bounds = np.array(taps.bounds(every, 0 * every)) * taps.stride
        self.moving_taps = (self._tap_bounds[1] > self._tap_bounds[0]).any(axis=0)
        self.period_width = before + 2 * len(taps)
        self._states = problem.states_per_period
        self._first_period_id = problem.state_count * self.state_width
        self.count = self._first_period_id + problem.period_count * self.period_width

    def p(self, period: Index, state: Index, unit: Index) -> Ints:
        return (period * self._states + state) * self.state_width + unit

    def q(self, period: Index, state: Index, unit: Index) -> Ints:
        return self.p(period, state, self._units + unit)

    def omega(self, period: Index, state: Index, island: Index) -> Ints:
        return self.p(period, state, 2 * self._units + island)

    def vm(self, period: Index, state: Index, bus: Index) -> Ints:
        return self.count + (period * self._states + state) * self.problem.node_count + bus

    def charge(self, period: Index, store: Index) -> Ints:
        return self._first_period_id + period * self.period_width + store

    def energy(self, period: Index, store: Index) -> Ints:
        return self.charge(period, self._stores + store)

    def piecewise(self, period: Index, cost: Index) -> Ints:
        """A piecewise cost over the system price, which makes it about as large as a power."""
        return self.charge(period, 2 * self._stores + cost)

    def in_slot(self, period: Index, slot: Index) -> Ints:
        own = self.charge(period, slot - self.state_width)
        return np.where(slot < self.state_width, self.p(period, 0, slot), own)

    def locate(self, ids: Ints) -> tuple[Ints, Ints, Ints]:
        """The period, state and slot of each variable."""
        flat_state, slot = np.divmod(ids, self.state_width)
        period, state = np.divmod(flat_state, self._states)
        own = ids >= self._first_period_id
        if own.any():
            period[own], place = np.divmod(ids[own] - self._first_period_id, self.period_width)
            state[own], slot[own] = 0, self.state_width + place
        return period, state, slot

    def bounds(self, ids: Ints) -> tuple[Floats, Floats]:
        period, state, slot = self.locate(ids)
        periods, row = _distinct(period, self.problem.period_count)
        topologies = self.problem.topologies
        cases, column = _distinct(topologies.row(period, state), len(topologies.unit_on))
        exists = self._exists(cases)[column, slot]
        lower, upper = self._slot_bounds(periods)
        return np.where(exists, lower[row, slot], 0.0), np.where(exists, upper[row, slot], 0.0)

    def costs(self, ids: Ints) -> tuple[Floats, Floats]:
        """Each variable's quadratic and linear cost coefficient."""
        problem, powers = self.problem, 2 * self._units
        period, state, slot = self.locate(ids)
        periods, row = _distinct(period, problem.period_count)
        terms, lines = problem.cost_terms(periods), problem.dc_lines
        # A row for each base case, and a last one for the states after an outage.
        table = np.zeros((2, len(periods) + 1, self.state_width + self.period_width))
        table[0, :-1, :powers] = terms.quadratic.reshape(len(periods), powers)
        table[1, :-1, :powers] = terms.linear.reshape(len(periods), powers)
        for end in (lines.sending, lines.receiving):
            table[1][:-1, end[lines.two_way]] -= _DC_LOSS_PRICE * self.price
        table[1, :-1, self.state_width + 2 * self._stores :] = self.price
        table[1][:-1, np.r_[self.set_point_slots, self.tap_slots]] = 0
        table[1][:-1, self.move_slots] = problem.taps.price / problem.taps.stride
        table[0, -1, powers : self.state_width] = problem.formulation.weight_freq_ctrl
        quadratic, linear = table[:, np.where(state > 0, -1, row), slot]
        return quadratic, linear

    def values(self, point: Point, ids: Ints) -> Floats:
        """The variables' values at a point."""
        period, state, slot = self.locate(ids)
        arrays: tuple[Any, ...] = (point.p, self._q_variables(point), point.omega)
        edges = np.cumsum([0, self._units, self._units, point.omega.shape[2]])
        values = np.zeros(ids.shape)
        for array, first, last in zip(arrays, edges, edges[1:], strict=False):
            chosen = (slot >= first) & (slot < last)
            values[chosen] = array[period[chosen], state[chosen], slot[chosen] - first]
        if (chosen := slot >= edges[-1]).any():
            values[chosen] = self._period_values(point)[period[chosen], slot[chosen] - edges[-1]]
        return values

    def base_values(self, point: Point) -> Floats:
        """(T, slots)."""
        base = [point.p[:, 0], self._q_variables(point)[:, 0], point.omega[:, 0]]
        return np.hstack([*base, self._period_values(point)])

    def _q_variables(self, point: Point) -> ByState:
        """A shunt's is its susceptance."""
        units = self.problem.units
        if not units.is_shunt.any():
            return point.q
        return replace(point.q, values=point.q.values / units.q_scale(point.vm.values))

    def _period_values(self, point: Point) -> Floats:
        costs, set_points = self._piecewise_costs(point), point.vm[:, 0, self.controlled_buses]
        taps, position = self.problem.taps, point.tap[:, 0]
        tapped = position * taps.stride, taps.movement(position) * taps.stride
        return np.hstack([point.charge, point.energy, costs / self.price, set_points, *tapped])

    def _piecewise_costs(self, point: Point) -> Floats:
        power = np.hstack([point.p[:, 0], point.q[:, 0]])[:, self.priced_slot[self.segment_cost]]
        highest = np.full((len(power), len(self.priced_slot)), -np.inf)
        terms = self.problem.cost_terms()
        lines = terms.segment_slope * power + terms.segment_intercept
        np.maximum.at(highest.T, self.segment_cost, lines.T)
        return highest

    def _exists(self, rows: Ints) -> np.ndarray:
        """For rows of the topologies."""
        problem = self.problem
        on, states = problem.topologies.unit_on[rows], rows % self._states
        responds = (states > 0) & (problem.formulation.link_mode == "frequency")
        omega = np.repeat(responds[:, None], problem.island_count, axis=1)
        return np.hstack([on, on, omega, np.ones((len(states), self.period_width), bool)])

    def _slot_bounds(self, periods: Ints) -> tuple[Floats, Floats]:
        problem = self.problem
        units, storage, count = problem.units, problem.storage, len(periods)
        omega = np.full((count, problem.island_count), problem.formulation.omega_max)
        charge_max = np.maximum(-units.p_min[periods][:, storage.unit], 0)
        is_last = (periods == problem.period_count - 1)[:, None]
        final_min = np.fmax(storage.energy_min, storage.energy_final)
        energy_min = np.where(is_last, final_min, storage.energy_min)
        energy_max = np.broadcast_to(storage.energy_max, energy_min.shape)
        free = np.full((count, len(self.priced_slot) + len(self.controlled_buses)), np.inf)
        no_charge = np.zeros_like(charge_max)
        lower = [units.p_min[periods], units.q_min[periods], -omega, no_charge, energy_min, -free]
        upper = [units.p_max[periods], units.q_max[periods], omega, charge_max, energy_max, free]
        low, high = self._tap_bounds[:, periods]
        return np.hstack([*lower, low, low - np.inf]), np.hstack([*upper, high, high + np.inf])


def _distinct(values: Ints, limit: int) -> tuple[Ints, Ints]:
    """`np.unique` with its inverse, without sorting, for values below `limit`."""
    seen = np.zeros(limit, bool)
    seen[values] = True
    return np.flatnonzero(seen), (np.cumsum(seen) - 1)[values]
