"""Solve periods with their taps confined, to learn what each choice costs and violates.

What ties the periods together is replaced by bounds around the continuous answer. Every period can
then try something else in the same solve, and choices that are feasible alone are so together.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...audit import audit
from ...data.point import Point
from ...data.problem import Floats, Ints
from ...data.sparse import ByState
from ...engines.conversion import iterate_at, share_of
from ...engines.interface import Controls
from ...engines.schur.interior_point import SchurEngine
from ...engines.schur.ordering import analyse
from ...engines.switching import with_switching
from ...kernels.lanes import pack
from ...model import opf
from ...model.constraints.taps import moves_alone
from ...model.program import Program
from ...model.rows import Rows
from ...model.state_set import Elasticity, StateSet
from ...model.variables import Variables
from ...runtime.context import AUDIT_TOLERANCE, SolveContext

# A tap's jump may break a limit, and a low barrier would jam the steps that open its slack.
_FINE = Controls(iteration_limit=150, barrier=10.0, push=0.05)
_ROUGH = replace(_FINE, tolerance=1e-4, feasibility=1e-6)
_LIMIT_COST = 1e3  # over the system price, and at least ten times any price of the study's own
_NO_VIOLATION, _NO_ROOM = 1e-7, 1e-5

# A period's lowest and highest positions: its base case's, then those that respond to an outage.
Ranges = tuple[Floats, Floats]


class Trial(NamedTuple):
    violation: float  # of hard limits; infinite if the solve failed
    cost: float  # over the system price, and without that of movement
    position: Floats


class Trials:
    """Of the states that the point holds. Each rank solves periods of its own."""

    def __init__(self, context: SolveContext, point: Point, is_fine: bool) -> None:
        problem = self._problem = context.problem
        self._point, self._variables, self._pattern = point, context.variables, analyse(problem)
        self._period, self._state = period, state = np.nonzero(point.held)
        self._first_row = np.searchsorted(period, np.arange(problem.period_count + 1))
        self._is_decided = moves_alone(problem, period, state) | (state == 0)[:, None]
        self._bounds = _bounds_around(context.variables, point)
        prices = [blocks.price for _, blocks in problem.violation_prices.by_kind().values()]
        dearest = np.concatenate([np.zeros(1), *prices]).max() / context.variables.price
        cost = max(_LIMIT_COST, 10 * dearest * max(problem.formulation.weight_ctgs, 1))
        # Balances stay hard while they can: a tap's jump would open their slacks, which is slow.
        hard = np.broadcast_to(np.inf, point.held.shape)
        self._elasticity = Elasticity(1.0, hard, cost, cost, cost, cost, is_exact=True)
        self._controls = _FINE if is_fine else _ROUGH

    def decided(self, period: int, by_tap: np.ndarray) -> np.ndarray:
        """A value for each tap, repeated for each position that the period decides."""
        return by_tap[np.nonzero(self._is_decided[self._rows(period)])[1]]

    def continuous(self) -> list[Trial]:
        """Each period as the point has it."""
        variables, every = self._variables, np.arange(self._problem.period_count)
        values = variables.base_values(self._point)
        values[:, variables.move_slots] = 0
        ids = variables.in_slot(every[:, None], np.arange(values.shape[1]))
        quadratic, linear = (part.reshape(ids.shape) for part in variables.costs(ids.ravel()))
        cost = ((quadratic * values + linear) * values).sum(axis=1)
        cost = (cost + self._penalties()) / variables.price
        position = self._point.tap[self._period, self._state]
        return [
            Trial(
                0.0,
                cost[period],
                position[self._rows(period)][self._is_decided[self._rows(period)]],
            )
            for period in every.tolist()
        ]

    def _penalties(self) -> Floats:
        """(T,), as a trial counts them. The audit gives only the sum of the squared ones."""
        problem, periods = self._problem, self._problem.period_count
        checked = audit(problem, self._point, AUDIT_TOLERANCE, AUDIT_TOLERANCE)
        priced = np.bincount(
            checked.violations.period, checked.violations.priced_cost(problem), periods
        )
        squared = sum(checked.penalties[kind] for kind in ("link", "frequency", "balance", "flow"))
        return priced.astype(float) + squared / periods

    def by_state(self, positions: dict[int, Floats]) -> ByState:
        """Those periods' positions in each of their states."""
        rows = np.concatenate([np.r_[self._rows(period)] for period in sorted(positions)])
        period, state, decided = self._period[rows], self._state[rows], self._is_decided[rows]
        values = np.zeros(decided.shape)
        values[decided] = np.concatenate([positions[period] for period in sorted(positions)])
        values = np.where(decided, values, values[np.searchsorted(period, period)])
        return replace(
            self._point.tap, period=period, state=state, values=values, follows_base=True
        )

    def solve(self, ranges: dict[int, Ranges]) -> dict[int, Trial]:
        if not ranges:
            return {}
        low, high = (self.by_state({t: r[side] for t, r in ranges.items()}) for side in (0, 1))
        program = self._program(low, high)
        engine = with_switching(SchurEngine(program, self._pattern), program)
        outcome = engine.solve(iterate_at(program, self._point), self._controls)
        periods, w = program.state_set.base_periods, outcome.iterate.w
        if outcome.ending != "converged":
            return self._solve_otherwise(ranges)
        terms = (0.5 * program.curvature * w + program.slope) * w
        terms[program.limit_sides.priced] -= (program.exact_penalty * w)[program.limit_sides.priced]
        broken, terms[program.elastic] = np.zeros(len(w)), 0.0
        broken[program.elastic] = np.maximum(abs(w[program.elastic]) - _NO_VIOLATION, 0)
        owner = np.searchsorted(periods, _periods_of(program))
        violation, cost = (np.bincount(owner, part, len(periods)) for part in (broken, terms))
        tap = share_of(program, outcome.iterate, with_prices=False).values.tap
        position = np.split(tap, np.searchsorted(low.period, periods[1:]))
        return {
            period: Trial(violation[n], cost[n], position[n][self._is_decided[self._rows(period)]])
            for n, period in enumerate(periods.tolist())
        }

    def _solve_otherwise(self, ranges: dict[int, Ranges]) -> dict[int, Trial]:
        """With elastic balances, and then by halves, so that one period does not fail them all."""
        if not self._controls.patient:
            balance = np.broadcast_to(self._elasticity.flow, self._point.held.shape)
            self._elasticity = replace(self._elasticity, balance=balance)
            self._controls = replace(self._controls, patient=True)
            return self.solve(ranges)
        items, half = list(ranges.items()), len(ranges) // 2
        if not half:
            return {period: Trial(np.inf, np.inf, low) for period, (low, _) in items}
        return self.solve(dict(items[:half])) | self.solve(dict(items[half:]))

    def _rows(self, period: int) -> slice:
        return slice(self._first_row[period], self._first_row[period + 1])

    def _program(self, low: ByState, high: ByState) -> Program:
        problem = replace(self._problem, taps=replace(self._problem.taps, low=low, high=high))
        states = StateSet(
            low.period, low.state, np.unique(low.period), False, bool(low.state.any())
        )
        program = Program(problem, states, None, self._elasticity)
        period, state, slot = program.variables.locate(program.layout.ids)
        at = program.layout.voltage_count + np.flatnonzero(state == 0)
        least, most = self._bounds[:, period[state == 0], slot[state == 0]]
        own = program.lower[at], program.upper[at]
        program.lower[at], program.upper[at] = np.clip(least, *own), np.clip(most, *own)
        return program


def _bounds_around(variables: Variables, point: Point) -> Floats:
    """(2, T, slots). Each variable of a row between periods gets an equal share of its room."""
    rows = Rows.join(*(constraint(variables) for constraint in opf.BETWEEN_PERIODS))
    used, values = rows.coefficient != 0, variables.base_values(point)
    period, _, slot = variables.locate(rows.variable)
    used &= ~np.isin(slot, variables.move_slots).any(axis=1, keepdims=True)
    total = (rows.coefficient * values[period, slot]).sum(axis=1)
    room = np.array([np.minimum(rows.lower - total, 0), np.maximum(rows.upper - total, 0)])
    row, term = np.nonzero(used)
    down, up = np.sort(room[:, row] / used.sum(axis=1)[row] / rows.coefficient[row, term], axis=0)
    reach = np.full((2, *values.shape), np.inf)
    np.minimum.at(reach[0], (period[used], slot[used]), -down)
    np.minimum.at(reach[1], (period[used], slot[used]), up)
    reach[:, reach.sum(axis=0) < _NO_ROOM] = 0
    return np.array([values - reach[0], values + reach[1]])


def _periods_of(program: Program) -> Ints:
    """The period of each entry of `w`. Those that cost nothing are given the first."""
    layout, period = program.layout, program.state_set.period

    def packed(items: int) -> Ints:
        return pack(np.repeat(period[:, None], items, axis=1), period[0]).ravel().astype(np.int64)

    of_entry, of_row = np.full(program.size, period[0]), np.full(program.row_count, period[0])
    of_entry[: layout.voltage_count] = of_row[program.balances] = packed(
        program.circuit.coordinates
    )
    of_entry[layout.voltage_count : layout.hub.stop] = program.variables.locate(layout.ids)[0]
    of_row[program.limits] = packed(program.circuit.limits)
    of_row[program.links], of_row[program.hub_rows] = (
        layout.link_rows.period,
        layout.hub_rows.period,
    )
    of_row[program.relaxed] = of_entry[program.relaxed_position]
    for layer in program.layers:
        of_entry[layer.entries] = of_row[layer.rows]
    for shared in program.shared_slacks:
        of_entry[shared.entries] = of_row[shared.first]
    return of_entry
