"""The way in: choose a method, recover from its failures, and audit what comes back."""

from dataclasses import dataclass, replace
from functools import partial

from .audit import audit, verdict
from .data.options import Options, refusal
from .data.problem import Problem
from .data.progress import Checkpoint, Monitor
from .data.solution import Audit, Point, Solution
from .data.worker_count import useful_workers
from .methods.monolithic import solve_monolithic, user_controls, with_base_for_missing
from .methods.proxal import solve_proxal
from .model.storage_cycling import without_idle_cycling
from .ranks import Ranks
from .runtime.context import AUDIT_TOLERANCE, PROXAL_TOLERANCE, Attempt, SolveContext
from .stages.continuation import solve_gradually
from .stages.diagnosis import base_cases_hold, least_violation
from .stages.screening import screening_pays, solve_screened
from .warm_up import load_kernels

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
    ranks: Ranks | None = None,
    monitor: Monitor | None = None,
    checkpoint: Checkpoint | None = None,
) -> Solution | None:
    """Every rank calls this with the same problem and checkpoint; the first gets the solution."""
    if reason := refusal(problem, options):
        raise ValueError(reason)
    ranks = ranks or Ranks()
    context = SolveContext(
        problem, options, ranks, monitor if monitor and ranks.rank == 0 else Monitor(), checkpoint
    )
    method = "schur" if options.method == "auto" else options.method
    answer = _solve_with(context, method)
    if options.method == "auto" and _broke_down(context, answer):
        context.note(f"The schur method failed ({answer.attempt.reason}), so full took over.")
        method, answer = "full", _solve_with(context, "full")
    (sent,), _ = ranks.reduce([ranks.bytes_sent], [])
    point = answer.attempt.point
    if point is None or answer.audit is None:
        return None
    if answer.status == "optimal":
        _note_leeway(context, answer.audit)
    context.statistics |= {"bytes_exchanged": sent, "waiting_seconds": ranks.waiting_seconds}
    if method == "schur":
        context.statistics["serial_seconds"] = ranks.chain_seconds
    return Solution(
        status=answer.status,
        method=method,
        message=answer.message,
        iterations=context.method_iterations,
        solve_seconds=context.seconds,
        point=point,
        audit=answer.audit,
        prices=answer.attempt.prices,
        notes=tuple(context.notes),
        statistics=context.statistics,
    )


def _note_leeway(context: SolveContext, checked: Audit) -> None:
    usual = PROXAL_TOLERANCE if context.options.method == "proxal" else AUDIT_TOLERANCE
    if (worst := max(checked.worst.values())) > usual:
        context.note(
            f"With tol = {context.options.tol:g}, the audit let a violation of {worst:.2g} "
            f"per unit pass, on a base of {context.problem.base_mva:g} MVA."
        )


def _broke_down(context: SolveContext, answer: _Answer) -> bool:
    """Whether the method gave up, as opposed to answering or being stopped by the user."""
    own_limit = answer.status == "iteration_limit" and context.options.iterlim is None
    return answer.status == "failed" or own_limit


def _solve_with(context: SolveContext, method: str) -> _Answer:
    answer = _judge(context, _attempt(context, method))
    if not _broke_down(context, answer):
        return answer

    context.monitor.announce("No solution was found. Looking for the limits at fault.")
    # With `auto`, Ipopt has its turn later.
    engines = ("schur",) if method == "schur" else ("schur", "full")
    # A loose `tol` would pass a point as feasible that the method could never converge to.
    least = _judge(context, least_violation(context, engines), AUDIT_TOLERANCE)
    if least.attempt.ending == "cancelled":
        return replace(answer, status="cancelled", message=least.message)
    if least.attempt.ending != "converged":
        return answer
    if least.status == "failed":
        context.statistics["base_cases_hold"] = float(
            base_cases_hold(context, engines, least.audit)
        )
        message = (
            "The study is locally infeasible. This is the point that violates its limits least."
        )
        return replace(least, status="infeasible", message=message)
    # proxal's own iteration limit is no false alarm, and would only be reached again.
    if method != "proxal" or answer.status == "failed":
        context.note("The study is feasible, so the solve began again from a feasible point.")
        answer = _judge(
            context, _attempt_from(context, method, context.ranks.broadcast(least.attempt.point))
        )
    if _broke_down(context, answer):
        cause = " A feasible point exists, so the cause is numerical and not the study's limits."
        return replace(answer, message=answer.message + cause)
    return answer


def _attempt(context: SolveContext, method: str) -> Attempt:
    run = (
        partial(solve_proxal, context)
        if method == "proxal"
        else partial(solve_gradually, context, method)
    )
    return solve_screened(context, run) if screening_pays(context, method) else run(None, None)


def _attempt_from(context: SolveContext, method: str, feasible: Point | None) -> Attempt:
    if method == "proxal":
        return solve_proxal(context, start=feasible)
    patient = replace(user_controls(context), patient=True)
    return solve_monolithic(context, method, start=feasible, controls=patient)


def _judge(context: SolveContext, attempt: Attempt, tolerance: float | None = None) -> _Answer:
    """Audit an attempt on the first rank, and tell the others its status."""
    problem, checked, status, message = context.problem, None, "", ""
    if attempt.point is not None:
        point = without_idle_cycling(problem, attempt.point)
        if attempt.ending != "converged":
            point = with_base_for_missing(point)
        attempt = replace(attempt, point=point)
        tolerance = tolerance or context.audit_tolerance
        checked = audit(problem, point, tolerance, attempt.link_tolerance or tolerance)
        status, message = _status(attempt, verdict(problem, checked))
    status = context.ranks.broadcast(status)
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
        return holds, "A local optimum was found that violates soft limits or penalised links."
    return holds, "A local optimum was found, and the audit confirms every limit and link."
