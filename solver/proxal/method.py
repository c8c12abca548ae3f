"""The way in to the method, on every rank, and the optional exact finish."""

import copy
from dataclasses import replace

import numpy as np

from ..job import PROXAL_TOLERANCE, Attempt, Job
from ..problem import Bools
from ..progress import Checkpoint
from ..solution import Point
from ..variables import Variables
from ..whole import solve_whole, with_base_for_missing
from .coordinator import CHECKPOINT_METHOD, Coordinator
from .crew import Crew
from .partition import Partition, partition
from .worker import Worker


def solve_proxal(job: Job, included: Bools | None = None, start: Point | None = None) -> Attempt:
    """Solve the `included` (T, K) states, or all. Every rank calls this, with the same `start`."""
    options, team = job.options, job.team
    tolerance = options.tol or PROXAL_TOLERANCE
    parts = partition(job.problem, included, options.decomp_ctgs, options.block_solver != "ipopt")
    worker = Worker(job, parts, tolerance, start and with_base_for_missing(start))
    if saved := _own_checkpoint(job, parts):
        worker.load(saved)
    crew, attempt, news = Crew(team, worker), None, None
    if team.rank == 0:
        coordinator = Coordinator(job, parts, crew, tolerance)
        attempt = coordinator.run(saved)
        crew.dismiss()
        job.statistics["serial_seconds"] = (
            job.statistics.get("serial_seconds", 0) + crew.serial_seconds
        )
        finish = (
            options.finish and attempt.ending != "cancelled" and not coordinator.looks_infeasible
        )
        news = (
            replace(attempt, point=None, prices=None),
            finish,
            job.iteration,
            job.method_iterations,
        )
    else:
        crew.serve()
    ending, finish, job.iteration, job.method_iterations = team.broadcast(news)
    attempt = attempt or ending
    return _finish(job, parts, attempt) if finish else attempt


def _own_checkpoint(job: Job, parts: Partition) -> Checkpoint | None:
    """A checkpoint of other states belongs to another round of screening."""
    if job.checkpoint and np.array_equal(job.checkpoint.get("included", ()), parts.included):
        return job.take_checkpoint(CHECKPOINT_METHOD)
    return None


def _finish(job: Job, parts: Partition, attempt: Attempt) -> Attempt:
    """The links that were decomposed are hard here, since their thetas were only first values."""
    form = job.problem.formulation
    form = replace(form, theta_t=None, theta_c=None if parts.splits_contingencies else form.theta_c)
    exact = copy.copy(job)
    exact.problem = replace(job.problem, formulation=form)
    exact.variables = Variables(exact.problem)
    start = job.team.broadcast(attempt.point)
    for engine in ("schur", "full"):
        finished = solve_whole(exact, engine, parts.included, start, stage="finish")
        job.iteration, job.method_iterations = exact.iteration, exact.method_iterations
        job.checkpoint = exact.checkpoint
        if finished.ending == "converged":
            job.statistics.pop("hidden_cost", None)
            job.note("An interior-point method finished the solve, so links and prices are exact.")
        if finished.ending in ("converged", "cancelled"):
            return finished
    job.note(f"The exact finish failed ({finished.reason}), so ProxAL's own answer stands.")
    return attempt
