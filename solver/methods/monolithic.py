"""The `schur` and `full` methods: one program over all the states, for either engine."""

from dataclasses import replace

from ..data.point import Point
from ..data.problem import Bools
from ..engines.conversion import iterate_at, point_from, prices_from, share_of
from ..engines.interface import Controls, Engine, Iterate, Outcome
from ..engines.switching import with_switching
from ..model.cold_start import cold_point
from ..model.cuts import Cuts
from ..model.program import Program
from ..model.state_set import Elasticity, rank_state_set
from ..model.variables import Variables
from ..ranks import Ranks
from ..runtime.context import Attempt, SolveContext
from ..runtime.reporting import CHECKPOINT_METHOD, IterationReporter

_MOST_RESTARTS = 2


def make_engine(name: str, program: Program) -> Engine:
    """`schur`, or Ipopt for any other name. Importing Ipopt takes time, so it waits until here."""
    if name == "schur":
        from ..engines.schur.interior_point import SchurEngine

        return with_switching(SchurEngine(program), program)
    from ..engines.ipopt import IpoptEngine

    return with_switching(IpoptEngine(program), program)


def user_controls(context: SolveContext) -> Controls:
    """The user's tolerance and limit, unless those were given for `proxal`."""
    options, controls = context.options, Controls()
    if options.method == "proxal":
        return controls
    tolerance = options.tol or controls.tolerance
    limit = controls.iteration_limit if context.iterations_left is None else context.iterations_left
    return replace(
        controls,
        tolerance=tolerance,
        feasibility=tolerance / 10,
        iteration_limit=limit,
        is_total_limit=options.iterlim is not None,
    )


def solve_monolithic(
    context: SolveContext,
    method: str,
    included: Bools | None = None,
    start: Point | None = None,
    *,
    stage: str | None = None,
    elasticity: Elasticity | None = None,
    variables: Variables | None = None,
    controls: Controls | None = None,
    cuts: Cuts | None = None,
) -> Attempt:
    """Solve the `included` (T, K) states, or all. Every rank calls this, with the same `start`."""
    ranks = context.ranks if method == "schur" else Ranks()
    attempt = None
    if ranks is context.ranks or context.ranks.rank == 0:
        state_set = rank_state_set(context.problem, ranks, included, cuts)
        program = Program(
            context.problem, state_set, ranks, elasticity, variables or context.variables
        )
        controls = controls or user_controls(context)
        controls = _beside_cuts(controls, cuts) if cuts else controls
        reporter = IterationReporter(context, program, stage or method, controls.tolerance)
        reporter.saves_checkpoints = elasticity is None
        attempt = _run(context, method, program, start, controls, reporter)
    if ranks is not context.ranks:
        # Ipopt ran on the first rank alone, so the others learn how it ended.
        ending = None if attempt is None else replace(attempt, point=None, prices=None)
        news = (ending, context.iteration, context.method_iterations)
        ending, context.iteration, context.method_iterations = context.ranks.broadcast(news)
        attempt = attempt or ending
    assert attempt is not None
    return attempt


def _beside_cuts(controls: Controls, cuts: Cuts) -> Controls:
    """Cuts may all be violated, so they make no program infeasible, and none is exact anyway."""
    tolerance = max(controls.tolerance, cuts.tolerance)
    return replace(controls, tolerance=tolerance, feasibility=controls.tolerance, patient=True)


def _run(
    context: SolveContext,
    method: str,
    program: Program,
    start: Point | None,
    controls: Controls,
    reporter: IterationReporter,
) -> Attempt:
    saved = context.take_checkpoint(CHECKPOINT_METHOD) if reporter.saves_checkpoints else None
    if saved is not None:
        start = Point.from_arrays(context.problem, saved)
    if start is not None and controls.push is None:
        controls = controls.from_alike() if start is context.warm_start else controls.from_nearby()
    first = iterate_at(program, start or cold_point(context.problem))
    outcome = _solve_with_restarts(make_engine(method, program), first, controls, reporter)
    context.method_iterations += outcome.iterations if reporter.saves_checkpoints else 0
    shares = program.ranks.gather(share_of(program, outcome.iterate))
    multipliers, problem = outcome.iterate.multipliers, context.problem
    cut_prices = None if multipliers is None else multipliers[program.cuts] / program.cost_scale
    attempt = Attempt(outcome.ending, outcome.reason, None, cut_prices=cut_prices)
    quality = {name: getattr(outcome, name) for name in ("dual", "is_loose", "seems_convex")}
    attempt = replace(attempt, **quality)
    if shares is None:
        return attempt
    return replace(attempt, point=point_from(problem, shares), prices=prices_from(problem, shares))


def _solve_with_restarts(
    engine: Engine, start: Iterate, controls: Controls, reporter: IterationReporter
) -> Outcome:
    """A low barrier can jam the steps against the bounds, so a patient solve raises it again."""
    outcome = engine.solve(start, controls, reporter)
    for _ in range(_MOST_RESTARTS):
        if not (controls.patient and outcome.ending == "stalled"):
            break
        left = max(controls.iteration_limit - outcome.iterations, 0)
        again = replace(controls.from_nearby(), iteration_limit=left)
        later = engine.solve(Iterate(outcome.iterate.w), again, reporter)
        outcome = replace(later, iterations=outcome.iterations + later.iterations)
    return outcome
