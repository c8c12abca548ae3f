"""Solve a working set of states, test the others with the AC model, and add those that fail.

A state passes if it has a solution at the working set's dispatch that costs nothing. The dispatch
is then optimal with that state included too, so the answer is that of the whole problem.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..audit import audit
from ..data.problem import Bools, Ints, Problem
from ..data.solution import Point
from ..engines.conversion import Share, fill, iterate_at, share_of
from ..engines.interface import Controls
from ..engines.schur.interior_point import SchurEngine
from ..engines.schur.ordering import analyse
from ..methods.monolithic import base_cases
from ..model.program import Program
from ..model.state_set import Elasticity, StateSet
from ..model.variables import Variables
from ..runtime.context import Attempt, SolveContext

Method = Callable[[Bools | None, Point | None], Attempt]

_BATCH = 16  # states tested together; fixed, so that the answer does not depend on the ranks
_CONTROLS = Controls(tolerance=1e-4, feasibility=1e-7, iteration_limit=60, barrier=0.1, push=0.05)
_LIMIT_COST, _BALANCE_COST = 30.0, 300.0
_NEGLIGIBLE_COST = 1e-7  # of all the passed states' frequency terms, as a share of the cost
# Below these many states, the method alone is quicker than its rounds and tests.
_LEAST_STATES = {"full": 40, "proxal": 40}


def screening_pays(context: SolveContext, method: str) -> bool:
    """Whether to screen: as the user says, or else where it has been measured to save time.

    A test costs about as much as `schur` spends on the state anyway. Preventive links bind in
    nearly every state, and so leave nothing out.
    """
    problem = context.problem
    if problem.states_per_period == 1 or context.options.screening is not None:
        return problem.states_per_period > 1 and bool(context.options.screening)
    contingency_states = problem.state_count - problem.period_count
    many = contingency_states >= _LEAST_STATES.get(method, np.inf)
    return many and problem.formulation.link_mode != "preventive"


def solve_screened(context: SolveContext, method: Method) -> Attempt:
    problem, tester = context.problem, _Tester(context)
    included = np.zeros((problem.period_count, problem.states_per_period), bool)
    included[:, 0] = True
    if context.checkpoint is not None and "working_set" in context.checkpoint:
        included = context.checkpoint["working_set"].astype(bool)
    start, rounds = None, 0
    while True:
        context.working_set, rounds = included, rounds + 1
        attempt = method(included, start)
        if attempt.ending != "converged":
            break
        failed = tester.test(attempt, included)
        if failed is None:
            return replace(attempt, ending="cancelled")
        if not failed.any():
            context.note(_summary(included, rounds))
            break
        # The exact finish follows the limit, so it can still complete a round.
        if context.iterations_left == 0 and not context.options.finish:
            reason = "the iteration limit was reached between two rounds of screening"
            attempt = replace(attempt, ending="iteration_limit", reason=reason)
            break
        context.monitor.announce(f"Screening: {failed.sum()} more states join the working set.")
        included, start = included | failed, context.ranks.broadcast(attempt.point)
    context.statistics |= {"screening_rounds": rounds, "working_set": int(included.sum())}
    context.working_set = None
    return attempt


def _summary(included: Bools, rounds: int) -> str:
    kept = f"Screening kept {included.sum()} of {included.size} states"
    others = "" if included.all() else " Each of the others has an AC solution at this dispatch."
    return f"{kept} after {rounds} {'round' if rounds == 1 else 'rounds'}.{others}"


class _Tester:
    def __init__(self, context: SolveContext) -> None:
        self._context = context
        hard = replace(context.problem.formulation, allow_constr_infeas=False, theta_c=None)
        self._problem: Problem = replace(context.problem, formulation=hard)
        self._variables, self._pattern = Variables(self._problem), analyse(self._problem)
        balance = np.full(
            (context.problem.period_count, context.problem.states_per_period), _BALANCE_COST
        )
        self._elasticity = Elasticity(1.0, balance, _LIMIT_COST, _LIMIT_COST, np.inf, _LIMIT_COST)

    def test(self, attempt: Attempt, included: Bools) -> Bools | None:
        """Fill the attempt's point for the other states; return the failed, or None on cancel."""
        context, ranks, point = self._context, self._context.ranks, attempt.point
        base = ranks.broadcast(None if point is None else base_cases(point))
        assert base is not None
        period, state = np.nonzero(~included)
        firsts = range(ranks.rank * _BATCH, len(state), ranks.size * _BATCH)
        shares = []
        for first in firsts:
            batch = slice(first, first + _BATCH)
            shares.append(self._solve(period[batch], state[batch], base))
            if context.monitor.cancelled():
                break
        if ranks.any(context.monitor.cancelled()):
            return None
        gathered = ranks.gather(shares)
        if point is None or gathered is None:
            return ranks.broadcast(None)
        fill(point, [share for part in gathered for share in part])
        return ranks.broadcast(self._failures(attempt, point) & ~included)

    def _solve(self, period: Ints, state: Ints, base: Point) -> Share:
        dispatch = base.p[:, 0]
        state_set = StateSet(period, state, period[:0], link_states=True, held_dispatch=dispatch)
        program = Program(self._problem, state_set, None, self._elasticity, self._variables)
        start = _in_every_state(base, self._problem.states_per_period)
        outcome = SchurEngine(program, self._pattern).solve(iterate_at(program, start), _CONTROLS)
        return share_of(program, outcome.iterate, with_prices=False)

    def _failures(self, attempt: Attempt, point: Point) -> Bools:
        tolerance = self._context.audit_tolerance / 10
        # A method's looser links do not apply here: no price would show the cost that they hide.
        links = min(attempt.link_tolerance or tolerance, tolerance)
        checked = audit(self._problem, point, tolerance, links)
        frequency_cost = self._problem.formulation.weight_freq_ctrl * (point.omega**2).sum(axis=2)
        failed = (
            frequency_cost > _NEGLIGIBLE_COST * abs(checked.generation_cost) / frequency_cost.size
        )
        failed[checked.violations.period, checked.violations.state] = True
        return failed


def _in_every_state(base: Point, states: int) -> Point:
    arrays = {name: getattr(base, name) for name in ("vm", "va", "p", "q", "omega")}
    wide = {name: np.broadcast_to(a, (len(a), states, a.shape[2])) for name, a in arrays.items()}
    return replace(base, **wide)
