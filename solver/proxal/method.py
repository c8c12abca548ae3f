"""The way in to the method, on every rank, and the optional exact finish."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..job import PROXAL_TOLERANCE, Attempt, Job
from ..problem import Bools
from ..progress import Checkpoint
from ..solution import Point
from ..watch import CHECKPOINT_METHOD as FINISH_CHECKPOINT
from ..whole import solve_whole, with_base_for_missing
from .coordinator import CHECKPOINT_METHOD, Coordinator
from .crew import Crew
from .partition import Partition, partition
from .worker import Worker

_FINISHED = "An interior-point method finished the solve, so links and prices are exact."


def solve_proxal(job: Job, included: Bools | None = None, start: Point | None = None) -> Attempt:
    """Solve the `included` (T, K) states, or all. Every rank calls this, with the same `start`."""
    options = job.options
    parts = partition(job.problem, included, options.decomp_ctgs, options.block_solver != "ipopt")
    was_finishing = job.checkpoint is not None and job.checkpoint["method"] == FINISH_CHECKPOINT
    if options.finish and was_finishing and (finished := _finish(job, parts, None)):
        return finished
    attempt, looks_infeasible = _iterate(job, parts, start and with_base_for_missing(start))
    if options.finish and attempt.ending != "cancelled" and not looks_infeasible:
        return _finish(job, parts, job.team.broadcast(attempt.point)) or attempt
    return attempt


def _iterate(job: Job, parts: Partition, start: Point | None) -> tuple[Attempt, bool]:
    """The attempt, and whether the study looks infeasible."""
    tolerance = job.options.tol or PROXAL_TOLERANCE
    worker = Worker(job, parts, tolerance, start)
    if saved := _own_checkpoint(job, parts):
        worker.load(saved)
    crew = Crew(job.team, worker)
    if job.team.rank > 0:
        crew.serve()
        news: Any = job.team.broadcast(None)
        attempt, looks_infeasible, job.iteration, job.method_iterations = news
        return attempt, looks_infeasible
    coordinator = Coordinator(job, parts, crew, tolerance, has_start=start is not None)
    attempt = coordinator.run(saved)
    crew.dismiss()
    job.statistics["serial_seconds"] = job.statistics.get("serial_seconds", 0) + crew.serial_seconds
    ending = replace(attempt, point=None, prices=None)
    job.team.broadcast((ending, coordinator.looks_infeasible, job.iteration, job.method_iterations))
    return attempt, coordinator.looks_infeasible


def _own_checkpoint(job: Job, parts: Partition) -> Checkpoint | None:
    """A checkpoint of other states belongs to another round of screening."""
    if job.checkpoint and np.array_equal(job.checkpoint.get("included", ()), parts.included):
        return job.take_checkpoint(CHECKPOINT_METHOD)
    return None


def _finish(job: Job, parts: Partition, start: Point | None) -> Attempt | None:
    """None if it fails."""
    for engine in ("schur", "full"):
        finished = solve_whole(job, engine, parts.included, start, stage="finish")
        if finished.ending == "converged":
            job.statistics.pop("hidden_cost", None)
            if _FINISHED not in job.notes:  # screening finishes each of its rounds
                job.note(_FINISHED)
        if finished.ending in ("converged", "cancelled"):
            return finished
    job.note(f"The exact finish failed ({finished.reason}), so ProxAL's own answer stands.")
    return None
