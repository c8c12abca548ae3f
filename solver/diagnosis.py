"""Tell an infeasible study from a numerical failure, by finding the point that violates least.

Violations are charged by their absolute size, so only the limits at fault give way.
"""

import numpy as np

from .audit import audit
from .iterate import Controls
from .job import Attempt, Job
from .problem import Bools, Floats
from .scope import Elasticity
from .solution import LIMIT_KINDS
from .whole import solve_whole

# Costs per unit of violation. Power balances are physics, so any limit gives way before them.
_FLOW, _LINK, _ANGLE, _VOLTAGE, _BALANCE = 1.0, 1.0, 3.0, 3.0, 300.0
# Where power is short whatever else gives way, breaking limits to trim losses would only mislead.
_SHORT_BALANCE = 2.0
# Cost only breaks ties. It must never pay for a violation, even at the steepest shadow prices.
_COST_WEIGHT = 1e-6
_CONTROLS = Controls(patient=True)


def least_violation(job: Job, engines: tuple[str, ...], included: Bools | None = None) -> Attempt:
    """Each of `engines` is tried in turn, until one converges."""
    problem = job.problem
    balance = np.full((problem.period_count, problem.states_per_period), _BALANCE)
    attempt = _solve_elastic(job, engines, included, balance)
    if attempt.ending != "converged":
        return attempt
    short = job.team.broadcast(_short_states(job, attempt) if job.team.rank == 0 else None)
    if short is None or not short.any():
        return attempt
    second = _solve_elastic(job, engines, included, np.where(short, _SHORT_BALANCE, balance))
    return second if second.ending in ("converged", "cancelled") else attempt


def _solve_elastic(
    job: Job, engines: tuple[str, ...], included: Bools | None, balance: Floats
) -> Attempt:
    elasticity = Elasticity(_COST_WEIGHT, balance, _FLOW, _ANGLE, _VOLTAGE, _LINK)
    for engine in engines:
        attempt = solve_whole(
            job, engine, included, stage="diagnosis", elasticity=elasticity, controls=_CONTROLS
        )
        if attempt.ending in ("converged", "cancelled"):
            break
    return attempt


def _short_states(job: Job, attempt: Attempt) -> Bools | None:
    problem, tolerance = job.problem, job.audit_tolerance
    if attempt.point is None or problem.formulation.allow_constr_infeas:
        return None
    found = audit(problem, attempt.point, tolerance, tolerance).violations
    unbalanced = np.isin(
        found.kind, [list(LIMIT_KINDS).index(k) for k in ("p_balance", "q_balance")]
    )
    short = np.zeros((problem.period_count, problem.states_per_period), bool)
    short[found.period[unbalanced], found.state[unbalanced]] = True
    return short
