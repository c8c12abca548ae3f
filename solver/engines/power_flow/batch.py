"""Set up a batch of states from their set points, and solve them."""

from dataclasses import dataclass, replace

import numpy as np

from ...data.point import StateValues
from ...data.problem import Bools, Complexes, Floats, Ints, Problem
from ...kernels.circuit import by_coordinate
from .adjoint import solve_adjoints
from .arrays import FlowStates, flow_grid, lane_work
from .newton import Effort, solve_states
from .pattern import analyse_rows
from .tap_groups import tap_groups
from .unit_powers import responses, solved_values, still_relieved, totals

# Tried in turn, each from the start. Later ones take short steps and switch few buses at a time.
_EFFORTS = (
    Effort(20, 0.3, 1e-7, switch_below=0.5, switch_share=0.0),
    Effort(40, 0.1, 1e-7, switch_below=1e-3, switch_share=0.0),
    Effort(120, 0.05, 1e-6, switch_below=1e-3, switch_share=0.5),
)
_ON_CURVE, _MOST_CURVE_ROUNDS = 1e-7, 8


@dataclass(frozen=True)
class Flows:
    """A state that has not converged keeps the values that it started from."""

    values: StateValues
    converged: Bools
    arrays: FlowStates


class PowerFlow:
    """A unit that controls voltage holds its bus until its reactive limit; others keep their q.

    A source that is free of the link takes up its island's imbalance. Without one the linked units
    share it by their droop up to their limits, if `droop`, and otherwise the slack takes it.

    Where a mismatch has a price, it takes the slack's place, and keeps voltages within hard limits.
    """

    def __init__(self, problem: Problem, droop: bool, q_limited: Bools | bool = True) -> None:
        """`q_limited` says, for all units or for each, whether reactive limits are enforced."""
        self._problem, self._droop, self._q_limited = problem, droop, q_limited
        self._grid, self._pattern = flow_grid(problem), analyse_rows(problem)
        self._work = lane_work(problem, self._grid, self._pattern)
        self.controlled = self._grid.controlled
        place = np.zeros(problem.bus_count, np.int64)
        place[self.controlled] = np.arange(len(self.controlled))
        self._place = place[problem.units.bus]

    def solve(self, start: StateValues, mismatch: Complexes | None = None) -> Flows:
        """`start` holds the set points and the first voltages; each bus is to lack `mismatch`."""
        flows = self._solve_within(start, mismatch, start.p)
        return self._on_curves(start, mismatch, flows) if self._problem.capability else flows

    def _on_curves(self, start: StateValues, mismatch: Complexes | None, flows: Flows) -> Flows:
        """Solve again where a unit's active power has moved a reactive limit that it is at."""
        rows, assumed = np.arange(len(start.state)), start.p
        for _ in range(_MOST_CURVE_ROUNDS):
            found = flows.values.take(rows)
            (low, high), (lower, higher) = (
                self._reactive_limits(found.period, p) for p in (assumed, found.p)
            )
            moved = ~np.isclose(high, higher, 0, _ON_CURVE) & (
                found.q > np.minimum(high, higher) - _ON_CURVE
            )
            moved |= ~np.isclose(low, lower, 0, _ON_CURVE) & (
                found.q < np.maximum(low, lower) + _ON_CURVE
            )
            moved &= self._problem.topologies.at(found.period, found.state).unit_on
            again = moved.any(axis=1) & flows.converged[rows]
            if not again.any():
                break
            rows, assumed = rows[again], found.p[again]
            lacking = None if mismatch is None else mismatch[rows]
            part = self._solve_within(start.take(rows), lacking, assumed)
            for whole, new in zip(flows.arrays, part.arrays, strict=True):
                whole[rows] = new
            for name in ("vm", "va", "p", "q", "omega"):
                getattr(flows.values, name)[rows] = getattr(part.values, name)
        return flows

    def _solve_within(self, start: StateValues, mismatch: Complexes | None, p: Floats) -> Flows:
        """With the reactive limits that the units have at the powers `p`."""
        limits = self._reactive_limits(start.period, p)
        if curves := self._problem.capability:
            q = start.q.copy()
            q[:, curves.unit] = np.clip(q, *limits)[:, curves.unit]
            start = replace(start, q=q)
        arrays, controls, takers, is_frequency = self._set_up(start, mismatch, limits)
        for effort in _EFFORTS:
            rows = np.flatnonzero(~arrays.converged)
            if effort is _EFFORTS[0]:
                self._iterate(arrays, start, effort)
            elif len(rows):
                again = self._set_up(start.take(rows), None, (limits[0][rows], limits[1][rows]))[0]
                again = again._replace(relief=arrays.relief[rows])
                self._iterate(again, start.take(rows), effort)
                for whole, part in zip(arrays, again, strict=True):
                    whole[rows] = part
        return Flows(
            solved_values(
                self._problem, self._place, start, arrays, controls, takers, is_frequency
            ),
            arrays.converged,
            arrays,
        )

    def shortfalls(self, flows: Flows, mismatch: Complexes) -> Floats:
        """(states, B): the reactive power lacking where a voltage is pinned, and NaN elsewhere.

        That is at a clamped bus, and at one that holds its set point, perhaps beyond its limits.
        """
        arrays, found = flows.arrays, np.full(mismatch.shape, np.nan)
        square, needed = arrays.vm[:, self.controlled] ** 2, arrays.q_needed
        low, high = arrays.q_low + arrays.b_low * square, arrays.q_high + arrays.b_high * square
        holds = (arrays.side == 0) & ~np.isnan(arrays.set_point)
        found[:, self.controlled] = np.where(holds, needed - np.clip(needed, low, high), np.nan)
        return np.where(arrays.clamp != 0, mismatch.imag, found) if arrays.clamp.size else found

    def by_injection(self, flows: Flows, rows: Ints, side: Ints, gradients: Floats) -> Floats:
        """For gradients by the voltages of those `rows`, the gradients by their injections.

        Both are (rows, coordinates). Where `side` is zero a bus holds its voltage, and its reactive
        entry is the gradient by the set point.
        """
        arrays = FlowStates._make(part[rows] for part in flows.arrays)._replace(side=side)
        gradients = gradients.copy()
        for some, grid, part in tap_groups(
            self._problem, self._grid, arrays, flows.values.take(rows)
        ):
            solve_adjoints(grid, self._pattern, part, self._work, solved := gradients[some])
            gradients[some] = solved
        return gradients

    def _iterate(self, arrays: FlowStates, start: StateValues, effort: Effort) -> None:
        for _, grid, part in tap_groups(self._problem, self._grid, arrays, start):
            solve_states(grid, self._pattern, part, self._work, effort)

    def _set_up(
        self, start: StateValues, mismatch: Complexes | None, limits: tuple[Floats, Floats]
    ) -> tuple[FlowStates, Bools, Bools, Bools]:
        problem, period, state = self._problem, start.period, start.state
        units, topology, count = problem.units, problem.topologies.at(period, state), len(state)
        on, island = topology.unit_on, topology.island.astype(np.int64)
        reference, p = topology.reference, on * start.p
        (low, high), has_range = limits, units.q_max[period] > units.q_min[period]
        controls = on & units.controls_voltage & np.where(self._q_limited, has_range, True)
        weight, takers, is_frequency = responses(
            problem, self._droop, period, state, on, island, reference
        )
        places = len(self.controlled)
        held = totals(self._place, controls, places) > 0
        q_low, q_high, b_low, b_high = (
            totals(self._place, np.where(controls & kind, limit, 0.0), places)
            for kind in (~units.is_shunt, units.is_shunt)
            for limit in (low, high)
        )
        vm_low = vm_high = np.zeros((count, 0))
        if problem.violation_prices.clamps_voltages:
            vm_low, vm_high = problem.voltage_limits(period, state)
        arrays = FlowStates(
            period=period.astype(np.int64),
            share=topology.branch_share.astype(float, copy=False),
            island=island,
            reference=reference,
            relief=self._relief(start, mismatch),
            p_set=p,
            p_low=np.minimum(units.p_min[period], p),
            p_high=np.maximum(units.p_max[period], p),
            weight=weight,
            q_fixed=np.where(on & ~controls, start.q / units.q_scale(start.vm), 0.0),
            set_point=np.ascontiguousarray(np.where(held, start.vm[:, self.controlled], np.nan)),
            q_low=q_low,
            q_high=q_high,
            b_low=b_low,
            b_high=b_high,
            vm_low=vm_low,
            vm_high=vm_high,
            vm=start.vm.copy(),
            va=start.va.copy(),
            side=np.zeros((count, places), np.int64),
            clamp=np.zeros(vm_low.shape, np.int64),
            imbalance=np.zeros((count, problem.island_count)),
            p=p.copy(),
            level=np.zeros((count, problem.island_count)),
            p_lacking=np.zeros(island.shape),
            q_needed=np.zeros((count, places)),
            converged=np.zeros(count, bool),
        )
        return FlowStates._make(map(np.ascontiguousarray, arrays)), controls, takers, is_frequency

    def _reactive_limits(self, period: Ints, p: Floats) -> tuple[Floats, Floats]:
        low, high = self._problem.reactive_limits(period, p)
        return np.where(self._q_limited, low, -np.inf), np.where(self._q_limited, high, np.inf)

    def _relief(self, start: StateValues, mismatch: Complexes | None) -> Floats:
        if not (start.unserved.shape[1] or start.spill.shape[1]):
            return np.zeros((len(start.state), 0)) if mismatch is None else by_coordinate(mismatch)
        relief = self._problem.relief(start.period, *still_relieved(self._problem, start))
        return by_coordinate(relief if mismatch is None else relief + mismatch)
