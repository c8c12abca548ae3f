"""Tell an infeasible study from a numerical failure, by finding the point that violates least.

Violations are charged by their absolute size, so only the limits at fault are violated.
"""

import numpy as np

from ..audit import audit, verdict
from ..data.problem import Bools, Floats
from ..data.size import Counts
from ..data.solution import Audit
from ..engines.interface import Controls
from ..methods.monolithic import solve_monolithic
from ..model.state_set import Elasticity
from ..runtime.context import AUDIT_TOLERANCE, Attempt, SolveContext

# Costs per unit of violation. Power balances are physics, so any limit is violated before them.
_FLOW, _LINK, _ANGLE, _VOLTAGE, _BALANCE = 1.0, 1.0, 3.0, 3.0, 300.0
# Where power is short whatever else is violated, breaking limits to trim losses would only mislead.
_SHORT_BALANCE = 2.0
# Cost only breaks ties. It must never pay for a violation, even at the steepest shadow prices.
_COST_WEIGHT = 1e-6
# Near voltage collapse this converges slowly, and it is the last resort.
_CONTROLS = Controls(iteration_limit=1500, patient=True)
_MOST_WORK = 400_000  # buses and branches over all states


def least_violation(context: SolveContext, engines: tuple[str, ...]) -> Attempt:
    """Each of `engines` is tried in turn, until one converges."""
    balance, included = _firm_balances(context), _diagnosed_states(context)
    attempt = _solve_elastic(context, engines, balance, included)
    if attempt.ending != "converged":
        return attempt
    short = context.ranks.broadcast(_short_states(context, attempt))
    if short is None or not short.any():
        return attempt
    second = _solve_elastic(context, engines, np.where(short, _SHORT_BALANCE, balance), included)
    return second if second.ending in ("converged", "cancelled") else attempt


def _diagnosed_states(context: SolveContext) -> Bools | None:
    """All of them, or in a large study the working set, which is infeasible by itself."""
    if Counts.of(context.problem).work <= _MOST_WORK:
        return None
    return context.working_set


def base_cases_hold(context: SolveContext, engines: tuple[str, ...], least: Audit | None) -> bool:
    """Whether the study is feasible without its contingencies. The first rank has the audit.

    The least violating point cannot always tell, since it may break a limit in a base case to
    ease several contingencies.
    """
    problem, ranks = context.problem, context.ranks
    if ranks.broadcast(least is not None and bool(least.violations.state.all())):
        return True
    if problem.states_per_period == 1:
        return False
    balance = _firm_balances(context)
    included = np.broadcast_to(np.arange(problem.states_per_period) == 0, balance.shape)
    point = _solve_elastic(context, engines, balance, included).point
    if point is None:
        return ranks.broadcast(False)
    checked = audit(problem, point, AUDIT_TOLERANCE, AUDIT_TOLERANCE)
    return ranks.broadcast(verdict(problem, checked) is not None)


def _firm_balances(context: SolveContext) -> Floats:
    return np.full((context.problem.period_count, context.problem.states_per_period), _BALANCE)


def _solve_elastic(
    context: SolveContext, engines: tuple[str, ...], balance: Floats, included: Bools | None = None
) -> Attempt:
    elasticity = Elasticity(_COST_WEIGHT, balance, _FLOW, _ANGLE, _VOLTAGE, _LINK)
    for engine in engines:
        attempt = solve_monolithic(
            context, engine, included, stage="diagnosis", elasticity=elasticity, controls=_CONTROLS
        )
        if attempt.ending in ("converged", "cancelled"):
            break
    return attempt


def _short_states(context: SolveContext, attempt: Attempt) -> Bools | None:
    problem = context.problem
    if attempt.point is None or problem.formulation.allow_constr_infeas:
        return None
    found = audit(problem, attempt.point, AUDIT_TOLERANCE, AUDIT_TOLERANCE).violations
    unbalanced = found.of_kind("p_balance", "q_balance")
    short = np.zeros((problem.period_count, problem.states_per_period), bool)
    short[found.period[unbalanced], found.state[unbalanced]] = True
    return short
