"""The way in: choose a method, recover from its failures, and audit what comes back."""

from dataclasses import dataclass, replace
from functools import partial

from .audit import audit, verdict
from .continuation import solve_gradually
from .diagnosis import base_cases_hold, least_violation
from .job import AUDIT_TOLERANCE, PROXAL_TOLERANCE, Attempt, Job
from .options import Options, refusal
from .problem import Problem
from .progress import Checkpoint, Monitor
from .proxal import solve_proxal
from .screening import screening_pays, solve_screened
from .solution import Audit, Point, Solution
from .storage import without_idle_cycling
from .team import Team
from .warm_up import load_kernels
from .whole import solve_whole, user_controls, with_base_for_missing
from .workers import useful_workers

__all__ = ["load_kernels", "solve", "useful_workers"]


@dataclass(frozen=True)
class _Answer:
    """An attempt with its audit, which like the point is on the first rank only."""

    status: str
    message: str
    attempt: Attempt
    audit: Audit | None


def solve(
    problem: Problem,
    options: Options,
    team: Team | None = None,
    monitor: Monitor | None = None,
    checkpoint: Checkpoint | None = None,
) -> Solution | None:
    """Every rank calls this with the same problem and checkpoint; the first gets the solution."""
    if reason := refusal(problem, options):
        raise ValueError(reason)
    team = team or Team()
    job = Job(
        problem, options, team, monitor if monitor and team.rank == 0 else Monitor(), checkpoint
    )
    method = "schur" if options.method == "auto" else options.method
    answer = _solve_with(job, method)
    if options.method == "auto" and _broke_down(job, answer):
        job.note(f"The schur method failed ({answer.attempt.reason}), so full took over.")
        method, answer = "full", _solve_with(job, "full")
    (sent,), _ = team.reduce([team.bytes_sent], [])
    point = answer.attempt.point
    if point is None or answer.audit is None:
        return None
    if answer.status == "optimal":
        _note_leeway(job, answer.audit)
    job.statistics |= {"bytes_exchanged": sent, "waiting_seconds": team.waiting_seconds}
    if method == "schur":
        job.statistics["serial_seconds"] = team.chain_seconds
    return Solution(
        status=answer.status,
        method=method,
        message=answer.message,
        iterations=job.method_iterations,
        solve_seconds=job.seconds,
        point=point,
        audit=answer.audit,
        prices=answer.attempt.prices,
        notes=tuple(job.notes),
        statistics=job.statistics,
    )


def _note_leeway(job: Job, checked: Audit) -> None:
    usual = PROXAL_TOLERANCE if job.options.method == "proxal" else AUDIT_TOLERANCE
    if (worst := max(checked.worst.values())) > usual:
        job.note(
            f"With tol = {job.options.tol:g}, the audit let a violation of {worst:.2g} per unit "
            f"pass, on a base of {job.problem.base_mva:g} MVA."
        )


def _broke_down(job: Job, answer: _Answer) -> bool:
    """Whether the method gave up, as opposed to answering or being stopped by the user."""
    own_limit = answer.status == "iteration_limit" and job.options.iterlim is None
    return answer.status == "failed" or own_limit


def _solve_with(job: Job, method: str) -> _Answer:
    answer = _judge(job, _attempt(job, method))
    if not _broke_down(job, answer):
        return answer

    job.monitor.announce("No solution was found. Looking for the limits at fault.")
    # With `auto`, Ipopt has its turn later.
    engines = ("schur",) if method == "schur" else ("schur", "full")
    # A loose `tol` would pass a point as feasible that the method could never converge to.
    least = _judge(job, least_violation(job, engines), AUDIT_TOLERANCE)
    if least.attempt.ending == "cancelled":
        return replace(answer, status="cancelled", message=least.message)
    if least.attempt.ending != "converged":
        return answer
    if least.status == "failed":
        job.statistics["base_cases_hold"] = float(base_cases_hold(job, engines, least.audit))
        message = (
            "The study is locally infeasible. This is the point that violates its limits least."
        )
        return replace(least, status="infeasible", message=message)
    # proxal's own iteration limit is no false alarm, and would only be reached again.
    if method != "proxal" or answer.status == "failed":
        job.note("The study is feasible, so the solve began again from a feasible point.")
        answer = _judge(job, _attempt_from(job, method, job.team.broadcast(least.attempt.point)))
    if _broke_down(job, answer):
        cause = " A feasible point exists, so the cause is numerical and not the study's limits."
        return replace(answer, message=answer.message + cause)
    return answer


def _attempt(job: Job, method: str) -> Attempt:
    run = (
        partial(solve_proxal, job) if method == "proxal" else partial(solve_gradually, job, method)
    )
    return solve_screened(job, run) if screening_pays(job, method) else run(None, None)


def _attempt_from(job: Job, method: str, feasible: Point | None) -> Attempt:
    if method == "proxal":
        return solve_proxal(job, start=feasible)
    patient = replace(user_controls(job), patient=True)
    return solve_whole(job, method, start=feasible, controls=patient)


def _judge(job: Job, attempt: Attempt, tolerance: float | None = None) -> _Answer:
    """Audit an attempt on the first rank, and tell the others its status."""
    problem, checked, status, message = job.problem, None, "", ""
    if attempt.point is not None:
        point = without_idle_cycling(problem, attempt.point)
        if attempt.ending != "converged":
            point = with_base_for_missing(point)
        attempt = replace(attempt, point=point)
        tolerance = tolerance or job.audit_tolerance
        checked = audit(problem, point, tolerance, attempt.link_tolerance or tolerance)
        status, message = _status(attempt, verdict(problem, checked))
    status = job.team.broadcast(status)
    if status == "failed" and attempt.ending == "converged":
        attempt = replace(attempt, reason="its answer did not pass the audit")
    return _Answer(status, message, attempt, checked)


def _status(attempt: Attempt, holds: str | None) -> tuple[str, str]:
    reason = attempt.reason.rstrip(".")
    if attempt.ending == "cancelled":
        return "cancelled", "The solve was cancelled. This is its last iterate, not a solution."
    if attempt.ending == "iteration_limit":
        return "iteration_limit", f"No solution yet: {reason}."
    if attempt.ending == "stalled":
        return "failed", f"The solve stopped without a solution: {reason}."
    if holds is None:
        return "failed", "The method converged, but its answer did not pass the audit."
    if holds == "relaxed":
        return holds, "A local optimum was found in which soft limits or penalised links give way."
    return holds, "A local optimum was found, and the audit confirms every limit and link."
