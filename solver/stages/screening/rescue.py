"""Shed load or spill generation in states whose plain power flow has no solution.

Optimising such a state alone, roughly, shows where to do that. Power flows then find how much of
that plan is cheapest, which is quick to repeat when the set points change.
"""

from dataclasses import replace

import numpy as np

from ...audit import Tally, is_allowed
from ...audit.network import Loadings, loadings
from ...data.point import Point, StateValues
from ...data.problem import Bools, Floats, Ints
from ...engines.conversion import iterate_at, share_of
from ...engines.interface import Controls
from ...engines.power_flow import Flows
from ...engines.schur.interior_point import SchurEngine
from ...engines.schur.ordering import analyse
from ...engines.switching import with_switching
from ...kernels.lanes import WIDTH
from ...model.program import Program
from ...model.state_set import StateSet
from ...runtime.context import SolveContext
from ..assessment import Reliefs, Replayer, priced_mismatch

_ROUGH = Controls(1e-2, 1e-2, iteration_limit=160, is_total_limit=True, patient=True)
_SHARES_OF_PLAN = np.array([0.5, 0.75, 0.9, 1.0, 1.1, 1.3, 1.8, 3.0])
_HARD_PRICE = 1e6  # of a limit without a price, over the system price
_ROUNDS_BEFORE_SHEDDING = 2
_NOISE = 1e-3  # of the most that a plan sheds at a bus: what the rough solve leaves elsewhere


class Rescuer:
    """One rank's part. Each round calls `begin`, then the rescuer itself, then `share`."""

    def __init__(self, context: SolveContext, replayer: Replayer) -> None:
        self._context, self._replayer, self._pattern = context, replayer, analyse(context.problem)
        self._found: list[StateValues] = []
        self._earlier: Point | None = None
        self._rounds = 0
        prices, form = context.problem.violation_prices, context.problem.formulation
        # A rule must cost more to break than the load that breaking it would save.
        dearest = np.r_[
            prices.unserved.price[:1], prices.spill.price[:1], prices.mismatch.price[:2]
        ].max()
        self._rule_price = max(dearest * form.weight_ctgs / context.variables.price, 1.0)

    def begin(self, point: Point) -> None:
        self._point, self._found, self._rounds = point, [], self._rounds + 1

    def is_needed(self, flows: Flows, loaded: Loadings, shortfall: Floats) -> Bools:
        """Where a bus is out of balance, or lacks reactive power that the rows have not found."""
        problem, values = self._context.problem, flows.values
        tolerance, mismatch = self._context.audit_tolerance, problem.violation_prices.mismatch
        relief = problem.relief(values.period, values.unserved, values.spill)
        is_solved = abs(loaded.mismatch - relief).max(axis=1) <= mismatch.reach + tolerance
        if self._rounds > _ROUNDS_BEFORE_SHEDDING and not mismatch:
            is_solved &= ~(shortfall > tolerance).any(axis=1)
        return ~(is_solved & flows.converged)

    def share(self) -> Point:
        """Every rank calls this, and gets the round's point with every rank's states."""
        found = [
            values for part in self._context.ranks.gather_everywhere(self._found) for values in part
        ]
        self._earlier = self._point.with_states(self._context.problem, found)
        return self._earlier

    def __call__(self, period: Ints, state: Ints) -> list[StateValues]:
        """The values of those states for which it finds a solution."""
        waiting = np.ones(len(state), bool)
        if self._earlier is not None:
            for row in np.flatnonzero(self._earlier.held[period, state])[:, None]:
                waiting[row] = not self._follow(self._earlier.at(period[row], state[row]))
        rows = np.flatnonzero(waiting)
        for first in range(0, len(rows), WIDTH):
            if self._context.is_interrupted():
                break
            plans = self._plan(
                period[rows[first : first + WIDTH]], state[rows[first : first + WIDTH]]
            )
            for row in np.arange(len(plans.state))[:, None]:
                self._follow(plans.take(row))
        return self._found

    def _plan(self, period: Ints, state: Ints) -> StateValues:
        context = self._context
        controls = context.variables.base_values(self._point)
        states = StateSet(period, state, period[:0], link_states=True, held_controls=controls)
        program = Program(context.problem, states, variables=context.variables)
        engine = with_switching(SchurEngine(program, self._pattern), program, self._rule_price)
        outcome = engine.solve(iterate_at(program, self._point), _ROUGH)
        values = share_of(program, outcome.iterate, with_prices=False).values
        most = np.hstack([values.unserved, values.spill]).max(axis=1, keepdims=True, initial=0)
        unserved, spill = (
            part * (part > _NOISE * most) for part in (values.unserved, values.spill)
        )
        return replace(values, unserved=unserved, spill=spill)

    def _follow(self, plan: StateValues) -> bool:
        """Keep the cheapest share of one state's plan; False if none gives a solution."""
        problem, share = self._context.problem, _SHARES_OF_PLAN[:, None]
        tried = plan.take(np.zeros(len(share), np.int64))
        unserved = share * tried.unserved
        if unserved.size:
            unserved = np.minimum(unserved, problem.most_unserved(tried.period, tried.state))
        mismatch = (
            share * priced_mismatch(problem, plan) if problem.violation_prices.mismatch else None
        )
        relief = Reliefs(unserved, share * tried.spill, mismatch)
        flows = self._replayer.replay(self._point, tried.period, tried.state, relief)
        solved = [flows.values.take(row) for row in np.flatnonzero(flows.converged)[:, None]]
        costs = list(map(self._penalty, solved))
        if is_found := min(costs, default=np.inf) < np.inf:
            self._found.append(solved[int(np.argmin(costs))])
        return is_found

    def _penalty(self, values: StateValues) -> float:
        """Infinite if it breaks anything but the flows and voltages, which the rounds mend."""
        problem, tally = self._context.problem, Tally(*[self._context.audit_tolerance] * 2)
        tally.add_limits(problem, values, loadings(problem, values))
        tally.add_links(problem, values, self._point)
        broken = tally.violations()
        allowed = is_allowed(problem, broken)
        if not (allowed | broken.of_kind("flow", "voltage")).all():
            return np.inf
        hard: Floats = abs(broken.amount[~allowed]) * _HARD_PRICE * self._context.variables.price
        return float(broken.priced_cost(problem).sum() + hard.sum())
