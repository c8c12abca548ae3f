"""Approach preventive links through their penalty form.

With the dispatch frozen, each contingency must match its base case's losses through its voltages,
and can do so in several ways. Hard links force that choice in the first few steps, and often a poor
one. A penalty lets the costs have their say first.
"""

from dataclasses import replace

from .job import Attempt, Job
from .problem import Bools
from .solution import Point
from .variables import Variables
from .whole import solve_whole, user_controls

_PENALTY = 3000.0  # times the system price, per unit squared
_ROUGH_TOLERANCE = 1e-3


def solve_gradually(job: Job, method: str, included: Bools | None, start: Point | None) -> Attempt:
    """As `solve_whole`, after a rough solve with eased links where a cold start needs one."""
    problem, form = job.problem, job.problem.formulation
    is_hard = form.link_form == "preventive_equality" or form.theta_c is None
    is_cold = start is None and job.checkpoint is None
    if is_cold and is_hard and form.link_mode == "preventive" and problem.states_per_period > 1:
        theta = _PENALTY * job.variables.price / problem.base_mva**2
        eased = replace(form, link_form="preventive_penalty", theta_c=theta)
        variables = Variables(replace(problem, formulation=eased))
        rough = replace(
            user_controls(job), tolerance=_ROUGH_TOLERANCE, feasibility=_ROUGH_TOLERANCE
        )
        attempt = solve_whole(job, method, included, variables=variables, controls=rough)
        if attempt.ending != "converged":
            return attempt
        start = job.team.broadcast(attempt.point)
    return solve_whole(job, method, included, start)
