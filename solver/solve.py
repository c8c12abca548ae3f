"""The way in: choose a method, recover from its failures, and audit what comes back."""

from dataclasses import replace

from .data.options import Options, refusal
from .data.point import Point
from .data.problem import Bools, Problem
from .data.progress import Checkpoint, Monitor
from .data.size import Counts, is_screened
from .data.solution import Audit, Solution
from .data.worker_count import useful_workers
from .methods.monolithic import solve_monolithic, user_controls
from .methods.proxal import solve_proxal
from .model.cuts import Cuts
from .ranks import Ranks
from .runtime.context import AUDIT_TOLERANCE, PROXAL_TOLERANCE, Attempt, SolveContext
from .stages.continuation import solve_gradually
from .stages.diagnosis import base_cases_hold, least_violation
from .stages.judgement import INFEASIBLE, Judged, judge, stop_status
from .stages.rounding import solve_in_whole_steps
from .stages.screening import solve_screened
from .stages.second_start import with_second_start
from .warm_up import load_kernels

__all__ = ["load_kernels", "solve", "useful_workers"]


def solve(
    problem: Problem,
    options: Options,
    ranks: Ranks | None = None,
    monitor: Monitor | None = None,
    checkpoint: Checkpoint | None = None,
    warm_start: Point | None = None,
) -> Solution | None:
    """Every rank calls this with the same arguments but `monitor`; the first gets the solution."""
    if reason := refusal(problem, options):
        raise ValueError(reason)
    ranks = ranks or Ranks()
    monitor = monitor if monitor and ranks.rank == 0 else Monitor()
    context = SolveContext(problem, options, ranks, monitor, checkpoint, warm_start)
    method = "schur" if options.method == "auto" else options.method

    def solve_once() -> Judged:
        nonlocal method
        answer = _solve_with(context, method)
        if options.method == "auto" and method == "schur" and _broke_down(context, answer):
            context.note(f"The schur method failed ({answer.attempt.reason}), so full took over.")
            method, answer = "full", _solve_with(context, "full")
        return with_second_start(context, answer) if method == "schur" else answer

    answer = solve_once()
    if len(problem.taps) and problem.taps.whole_steps and answer.status in ("optimal", "relaxed"):
        answer = solve_in_whole_steps(context, answer, solve_once)
    (sent,), _ = ranks.reduce([ranks.bytes_sent], [])
    found = answer.assessment
    if found is None:
        return None
    if answer.status == "optimal":
        _note_leeway(context, found.audit)
    if answer.status in ("optimal", "relaxed"):
        _note_ending(context, answer.attempt)
    context.statistics |= {"bytes_exchanged": sent, "waiting_seconds": ranks.waiting_seconds}
    if method == "schur":
        context.statistics["serial_seconds"] = ranks.chain_seconds
    return Solution(
        status=answer.status,
        method=method,
        message=answer.message,
        iterations=context.method_iterations,
        solve_seconds=context.seconds,
        point=found.point,
        audit=found.audit,
        prices=answer.attempt.prices,
        notes=tuple(context.notes),
        statistics=context.statistics,
        summary=found.summary,
        replay=found.replay,
    )


def _note_ending(context: SolveContext, attempt: Attempt) -> None:
    if attempt.dual is not None:
        context.statistics["dual_residual"] = attempt.dual
    if attempt.is_loose:
        context.note(
            "The method met only ten times its tolerance, so the cost and the prices are less "
            "exact than asked for. The audit of the limits is as strict as ever."
        )


def _note_leeway(context: SolveContext, checked: Audit) -> None:
    usual = PROXAL_TOLERANCE if context.options.method == "proxal" else AUDIT_TOLERANCE
    if (worst := max(checked.worst.values())) > usual:
        context.note(
            f"With tol = {context.options.tol:g}, the audit let a violation of {worst:.2g} "
            f"per unit pass, on a base of {context.problem.base_mva:g} MVA."
        )


def _broke_down(context: SolveContext, answer: Judged) -> bool:
    """Whether the method gave up, as opposed to answering or being stopped by the user's limits."""
    own_limit = answer.status == "iteration_limit" and context.options.iterlim is None
    own_limit &= "reached_memory_limit" not in context.statistics
    return answer.status == "failed" or own_limit


def _solve_with(context: SolveContext, method: str) -> Judged:
    answer = judge(context, _attempt(context, method))
    if context.warm_start is not None and _broke_down(context, answer):
        context.warm_start = None
        return _solve_with(context, method)
    if answer.status == "infeasible":
        context.statistics["base_cases_hold"] = 1.0
    if not _broke_down(context, answer):
        return answer

    context.monitor.announce("No solution was found. Looking for the limits at fault.")
    # With `auto`, Ipopt has its turn later.
    engines = ("schur",) if method == "schur" else ("schur", "full")
    diagnosis = least_violation(context, engines)
    if diagnosis.ending == "cancelled":
        status, message = context.ranks.broadcast(stop_status(context))
        return replace(answer, status=status, message=message)
    if diagnosis.ending != "converged":
        return answer
    # A loose `tol` would pass a point as feasible that the method could never converge to.
    least = judge(context, diagnosis, AUDIT_TOLERANCE)
    if least.status == "failed":
        checked = least.assessment.audit if least.assessment else None
        context.statistics["base_cases_hold"] = float(base_cases_hold(context, engines, checked))
        return replace(least, status="infeasible", message=INFEASIBLE)
    # proxal's own iteration limit is no false alarm, and would only be reached again.
    if method != "proxal" or answer.status == "failed":
        context.note("The study is feasible, so the solve began again from a feasible point.")
        answer = judge(context, _attempt(context, method, context.ranks.broadcast(diagnosis.point)))
    if _broke_down(context, answer):
        cause = " A feasible point exists, so the cause is numerical and not the study's limits."
        return replace(answer, message=answer.message + cause)
    return answer


def _attempt(context: SolveContext, method: str, feasible: Point | None = None) -> Attempt:
    """From a `feasible` point, the method goes on through what looks like infeasibility."""

    def run(included: Bools | None, start: Point | None, cuts: Cuts | None) -> Attempt:
        if method == "proxal":
            return solve_proxal(context, included, start)
        if feasible is None:
            return solve_gradually(context, method, included, start, cuts)
        patient = replace(user_controls(context), patient=True)
        return solve_monolithic(context, method, included, start, controls=patient, cuts=cuts)

    options, problem = replace(context.options, method=method), context.problem
    is_complete = feasible is not None and feasible.held.all()
    start = feasible or context.warm_start
    if is_complete or not is_screened(Counts.of(problem), options, problem.formulation):
        return run(None, start, None)
    return solve_screened(context, method, run, start)
