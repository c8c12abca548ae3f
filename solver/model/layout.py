"""Where a program's variables and rows lie in flat vectors.

    variables: packed voltages | this rank's own | hub
    rows:      packed balances | packed limits | links | relaxed bounds | hub rows | cuts

The hub holds the base-case variables that links tie together, the same slots in every period.
Every rank keeps a copy of the hub and of the rows that lie wholly within it.
"""

import numpy as np

from ..data.problem import Floats, Ints
from ..kernels.equations import Circuit
from ..kernels.lanes import WIDTH, packed_position, padded
from ..kernels.products import Triplets
from .constraints.after_outage import control_slots
from .rows import Rows
from .state_set import StateSet
from .variables import Variables


class Layout:
    def __init__(
        self,
        variables: Variables,
        state_set: StateSet,
        circuit: Circuit,
        link_rows: Rows,
        hub_rows: Rows,
    ) -> None:
        self.variables, self.state_set = variables, state_set
        self.voltage_count = circuit.chunks * circuit.coordinates * WIDTH
        self._coordinates = circuit.coordinates
        self.link_rows, self.hub_rows = link_rows, hub_rows
        self.hub_slots = self._hub_slots()
        self._place_variables()
        self._place_injections()

    def _hub_slots(self) -> Ints:
        variables, rows, periods = self.variables, self.hub_rows, self.state_set.base_periods
        wanted = np.zeros(variables.state_width + variables.period_width, bool)
        wanted[variables.locate(rows.variable[rows.coefficient != 0])[2]] = True
        if self.state_set.link_states and len(periods):
            wanted[control_slots(variables)] = True
        wanted[variables.tap_slots] |= variables.moving_taps & bool(len(periods))
        return np.flatnonzero(wanted)

    def _place_variables(self) -> None:
        """Number the movable variables; `position` has -1 for the rest, which keep `constant`."""
        variables, state_set, rows = self.variables, self.state_set, self.link_rows
        powers = 2 * variables.problem.unit_count
        first_ids = variables.p(state_set.period, state_set.state, 0)
        ids = first_ids[:, None] + np.arange(variables.state_width)
        self.constant, upper = variables.bounds(ids)
        own = upper > self.constant
        # Omega is a variable only where a unit responds to it.
        own[:, powers:] &= np.isin(ids[:, powers:], rows.variable[rows.coefficient[:, 2] != 0, 2])
        self.constant[:, powers:] = 0
        in_state = self.hub_slots < variables.state_width
        base = np.flatnonzero(state_set.state == 0)
        hub_entries = (base[:, None], self.hub_slots[in_state])
        own[hub_entries] = False

        hub_ids = variables.in_slot(state_set.base_periods[:, None], self.hub_slots)
        hub_start = self.voltage_count + int(own.sum())
        self.hub = slice(hub_start, hub_start + hub_ids.size)
        self.hub_shape = hub_ids.shape
        self.ids = np.r_[ids[own], hub_ids.ravel()]
        self.count = padded(self.hub.stop)
        self.position = np.full(ids.shape, -1)
        self.position[own] = np.arange(self.voltage_count, hub_start)
        hub_period = np.searchsorted(state_set.base_periods, state_set.period[base])
        hub_first = hub_start + hub_period[:, None] * len(self.hub_slots)
        self.position[hub_entries] = hub_first + np.flatnonzero(in_state)
        self._by_id = np.argsort(self.ids, kind="stable")
        self._sorted_ids = np.r_[self.ids[self._by_id], -1]

    def _place_injections(self) -> None:
        """Each movable power, with the balance row that it feeds."""
        bus = self.variables.problem.units.bus
        self.slot_coordinate = np.r_[2 * bus, 2 * bus + 1].astype(np.int64)
        state, slot = np.nonzero(self.position[:, : len(self.slot_coordinate)] >= 0)
        balance = packed_position(state, self.slot_coordinate[slot], self._coordinates)
        self.injections = Triplets(balance, self.position[state, slot], np.full(len(slot), -1.0))

    def fixed_injection(self) -> Floats:
        """(states, coordinates): the power of the units that cannot move."""
        powers = len(self.slot_coordinate)
        fixed = np.where(self.position[:, :powers] < 0, self.constant[:, :powers], 0.0)
        state, slot = np.nonzero(fixed)
        injection = np.zeros((len(fixed), self._coordinates))
        np.add.at(injection, (state, self.slot_coordinate[slot]), fixed[state, slot])
        return injection

    def state_index(self, period: Ints, state: Ints) -> Ints:
        """Where states lie among this rank's."""
        own, count = self.state_set, self.variables.problem.states_per_period
        return np.searchsorted(own.period * count + own.state, period * count + state)

    def state_at(self, position: Ints) -> Ints:
        """The same, for the states of packed voltages or balances."""
        return position // (WIDTH * self._coordinates) * WIDTH + position % WIDTH

    def positions_of(self, rows: Rows) -> Ints:
        """(rows, terms): each term's place among the variables, or -1."""
        used = rows.coefficient != 0
        ids = rows.variable[used]
        place = np.searchsorted(self._sorted_ids[:-1], ids)
        position = np.full(used.shape, -1)
        found = np.r_[self._by_id, 0][place] + self.voltage_count
        position[used] = np.where(self._sorted_ids[place] == ids, found, -1)
        is_voltage = used & (rows.variable >= self.variables.count)
        row = np.nonzero(is_voltage)[0]
        bus = (rows.variable[is_voltage] - self.variables.count) % (self._coordinates // 2)
        state = self.state_index(rows.period[row], rows.state[row])
        position[is_voltage] = packed_position(state, 2 * bus + 1, self._coordinates)
        return position

    def constant_terms(self, rows: Rows, position: Ints) -> Floats:
        """What the terms that are not variables here add to each row."""
        row, term = np.nonzero((position < 0) & (rows.coefficient != 0))
        ids = rows.variable[row, term]
        value = self.variables.bounds(ids)[0]
        if self.state_set.held_controls is not None:
            period, state, slot = self.variables.locate(ids)
            value[state == 0] = self.state_set.held_controls[period[state == 0], slot[state == 0]]
        return np.bincount(row, rows.coefficient[row, term] * value, len(rows)).astype(float)
