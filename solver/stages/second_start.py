"""Look for a cheaper local optimum from the network's own voltages, where that costs little."""

from dataclasses import replace

import numpy as np

from ..data.point import Point
from ..data.problem import Problem
from ..data.progress import Monitor, Progress
from ..data.size import Counts
from ..methods.monolithic import solve_monolithic, user_controls
from ..model.cold_start import cold_point
from ..runtime.context import SolveContext
from .judgement import Judged, judge

_MOST_WORK = 6_000  # buses and branches over all states, which take under a second
_MOST_ITERATIONS = 80
_LEAST_GAIN = 1e-5  # of the cost; less is the barrier's doing


def with_second_start(context: SolveContext, first: Judged) -> Judged:
    """Negative curvature or hard preventive links are the signs that there may be other optima."""
    problem, ranks = context.problem, context.ranks
    is_open = first.status in ("optimal", "relaxed") and not first.attempt.seems_convex
    is_free = context.options.iterlim is None and context.warm_start is None
    if not (is_open and is_free) or Counts.of(problem).work > _MOST_WORK:
        return first
    quiet = SolveContext(problem, context.options, ranks, Monitor())
    controls = replace(user_controls(quiet), iteration_limit=_MOST_ITERATIONS, is_total_limit=True)
    attempt = solve_monolithic(
        quiet, "schur", start=_as_given(problem), controls=controls.from_alike()
    )
    if attempt.ending != "converged":
        return first
    second = judge(quiet, attempt)
    gain = 0.0
    if first.assessment and second.assessment and second.status in ("optimal", first.status):
        cost = first.assessment.audit.total_cost
        gain = cost - second.assessment.audit.total_cost
        gain *= gain > _LEAST_GAIN * abs(cost)
    if not ranks.broadcast(gain):
        return first
    context.iteration += 1
    if found := second.assessment:
        context.note(
            "The study has several local optima. A second start, from the network's own voltages, "
            f"found this one, which is cheaper than the first by {gain:,.2f}."
        )
        when = (context.iteration, context.seconds, "second start")
        context.monitor.report(Progress.of_audit(*when, found.audit, found.point, {}))
    return second


def _as_given(problem: Problem) -> Point:
    cold, buses, rows = cold_point(problem), problem.buses, (problem.period_count, 1)
    vm, va = np.tile(buses.vm_start, rows), np.tile(buses.va_start, rows)
    return Point.of(problem, replace(cold.own_values(), vm=vm, va=va), cold.charge, cold.energy)
