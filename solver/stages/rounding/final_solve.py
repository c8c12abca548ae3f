"""Fix the taps at whole steps, solve and audit again, and say what that cost."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...audit import is_allowed
from ...data.point import Point
from ...data.problem import Bools
from ...data.sparse import ByState
from ...model.variables import Variables
from ...runtime.context import SolveContext
from ..judgement import Judged, stop_status
from ..screening.selection import rank_within
from .choice import StepChooser, StoppedError

_MOST_CHOICES = 3
_STATES_ADDED = 4  # in each period, of those that a choice had not seen and failed in
_NO_STEPS = (
    "The study is feasible with continuous taps and shunts, but no whole steps were found that "
    "meet its limits. This is the point that violates them least at the best steps found."
)
_STOPPED = (
    "The solve was stopped before its taps and shunts had whole steps. This is the optimum with "
    "them continuous."
)


def solve_in_whole_steps(
    context: SolveContext, continuous: Judged, solve: Callable[[], Judged]
) -> Judged:
    """Every rank calls this. `solve` solves and judges the context's problem."""
    problem, variables, ranks = context.problem, context.variables, context.ranks
    point = ranks.from_first(continuous.assessment.point if continuous.assessment else None)
    context.monitor.announce("Looking for whole steps of the taps and shunts.")
    trials = 0
    for _ in range(_MOST_CHOICES):
        context.problem, context.variables = problem, variables
        chooser = StepChooser(context, point)
        try:
            steps = chooser.choose()
        except StoppedError:
            return _stopped(context, continuous)
        trials += chooser.count
        context.problem = replace(problem, taps=replace(problem.taps, low=steps, high=steps))
        context.variables = Variables(context.problem)
        context.warm_start = _with_steps(context, point, steps)
        answer = solve()
        unseen = ranks.from_first(
            _failing(context, answer, point.held) if ranks.rank == 0 else None
        )
        if answer.status != "infeasible" or not unseen.any():
            break
        point = point.with_states(problem, [point.at(*np.nonzero(unseen))])
    context.statistics["rounding_trials"] = trials
    if answer.status == "infeasible":
        return replace(answer, message=_NO_STEPS)
    if answer.status in ("optimal", "relaxed") and answer.assessment and continuous.assessment:
        extra = answer.assessment.audit.total_cost - continuous.assessment.audit.total_cost
        context.statistics["rounding_cost"] = extra
    return answer


def _with_steps(context: SolveContext, point: Point, steps: ByState) -> Point:
    values = replace(point.own_values(), tap=steps.values)
    return Point.of(context.problem, values, point.charge, point.energy)


def _failing(context: SolveContext, answer: Judged, seen: Bools) -> Bools:
    """(T, K): the states that the choice had not seen, and should."""
    failing = np.zeros_like(seen) if context.working_set is None else context.working_set.copy()
    if answer.assessment:
        broken = answer.assessment.audit.violations
        hard = ~is_allowed(context.problem, broken) & ~seen[broken.period, broken.state]
        period, state = broken.period[hard], broken.state[hard]
        worst = rank_within(period) < _STATES_ADDED
        failing[period[worst], state[worst]] = True
    return failing & ~seen


def _stopped(context: SolveContext, continuous: Judged) -> Judged:
    status = context.ranks.broadcast(stop_status(context)[0])
    return replace(continuous, status=status, message=_STOPPED)
