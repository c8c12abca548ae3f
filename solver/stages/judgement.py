"""Audit what a method returns, replay its contingencies, and give it a status."""

from dataclasses import dataclass, replace

from ..audit import audit, verdict
from ..data.size import Counts
from ..data.solution import Assessment
from ..model.storage_cycling import without_idle_cycling
from ..ranks import Ranks
from ..runtime.context import AUDIT_TOLERANCE, Attempt, SolveContext
from .assessment import Replayer, assess

_SHARED_WORK = 200_000  # buses and branches over all states; less is quicker done than sent
INFEASIBLE = "The study is locally infeasible. This is the point that violates its limits least."


@dataclass(frozen=True)
class Judged:
    """An attempt with its assessment, which like the point is on the first rank only."""

    status: str
    message: str
    attempt: Attempt
    assessment: Assessment | None


def judge(context: SolveContext, attempt: Attempt, tolerance: float | None = None) -> Judged:
    """With a `tolerance` of its own the attempt is a diagnosis, and only its own states count."""
    problem, status, message = context.problem, "", ""
    network = tolerance or context.audit_tolerance
    tolerances = (network, attempt.link_tolerance or network)
    found = attempt.assessment
    if context.ranks.broadcast(found is None or tolerances != (network, network)):
        found = _assess(context, attempt, tolerances)
    if found:
        point, stores = found.point, problem.storage.unit
        charge, energy = without_idle_cycling(
            problem, point.p[:, 0, stores], point.charge, point.energy
        )
        found = replace(found, point=replace(point, charge=charge, energy=energy))
        if tolerance and not point.held.all():
            found = replace(found, audit=audit(problem, found.point, *tolerances))
        status, message = _status(context, attempt, found)
    status = context.ranks.broadcast(status)
    if status == "failed" and attempt.ending == "converged":
        attempt = replace(attempt, reason="its answer did not pass the audit")
    return Judged(status, message, attempt, found)


def _assess(
    context: SolveContext, attempt: Attempt, tolerances: tuple[float, float]
) -> Assessment | None:
    """An unfinished iterate is not replayed: its set points mean nothing, and the user waits."""
    problem, point, ranks = context.problem, attempt.point, context.ranks
    replays = problem.states_per_period > 1
    replays &= ranks.broadcast(attempt.ending == "converged" or attempt.assessment is not None)
    if replays and Counts.of(problem).work > _SHARED_WORK:
        point = ranks.broadcast(point)
    else:
        ranks = Ranks()
    if point is None:
        return None
    return assess(problem, point, tolerances, Replayer(problem) if replays else None, ranks)


def _status(context: SolveContext, attempt: Attempt, found: Assessment) -> tuple[str, str]:
    reason, holds = attempt.reason.rstrip("."), verdict(context.problem, found.audit)
    if attempt.ending == "cancelled":
        is_whole = attempt.assessment is not None or bool(holds and found.point.held.all())
        context.statistics["meets_hard_limits"] = float(is_whole and holds is not None)
        return stop_status(context, is_whole, holds)
    if attempt.ending == "iteration_limit":
        return "iteration_limit", f"No solution yet: {reason}."
    if attempt.ending == "stalled":
        return "failed", f"The solve stopped without a solution: {reason}."
    worst = max(found.audit.worst.values())
    if holds == "optimal" and attempt.is_loose and worst > AUDIT_TOLERANCE:
        holds = None  # a shortage that a loose `tol` would pass may be what kept it from converging
    if holds is None and attempt.is_least_violating:
        return "infeasible", INFEASIBLE
    if holds is None:
        return "failed", "The method converged, but its answer did not pass the audit."
    if holds == "relaxed":
        return (
            holds,
            "A local optimum was found that violates soft or priced limits, or penalised links.",
        )
    return holds, "A local optimum was found, and the audit confirms every limit and link."


def stop_status(
    context: SolveContext, is_audited_round: bool = False, holds: str | None = None
) -> tuple[str, str]:
    """For a solve that the user or the time limit has stopped."""
    what = "This is its last iterate, not a solution."
    if is_audited_round:
        still = "It meets every hard limit, but" if holds else "It still violates hard limits, and"
        what = f"This is its best dispatch so far. {still} is not shown to be the cheapest."
    if context.is_out_of_time and not context.monitor.cancelled():
        return "time_limit", f"The solve reached its time limit. {what}"
    return "cancelled", f"The solve was cancelled. {what}"
