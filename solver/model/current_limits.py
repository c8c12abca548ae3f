"""Limits on current where overloads have a price, which is for MVA at the actual voltage.

Such a row is abs(S) - rating * (vm - 1) <= rating, of which the kernels give abs(S).
"""

import numpy as np

from ..data.problem import Floats, Problem
from ..data.taps import NO_BRANCH
from ..kernels.circuit import flow_limits
from ..kernels.equations import END_GRADIENTS, Circuit, Derivatives
from ..kernels.lanes import WIDTH, packed_position
from ..kernels.tap_ends import TapEnds
from .state_set import StateSet

_FLOW_BY_OWN_VM = 7  # among an end's gradients


class PricedCurrents:
    """Arrays are (states, those ends)."""

    def __init__(self, problem: Problem, circuit: Circuit, states: StateSet) -> None:
        on_current = np.repeat(problem.branches.limit_current, 2) & ~circuit.limit_current
        ends = np.flatnonzero(on_current & (circuit.flow_row >= 0))
        index, self.flow_row = np.arange(len(states.state))[:, None], circuit.flow_row[ends]
        self._rating = np.zeros((len(index), len(ends)))
        if len(ends):
            rating = flow_limits(problem, circuit, states.period, states.state)[1][:, self.flow_row]
            self._rating = np.where(np.isfinite(rating), rating, 0.0)
        first = circuit.chunks * circuit.coordinates * WIDTH
        self._row = first + packed_position(index, self.flow_row, circuit.limits)
        self._vm = packed_position(index, circuit.own[ends] + 1, circuit.coordinates)
        place = ends * END_GRADIENTS + _FLOW_BY_OWN_VM
        self._gradient = packed_position(index, place, len(circuit.own) * END_GRADIENTS)
        part, tapped = np.full(problem.branch_count, -1), problem.taps.branch != NO_BRANCH
        part[problem.taps.branch[tapped]] = np.flatnonzero(tapped)
        self._is_tapped = part[ends // 2] >= 0
        self._tap_end = part[ends // 2][self._is_tapped], ends[self._is_tapped] % 2

    def __len__(self) -> int:
        return len(self.flow_row)

    def voltages(self, w: Floats) -> Floats:
        return w[self._vm]

    def add_values(self, w: Floats, rows: Floats) -> None:
        rows[self._row] -= self._rating * (w[self._vm] - 1)

    def differentiate(self, out: Derivatives, tap_ends: TapEnds | None) -> None:
        out.end_gradient.reshape(-1)[self._gradient] -= self._rating * ~self._is_tapped
        if tap_ends:
            tap_ends.flow_by_own_vm[:, *self._tap_end] -= self._rating[:, self._is_tapped]
