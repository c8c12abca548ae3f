"""The way in to the method, on every rank, and the optional exact finish."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...data.point import Point
from ...data.problem import Bools
from ...data.progress import Checkpoint
from ...model.constraints.after_outage import keeps_q
from ...runtime.context import PROXAL_TOLERANCE, Attempt, SolveContext
from ...runtime.reporting import CHECKPOINT_METHOD as FINISH_CHECKPOINT
from ..monolithic import solve_monolithic
from .coordinator import CHECKPOINT_METHOD, Coordinator
from .partition import Partition, partition
from .remote_calls import RemoteCalls
from .worker import Worker

# A state that switches at its units' limits answers a pull with kinks, and as a block of its own
# it took ten times the iterations.
_KEPT_TOGETHER = (
    "With held voltages, saturating droop or shunts that stay put, each of ProxAL's blocks is a "
    "period with its contingencies, although decomp_ctgs is true."
)
_FINISHED = "An interior-point method finished the solve, so links and prices are exact."


def solve_proxal(
    context: SolveContext, included: Bools | None = None, start: Point | None = None
) -> Attempt:
    """Solve the `included` (T, K) states, or all. Every rank calls this, with the same `start`."""
    options = context.options
    splits = options.decomp_ctgs and not context.problem.formulation.has_switching_rules
    splits &= not keeps_q(context.problem).any()
    is_changed = splits != options.decomp_ctgs and context.problem.states_per_period > 1
    if is_changed and _KEPT_TOGETHER not in context.notes:
        context.note(_KEPT_TOGETHER)
    parts = partition(context.problem, included, splits, options.block_solver != "ipopt")
    was_finishing = (
        context.checkpoint is not None and context.checkpoint["method"] == FINISH_CHECKPOINT
    )
    if options.finish and was_finishing and (finished := _finish(context, parts, None)):
        return finished
    attempt, looks_infeasible = _iterate(context, parts, start)
    if options.finish and attempt.ending != "cancelled" and not looks_infeasible:
        return _finish(context, parts, context.ranks.broadcast(attempt.point)) or attempt
    return attempt


def _iterate(context: SolveContext, parts: Partition, start: Point | None) -> tuple[Attempt, bool]:
    """The attempt, and whether the study looks infeasible."""
    tolerance = context.options.tol or PROXAL_TOLERANCE
    worker = Worker(context, parts, tolerance, start)
    saved = _own_checkpoint(context, parts)
    if saved and context.ranks.any(not worker.fits(saved)):
        saved = None  # from a release whose blocks had other variables
    if saved:
        worker.load(saved)
    remote = RemoteCalls(context.ranks, worker)
    if context.ranks.rank > 0:
        remote.serve()
        news: Any = context.ranks.broadcast(None)
        attempt, looks_infeasible, context.iteration, context.method_iterations = news
        return attempt, looks_infeasible
    coordinator = Coordinator(context, parts, remote, tolerance, has_start=start is not None)
    attempt = coordinator.run(saved)
    remote.dismiss()
    context.statistics["serial_seconds"] = (
        context.statistics.get("serial_seconds", 0) + remote.serial_seconds
    )
    ending = replace(attempt, point=None, prices=None)
    context.ranks.broadcast(
        (ending, coordinator.looks_infeasible, context.iteration, context.method_iterations)
    )
    return attempt, coordinator.looks_infeasible


def _own_checkpoint(context: SolveContext, parts: Partition) -> Checkpoint | None:
    """A checkpoint of other states belongs to another round of screening."""
    if context.checkpoint and np.array_equal(
        context.checkpoint.get("included", ()), parts.included
    ):
        return context.take_checkpoint(CHECKPOINT_METHOD)
    return None


def _finish(context: SolveContext, parts: Partition, start: Point | None) -> Attempt | None:
    """None if it fails."""
    for engine in ("schur", "full"):
        finished = solve_monolithic(context, engine, parts.included, start, stage="finish")
        if finished.ending == "converged":
            context.statistics.pop("hidden_cost", None)
            if _FINISHED not in context.notes:  # screening finishes each of its rounds
                context.note(_FINISHED)
        if finished.ending in ("converged", "cancelled"):
            return finished
    context.note(f"The exact finish failed ({finished.reason}), so ProxAL's own answer stands.")
    return None
