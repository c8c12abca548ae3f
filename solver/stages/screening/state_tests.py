"""Optimise states alone at a given dispatch, to see whether each has a solution free of cost."""

from dataclasses import replace

import numpy as np

from ...audit import Tally
from ...audit.network import loadings
from ...data.point import Point, StateValues
from ...data.problem import Bools, Floats, Ints
from ...data.violation_prices import ViolationPrices
from ...engines.conversion import iterate_at, share_of
from ...engines.interface import Controls
from ...engines.schur.interior_point import SchurEngine
from ...engines.schur.ordering import analyse
from ...engines.switching import with_switching
from ...model.program import Program
from ...model.state_set import Elasticity, StateSet
from ...model.variables import Variables
from ...runtime.context import SolveContext

_BATCH = 16  # states tested together; fixed, so that the answer does not depend on the ranks
_CONTROLS = Controls(tolerance=1e-4, feasibility=1e-7, iteration_limit=60, barrier=0.1, push=0.05)
_LIMIT_COST, _BALANCE_COST = 30.0, 300.0


class StateTester:
    def __init__(self, context: SolveContext) -> None:
        self._context, problem = context, context.problem
        form = replace(problem.formulation, allow_constr_infeas=False, theta_c=None)
        self._hard = replace(problem, formulation=form, violation_prices=ViolationPrices())
        self._variables, self._pattern = Variables(self._hard), analyse(problem)
        balance = np.full((problem.period_count, problem.states_per_period), _BALANCE_COST)
        self._elasticity = Elasticity(1.0, balance, _LIMIT_COST, _LIMIT_COST, np.inf, _LIMIT_COST)
        self._controls = _CONTROLS
        if form.has_switching_rules:
            self._controls = replace(_CONTROLS, tolerance=1e-6, iteration_limit=150)

    def test(self, point: Point, chosen: Bools) -> tuple[Bools, list[StateValues]] | None:
        """On every rank: the `chosen` states that fail, and all their values. None if stopped."""
        context, ranks = self._context, self._context.ranks
        period, state = np.nonzero(chosen)
        controls, mine = self._variables.base_values(point), []
        for first in range(0, len(state), ranks.size * _BATCH):
            if ranks.any(context.is_interrupted()):
                return None
            batch = slice(first + ranks.rank * _BATCH, first + (ranks.rank + 1) * _BATCH)
            if len(state[batch]):
                mine.append(self._solve(point, controls, period[batch], state[batch]))
        failed, values = np.zeros(chosen.shape, bool), []
        for solved, at in (one for part in ranks.gather_everywhere(mine) for one in part):
            failed[at] = True
            values.append(solved)
        return failed, values

    def _solve(
        self, point: Point, controls: Floats, period: Ints, state: Ints
    ) -> tuple[StateValues, tuple[Ints, Ints]]:
        problem = self._context.problem
        states = StateSet(period, state, period[:0], link_states=True, held_controls=controls)
        program = Program(self._hard, states, None, self._elasticity, self._variables)
        engine = with_switching(SchurEngine(program, self._pattern), program)
        outcome = engine.solve(iterate_at(program, point), self._controls)
        hard = share_of(program, outcome.iterate, with_prices=False).values
        values = StateValues.unrelieved(problem, period, state, hard.vm, hard.va, hard.p, hard.q)
        values.omega[:], values.tap[:] = hard.omega, hard.tap
        tally = Tally(*[self._context.audit_tolerance / 10] * 2)
        tally.add_limits(problem, values, loadings(problem, values))
        tally.add_links(problem, values, point)
        broken = tally.violations()
        return values, (broken.period, broken.state)
