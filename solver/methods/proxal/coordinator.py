"""The iteration, as the first rank runs it: solve the blocks, agree, measure, and step."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ...data.problem import Floats
from ...data.progress import Checkpoint, Progress
from ...engines.conversion import point_from, prices_from
from ...engines.interface import Ending
from ...runtime.context import Attempt, SolveContext
from .batch import BatchReading, Pull
from .consensus import Agreement, Consensus, Offers
from .gauge import Gauge
from .measures import Measures
from .parameters import Parameters, Rules
from .partition import Partition
from .remote_calls import RemoteCalls
from .saving import flatten, restore
from .stall import (
    HIGH_PRICE,
    MOST_RETREATS,
    RUNAWAY_PRICE,
    explain_failure,
    explain_stall,
    makes_no_progress,
)
from .stepping import OuterStep, Stepper
from .worker import Report, Worker

CHECKPOINT_METHOD = "proxal"
ITERATION_LIMIT = 500


@dataclass(frozen=True)
class TrialPoint:
    """The coordinator's part of an iterate that may be returned."""

    iteration: int
    measures: Measures
    ramp_price: Floats


@dataclass
class Course:
    """All that the coordinator carries from one iteration to the next."""

    count: int
    step: OuterStep
    best: TrialPoint
    errors: Floats  # since the barrier last changed
    dearest: float  # the highest price of power, before the links had a say


class BlockError(Exception):
    """A block could not be solved, and the message says which."""

    def __init__(self, message: str, is_first_solve: bool) -> None:
        super().__init__(message)
        self.is_first_solve = is_first_solve


class Coordinator:
    def __init__(
        self,
        context: SolveContext,
        parts: Partition,
        remote: RemoteCalls[Worker],
        tolerance: float,
        has_start: bool,
    ) -> None:
        self._context, self._parts, self._remote, self._tolerance = (
            context,
            parts,
            remote,
            tolerance,
        )
        self._has_start = has_start
        self._rules = Rules(context, parts, tolerance)
        self._consensus = Consensus(context.variables, parts)
        self._gauge = Gauge(context.variables, self._consensus)
        self._stepper = Stepper(remote, self._consensus, self._rules)
        self._rescues: Counter[str] = Counter()
        self.looks_infeasible = False

    def run(self, saved: Checkpoint | None) -> Attempt:
        try:
            return self._iterate(None if saved is None else restore(Course, saved, "course"))
        except BlockError as error:
            self.looks_infeasible = error.is_first_solve
            self._context.note(f"ProxAL stopped because {error}.")
            return self._attempt("stalled", str(error), None)
        finally:
            self._note_rescues()

    def _iterate(self, course: Course | None) -> Attempt:
        context = self._context
        while True:
            step, readings = self._open() if course is None else self._continue(course.step)
            offers = self._offers(step, readings)
            agreement = self._consensus.agree(offers, step.parameters)
            measures = self._gauge.measure(readings, offers, agreement, step.parameters)
            self._report(measures, step.parameters)
            latest = TrialPoint(context.iteration, measures, agreement.schedule.ramp_price)
            if course is None:
                dearest = max(1.0, *(reading.dearest for reading in readings))
                course = Course(0, step, latest, np.zeros(0), dearest)
            self._record(course, latest)
            if attempt := self._conclude(course, latest, offers):
                return attempt
            self._advance(course, offers, agreement, measures)
            cancelled = context.is_interrupted()
            if context.monitor.wants_checkpoint():
                self._save(course)
            if cancelled:
                return self._attempt("cancelled", "cancelled", latest)

    def _open(self) -> tuple[OuterStep, list[BatchReading]]:
        """Each period finds its own optimum, and each contingency then follows its base case."""
        parts, parameters = self._parts, self._rules.first()
        nothing = np.zeros((len(parts.period), len(parts.units)))
        readings = self._solve(Pull(0 * parameters.rho, nothing), parameters.barrier, base=True)
        own_optimum = np.vstack([reading.copies for reading in readings])
        target = own_optimum[parts.period] * self._consensus.has_copy
        pull = Pull(parameters.rho, target)
        if not parts.is_base.all():
            if not self._has_start:
                shares = self._remote.ask(Worker.shares, with_prices=False)
                self._remote.ask(Worker.start_from_base_cases, list(shares.values()))
            readings += self._solve(pull, parameters.barrier, base=False)
        unforeseen = np.zeros(len(parts.included))
        return OuterStep(parameters, pull, Offers(nothing, nothing), nothing, unforeseen), readings

    def _continue(self, step: OuterStep) -> tuple[OuterStep, list[BatchReading]]:
        return step, self._solve(step.pull, step.parameters.barrier)

    def _solve(self, pull: Pull, barrier: float, base: bool | None = None) -> list[BatchReading]:
        reports: list[Report] = list(self._remote.ask(Worker.solve, pull, barrier, base).values())
        for report in reports:
            if report.failure:
                message = explain_failure(self._context.problem, self._parts, report.failure)
                raise BlockError(message, is_first_solve=base is not None)
            self._rescues.update(report.rescues)
        return [report.reading for report in reports]

    def _offers(self, step: OuterStep, readings: list[BatchReading]) -> Offers:
        copies = self._parts.in_block_order(reading.copies for reading in readings)
        force = step.pull.weight[:, None] * (copies - step.pull.target)
        return Offers(copies, force * self._consensus.has_copy)

    def _record(self, course: Course, latest: TrialPoint) -> None:
        course.count += 1
        course.errors = np.r_[course.errors, latest.measures.error]
        if latest.measures.error <= course.best.measures.error:
            course.best = latest
            self._remote.ask(Worker.keep_as_best)

    def _advance(
        self, course: Course, offers: Offers, agreement: Agreement, measures: Measures
    ) -> None:
        parameters, stepper = course.step.parameters, self._stepper
        circling = makes_no_progress(course.errors, parameters.retreats)
        if course.count == 1:
            course.step = stepper.plain(self._rules.onto_path(parameters), offers, agreement)
        elif circling:
            course.step = stepper.plain(self._rules.retreat(parameters), offers, agreement)
        else:
            course.step = stepper.newton(course.step, offers, agreement, measures)
        if circling or course.step.parameters.barrier != parameters.barrier:
            course.errors = np.zeros(0)

    def _conclude(self, course: Course, latest: TrialPoint, offers: Offers) -> Attempt | None:
        context, measures, best = self._context, latest.measures, course.best
        at_the_end = course.step.parameters.barrier <= self._rules.final_barrier
        if at_the_end and measures.error <= self._tolerance:
            return self._attempt("converged", "converged", latest)
        retreats = course.step.parameters.retreats
        stuck = retreats >= MOST_RETREATS and makes_no_progress(course.errors, retreats)
        price = abs(offers.force).max(initial=0) / course.dearest
        broken = measures.excess.max(initial=0) > self._tolerance
        self.looks_infeasible = bool(broken and price > (HIGH_PRICE if stuck else RUNAWAY_PRICE))
        if self.looks_infeasible or stuck:
            reason = self._explain(measures, offers)
            context.note(f"ProxAL stalled after {course.count} iterations: {reason}.")
            return self._attempt("stalled", reason, best, best=True)
        own_limit = context.iterations_left is None and course.count >= ITERATION_LIMIT
        if own_limit or context.iterations_left == 0:
            reason = (
                "the iteration limit was reached, and this is the best iterate, "
                f"from iteration {best.iteration}"
            )
            return self._attempt("iteration_limit", reason, best, best=True)
        return None

    def _explain(self, measures: Measures, offers: Offers) -> str:
        problem, parts, price = self._context.problem, self._parts, np.zeros(measures.p.shape)
        price[:, parts.units] = parts.by_period(abs(offers.force))
        excess = np.where(measures.excess > self._tolerance, measures.excess, 0.0)
        return explain_stall(problem, self._gauge.rows, excess, price, self.looks_infeasible)

    def _attempt(
        self, ending: Ending, reason: str, candidate: TrialPoint | None, best: bool = False
    ) -> Attempt:
        context = self._context
        shares = list(self._remote.ask(Worker.shares, best).values())
        point, prices = point_from(context.problem, shares), prices_from(context.problem, shares)
        if candidate:
            measures = candidate.measures
            point = replace(point, charge=measures.charge, energy=measures.energy)
            prices = replace(prices, ramp=context.variables.price * candidate.ramp_price)
            context.statistics["hidden_cost"] = measures.hidden_cost
        return Attempt(ending, reason, point, prices, self._tolerance)

    def _report(self, measures: Measures, parameters: Parameters) -> None:
        context = self._context
        context.iteration += 1
        context.method_iterations += 1
        shown = {"lagrangian": measures.lagrangian, "barrier": parameters.barrier}
        context.monitor.report(
            Progress(
                iteration=context.iteration,
                seconds=context.seconds,
                stage="proxal",
                generation_cost=measures.generation_cost,
                network=measures.network,
                ramp_penalised=measures.ramp_penalised,
                ramp_true=measures.ramp_true,
                contingency_penalised=measures.contingency_penalised,
                contingency_true=measures.contingency_true,
                dual=measures.dual,
                tolerance=self._tolerance,
                p=measures.p,
                omega=measures.omega,
                parameters=self._rules.in_users_units(parameters) | shown,
                busy_seconds=self._remote.take_busy_seconds(),
            )
        )

    def _save(self, course: Course) -> None:
        arrays = flatten(course, "course") | {"included": self._parts.included}
        for part in self._remote.ask(Worker.save).values():
            arrays |= part
        self._context.save_checkpoint(CHECKPOINT_METHOD, arrays)

    def _note_rescues(self) -> None:
        statistics = self._context.statistics
        statistics["cold_restarts"] = statistics.get("cold_restarts", 0) + self._rescues["cold"]
        if count := self._rescues["ipopt"]:
            self._context.note(
                f"Ipopt took over {count} of the block solves, after they had failed."
            )
