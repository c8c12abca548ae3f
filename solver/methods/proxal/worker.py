"""One rank's batches, and all that the coordinator can ask of them. Answers are keyed by batch."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...data.point import Point
from ...data.problem import Bools, Floats, Ints
from ...data.progress import Checkpoint
from ...engines.conversion import Share, iterate_at, point_from, share_of
from ...engines.interface import Iterate
from ...engines.schur.ordering import analyse
from ...model.cold_start import cold_point
from ...model.variables import Variables
from ...runtime.context import SolveContext
from .batch import Batch, BatchReading, Pull, with_penalised_links
from .model import BlockModels, StepTerms
from .newton import PeriodTerms, sum_by_period
from .partition import Partition
from .recovery import BlockSolver, Failure
from .saving import flatten, restore


@dataclass
class Memory:
    """What a batch carries from one iteration to the next."""

    latest: Iterate
    best: Iterate
    start: Iterate  # of the next solve; a step that is taken back may have left its local optimum
    weight: Floats  # of the pull in the latest solve
    compliance: Floats  # at each block's last point that was kept
    measured_weight: Floats


@dataclass(frozen=True)
class Report:
    reading: BatchReading
    failure: Failure | None = None
    rescues: list[str] = field(default_factory=list)  # the retries that were needed


class Worker:
    def __init__(
        self, context: SolveContext, parts: Partition, tolerance: float, start: Point | None
    ) -> None:
        problem = context.problem
        self._parts, self._pattern = parts, analyse(problem)
        self._variables, self._lone_variables = (
            context.variables,
            Variables(with_penalised_links(problem)),
        )
        numbers = parts.batches_of(context.ranks.rank, context.ranks.size)
        self._batches = {number: self._build(parts.batches[number]) for number in numbers}
        cold = cold_point(problem)
        self._start, self._start_is_near = start or cold, start is not None
        self._solver = BlockSolver(context.options.block_solver, tolerance, cold, self._build)
        self._memory: dict[int, Memory] = {}
        self._models: dict[int, BlockModels] = {}

    def _build(self, blocks: Ints) -> Batch:
        variables = self._variables if self._parts.is_base[blocks[0]] else self._lone_variables
        return Batch(variables, self._parts, blocks, self._pattern)

    def solve(self, pull: Pull, barrier: float, base: bool | None = None) -> dict[int, Report]:
        """Solve every batch, or only those with or without a base case. Stop at a failure."""
        reports = {}
        chosen = {n: batch for n, batch in self._batches.items() if base in (None, batch.is_base)}
        for number in sorted(chosen.keys() - self._memory.keys()):
            self._memory[number] = self._first_memory(chosen[number])
        for number, batch in chosen.items():
            memory, own = self._memory[number], pull.on(batch.blocks)
            solved = self._solver.solve(batch, own, memory.start, barrier, self._start_is_near)
            memory.latest, memory.weight = solved.iterate, own.weight
            if memory.start.multipliers is None:
                memory.start = solved.iterate
            reports[number] = Report(batch.read(solved.iterate), solved.failure, solved.rescues)
            if solved.failure:
                break
        return reports

    def _first_memory(self, batch: Batch) -> Memory:
        first, units = iterate_at(batch.program, self._start), len(self._parts.units)
        weight = np.zeros(len(batch.blocks))
        return Memory(first, first, first, weight, np.zeros((len(weight), units, units)), weight)

    def start_from_base_cases(self, shares: list[Share]) -> dict[int, None]:
        """Let each contingency begin at its period's solved base case."""
        self._start, self._start_is_near = point_from(self._variables.problem, shares), True
        return {}

    def drift(self, barrier: float) -> dict[int, Floats]:
        """The derivative of the copies by the barrier parameter."""
        return {
            number: batch.sensitivity(self._memory[number].latest, barrier).drift()
            for number, batch in self._batches.items()
        }

    def condense(self, kept: Bools, barrier: float, terms: StepTerms) -> dict[int, PeriodTerms]:
        """Blocks that are `kept` are modelled at their latest solve, the rest where they were."""
        answers = {}
        for number, batch in self._batches.items():
            memory, fresh = self._memory[number], kept[batch.blocks]
            if fresh.mean() > 0.5:
                memory.start = memory.latest
            if fresh.any():
                compliance = batch.sensitivity(memory.latest, barrier).compliance()
                memory.compliance[fresh] = compliance[fresh]
                memory.measured_weight = np.where(fresh, memory.weight, memory.measured_weight)
            models = BlockModels(memory.compliance, memory.measured_weight, terms.on(batch.blocks))
            self._models[number] = models
            period = self._parts.period[batch.blocks]
            answers[number] = sum_by_period(period, models.curvature, models.force)
        return answers

    def expand(self, schedule_step: Floats) -> dict[int, Floats]:
        """(blocks, 2, U): the change in each block's copies and in its force."""
        return {
            number: self._models.pop(number).step(schedule_step[self._parts.period[batch.blocks]])
            for number, batch in self._batches.items()
        }

    def keep_as_best(self) -> dict[int, None]:
        for memory in self._memory.values():
            memory.best = memory.latest
        return {}

    def shares(self, best: bool = False, with_prices: bool = True) -> dict[int, Share]:
        return {
            number: share_of(
                self._batches[number].program, memory.best if best else memory.latest, with_prices
            )
            for number, memory in self._memory.items()
        }

    def save(self) -> dict[int, Checkpoint]:
        return {n: flatten(_to_keep(memory), f"batch{n}") for n, memory in self._memory.items()}

    def fits(self, checkpoint: Checkpoint) -> bool:
        starts = ((checkpoint[f"batch{n}_start_w"], b) for n, b in self._batches.items())
        return all(len(w) == batch.program.size for w, batch in starts)

    def load(self, checkpoint: Checkpoint) -> None:
        for number in self._batches:
            memory = restore(Memory, checkpoint, f"batch{number}")
            self._memory[number] = replace(memory, latest=memory.start)


def _to_keep(memory: Memory) -> Memory:
    """Without what the next iteration and the answer do not need, which is half of it."""
    nothing = np.zeros(0)
    best = replace(memory.best, lower_duals=nothing, upper_duals=nothing)
    return replace(memory, latest=Iterate(nothing, nothing, nothing, nothing), best=best)
