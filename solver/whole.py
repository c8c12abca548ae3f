"""The `schur` and `full` methods: one program over all the states, for either engine."""

from dataclasses import replace

import numpy as np

from .iterate import Controls, Engine, Iterate, Outcome
from .job import Attempt, Job
from .problem import Bools
from .program import Program
from .scope import Elasticity, whole_scope
from .solution import Point
from .start import cold_point
from .team import Team
from .transfer import blank_point, blank_prices, fill, iterate_at, share_of
from .variables import Variables
from .watch import CHECKPOINT_METHOD, Watch

_MOST_RESTARTS = 2


def make_engine(name: str, program: Program) -> Engine:
    """`schur`, or Ipopt for any other name. Importing Ipopt takes time, so it waits until here."""
    if name == "schur":
        from .schur.interior_point import SchurEngine

        return SchurEngine(program)
    from .ipopt import IpoptEngine

    return IpoptEngine(program)


def user_controls(job: Job) -> Controls:
    """The user's tolerance and limit, unless those were given for `proxal`."""
    options, controls = job.options, Controls()
    if options.method == "proxal":
        return controls
    tolerance = options.tol or controls.tolerance
    limit = controls.iteration_limit if job.iterations_left is None else job.iterations_left
    return replace(controls, tolerance=tolerance, feasibility=tolerance / 10, iteration_limit=limit)


def solve_whole(
    job: Job,
    method: str,
    included: Bools | None = None,
    start: Point | None = None,
    *,
    stage: str | None = None,
    elasticity: Elasticity | None = None,
    variables: Variables | None = None,
    controls: Controls | None = None,
) -> Attempt:
    """Solve the `included` (T, K) states, or all. Every rank calls this, with the same `start`."""
    team = job.team if method == "schur" else Team()
    attempt = None
    if team is job.team or job.team.rank == 0:
        scope = whole_scope(job.problem, team, included)
        program = Program(job.problem, scope, team, elasticity, variables or job.variables)
        controls = controls or user_controls(job)
        watch = Watch(job, program, stage or method, controls.tolerance)
        watch.saves_checkpoints = elasticity is None
        attempt = _run(job, make_engine(method, program), program, start, controls, watch)
    if team is not job.team:
        # Ipopt ran on the first rank alone, so the others learn how it ended.
        ending = None if attempt is None else replace(attempt, point=None, prices=None)
        news = (ending, job.iteration, job.method_iterations)
        ending, job.iteration, job.method_iterations = job.team.broadcast(news)
        attempt = attempt or ending
    assert attempt is not None
    return attempt


def _run(
    job: Job,
    engine: Engine,
    program: Program,
    start: Point | None,
    controls: Controls,
    watch: Watch,
) -> Attempt:
    saved = job.take_checkpoint(CHECKPOINT_METHOD) if watch.saves_checkpoints else None
    if saved is not None:
        start = _resumed_point(job, saved)
    if start is not None:
        controls = controls.from_nearby()
    first = iterate_at(program, start or cold_point(job.problem))
    outcome = _solve_with_restarts(engine, first, controls, watch)
    job.method_iterations += outcome.iterations if watch.saves_checkpoints else 0
    shares = program.team.gather(share_of(program, outcome.iterate))
    if shares is None:
        return Attempt(outcome.ending, outcome.reason, None)
    point, prices = blank_point(job.problem), blank_prices(job.problem)
    fill(point, shares)
    fill(prices, shares)
    return Attempt(outcome.ending, outcome.reason, point, prices)


def _solve_with_restarts(
    engine: Engine, start: Iterate, controls: Controls, watch: Watch
) -> Outcome:
    """A low barrier can jam the steps against the bounds, so a patient solve raises it again."""
    outcome = engine.solve(start, controls, watch)
    for _ in range(_MOST_RESTARTS):
        if not (controls.patient and outcome.ending == "stalled"):
            break
        left = controls.iteration_limit - outcome.iterations
        again = replace(controls.from_nearby(), iteration_limit=left)
        later = engine.solve(Iterate(outcome.iterate.w), again, watch)
        outcome = replace(later, iterations=outcome.iterations + later.iterations)
    return outcome


def _resumed_point(job: Job, saved: dict) -> Point:
    return with_base_for_missing(
        Point(**{name: saved[name] for name in vars(blank_point(job.problem))})
    )


def base_cases(point: Point) -> Point:
    arrays = {name: getattr(point, name)[:, :1].copy() for name in ("vm", "va", "p", "q", "omega")}
    return replace(point, **arrays)


def with_base_for_missing(point: Point) -> Point:
    """The point with each state that has no values yet copied from its base case."""
    missing = ~point.vm.any(axis=2, keepdims=True)
    arrays = {name: getattr(point, name) for name in ("vm", "va", "p", "q")}
    return replace(point, **{name: np.where(missing, a[:, :1], a) for name, a in arrays.items()})
