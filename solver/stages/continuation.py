"""Approach preventive links through their penalty form.

With the dispatch frozen, each contingency must match its base case's losses through its voltages,
and can do so in several ways. Hard links force that choice in the first few steps, and often a poor
one. A penalty lets the costs have their say first.
"""

from dataclasses import replace

from ..data.point import Point
from ..data.problem import Bools
from ..methods.monolithic import solve_monolithic, user_controls
from ..model.cuts import Cuts
from ..model.variables import Variables
from ..runtime.context import Attempt, SolveContext

_PENALTY = 3000.0  # times the system price, per unit squared
_ROUGH_TOLERANCE = 1e-3


def solve_gradually(
    context: SolveContext,
    method: str,
    included: Bools | None,
    start: Point | None,
    cuts: Cuts | None = None,
) -> Attempt:
    """As `solve_monolithic`, after a rough solve with eased links where a cold start needs one."""
    problem, form = context.problem, context.problem.formulation
    is_hard = form.link_form == "preventive_equality" or form.theta_c is None
    is_cold = start is None and context.checkpoint is None
    has_links = problem.states_per_period > 1 and (included is None or included[:, 1:].any())
    has_choices = form.link_mode == "preventive" and not form.hold_voltages  # of voltages
    if not (is_cold and is_hard and has_links and has_choices):
        return solve_monolithic(context, method, included, start, cuts=cuts)
    theta = _PENALTY * context.variables.price / problem.base_mva**2
    eased = replace(form, link_form="preventive_penalty", theta_c=theta)
    variables = Variables(replace(problem, formulation=eased))
    rough = replace(
        user_controls(context), tolerance=_ROUGH_TOLERANCE, feasibility=_ROUGH_TOLERANCE
    )
    attempt = solve_monolithic(context, method, included, variables=variables, controls=rough)
    if attempt.ending != "converged":
        return attempt
    start = context.ranks.broadcast(attempt.point)
    attempt = solve_monolithic(context, method, included, start, cuts=cuts)
    return replace(attempt, seems_convex=False)  # from so near, it shows no sign of other optima
