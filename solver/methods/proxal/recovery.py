"""Solve a batch, and when that fails try again: from a cold start, then with Ipopt."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...data.point import Point
from ...data.problem import Ints
from ...engines.conversion import iterate_at
from ...engines.interface import NEAR_PUSH, Controls, Iterate, Outcome
from .batch import Batch, Pull

_WARM_ITERATIONS, _COLD_ITERATIONS = 50, 300
_BEST_ACCURACY = 1e-7


@dataclass(frozen=True)
class Failure:
    blocks: Ints  # one, unless the batch fails although each of its blocks can be solved
    reason: str


@dataclass(frozen=True)
class BatchOutcome:
    iterate: Iterate  # the start, after a failure
    failure: Failure | None = None
    rescues: list[str] = field(default_factory=list)  # "cold", then "ipopt", if tried


class BlockSolver:
    def __init__(
        self, choice: str, tolerance: float, cold: Point, build: Callable[[Ints], Batch]
    ) -> None:
        self._solvers = ("ipopt",) if choice == "ipopt" else ("schur", "ipopt")
        self._cold, self._build = cold, build
        accuracy = min(Controls.tolerance, max(tolerance / 100, _BEST_ACCURACY))
        self._controls = Controls(accuracy, accuracy / 10, _COLD_ITERATIONS)

    def solve(
        self, batch: Batch, pull: Pull, start: Iterate, barrier: float, near: bool
    ) -> BatchOutcome:
        """A start without multipliers may still be `near` the solution."""
        batch.apply(pull)
        cold = controls = replace(self._controls, final_barrier=barrier)
        if start.multipliers is not None:
            # It has been solved before, so a retry should not take it for infeasible.
            cold = replace(cold, patient=True)
            push = min(barrier / 10, NEAR_PUSH)
            controls = replace(
                controls, barrier=barrier, push=push, iteration_limit=_WARM_ITERATIONS
            )
        elif near:
            controls = cold.from_nearby()
        outcome, rescues = batch.solve(self._solvers[0], start, controls), []
        if outcome.ending != "converged" and controls is not cold:
            rescues.append("cold")
            outcome = self._from_cold(batch, self._solvers[0], cold)
        if outcome.ending != "converged" and len(self._solvers) > 1:
            if failure := self._failed_block(batch, pull, cold):
                return BatchOutcome(start, failure, rescues)
            rescues.append("ipopt")
            outcome = self._from_cold(batch, "ipopt", cold)
        if outcome.ending != "converged":
            return BatchOutcome(start, Failure(batch.blocks, outcome.reason), rescues)
        return BatchOutcome(outcome.iterate, None, rescues)

    def _from_cold(self, batch: Batch, solver: str, controls: Controls) -> Outcome:
        return batch.solve(solver, iterate_at(batch.program, self._cold), controls)

    def _failed_block(self, batch: Batch, pull: Pull, controls: Controls) -> Failure | None:
        """The first block of several that no solver can solve alone."""
        for place in np.arange(len(batch.blocks) if len(batch.blocks) > 1 else 0)[:, None]:
            alone = self._build(batch.blocks[place])
            alone.apply(pull.on(place))
            for solver in self._solvers:
                outcome = self._from_cold(alone, solver, controls)
                if outcome.ending == "converged":
                    break
            else:
                return Failure(alone.blocks, outcome.reason)
        return None
