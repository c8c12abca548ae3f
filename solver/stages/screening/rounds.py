"""Solve a working set of states, replay the others, and add those that matter.

A state outside the set passes if it has a solution at the set's dispatch that costs nothing. The
dispatch is then optimal with that state included too, so the answer is that of the whole problem.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...audit import is_allowed
from ...data.point import Point
from ...data.problem import Bools
from ...data.progress import Progress
from ...data.size import Counts, most_states
from ...model.cuts import Cuts
from ...runtime.context import Attempt, SolveContext
from ..assessment import Replayer
from .examination import Examination, Examiner
from .linearisation import BindingRows, Linearisation, is_worth_linearising
from .row_prices import with_row_prices

CHECKPOINT_METHOD = "screening"
_ROUND = "round_"  # before the names of a checkpoint's arrays for the last round's point
_ROUGH_HANDICAP = 1e-3
_ROUNDS_BEFORE_JOINING = 3  # in a row

Method = Callable[[Bools | None, Point | None, Cuts | None], Attempt]  # states, start, cuts


@dataclass(frozen=True)
class _Candidate:
    """A round's answer."""

    hard_violation: float
    cost: float
    attempt: Attempt
    rows: BindingRows | None
    is_exact: bool  # solved finely enough, with multipliers

    @property
    def rank(self) -> tuple[float, float]:
        """Least broken hard limits, then cheapest. A rough solve must be clearly cheaper."""
        return self.hard_violation, self.cost + _ROUGH_HANDICAP * abs(self.cost) * (
            not self.is_exact
        )


def solve_screened(
    context: SolveContext, name: str, method: Method, start: Point | None = None
) -> Attempt:
    """Every rank calls this, with the same `start`. `name` is the method's."""
    rounds = _Rounds(context, name)
    try:
        return rounds.run(method, start)
    finally:
        context.round_checkpoint = {}
        context.statistics["screening_rounds"] = rounds.count
        context.statistics["working_set"] = int(rounds.included.sum())


class _Rounds:
    def __init__(self, context: SolveContext, name: str) -> None:
        problem = context.problem
        self._context, self._replayer = context, Replayer(problem)
        linearises = name == "schur" and is_worth_linearising(context)
        self._linear = Linearisation(context, self._replayer) if linearises else None
        self._examiner = Examiner(context, self._replayer, self._linear)
        self._most_states = most_states(Counts.of(problem), name, context.options.max_memory_gb)
        self.included = np.zeros((problem.period_count, problem.states_per_period), bool)
        self.included[:, 0] = True
        if context.working_set is not None:
            self.included |= context.working_set
        self.count, self._wanted = 0, np.zeros(self.included.shape, np.int64)
        self._best: _Candidate | None = None

    def run(self, method: Method, start: Point | None) -> Attempt:
        context, linear = self._context, self._linear
        carried = self._take_up(start)
        resumed, cuts = carried or self._resume(), None
        while True:
            context.working_set, self.count = self.included, self.count + 1
            attempt, resumed = resumed or method(self.included, start, cuts), None
            if attempt.ending != "converged":
                return self._stopped(attempt)
            point = context.ranks.from_first(attempt.point)
            if linear:
                context.round_checkpoint = {_ROUND + k: v for k, v in point.to_arrays().items()}
            is_exact = linear is None or cuts is None or linear.settling.is_exact
            found = self._examiner.examine(attempt, point, self.count, self._best is not None)
            if found is None:
                return self._stopped(replace(attempt, ending="cancelled"))
            found = replace(found, joining=self._admitted(found.joining))
            candidate = self._consider(found.attempt, is_exact)
            if attempt is carried:
                self._best = None  # it solved another problem
            self._report(found)
            if not found.joining.any() and (linear is None or linear.settling.is_settled):
                return self._finished(self._best if linear and self._best else candidate)
            if reason := self._exhausted(found.joining):
                return self._stopped(
                    replace(attempt, ending="iteration_limit", reason=reason), True
                )
            self.included = self.included | found.joining
            if linear and found.joining.any():
                linear.settling.begin_again()
            start = self._start_from(point, found.joining)
            cuts = linear.cuts(self.included) if linear else None

    def _admitted(self, wanting: Bools) -> Bools:
        """Beside linear rows a whole state is dear, and the rows' next step may well clear it."""
        if self._linear is None or self._linear.settling.is_settled:
            return wanting
        self._wanted = np.where(wanting, self._wanted + 1, 0)
        return self._wanted >= _ROUNDS_BEFORE_JOINING

    def _resume(self) -> Attempt | None:
        """Linearised limits are not kept, so their rounds go on from the last round's point."""
        context, saved = self._context, self._context.checkpoint
        if saved is None:
            return None
        if "working_set" in saved:
            self.included = saved["working_set"].astype(bool)
        arrays = {k.removeprefix(_ROUND): v for k, v in saved.items() if k.startswith(_ROUND)}
        if not (arrays and self._linear):
            return None
        context.checkpoint, point = None, Point.from_arrays(context.problem, arrays)
        return Attempt("converged", "converged", point if context.ranks.rank == 0 else None)

    def _take_up(self, start: Point | None) -> Attempt | None:
        """A warm start brings its working set, and is where limits are first linearised."""
        context = self._context
        if start is None or start is not context.warm_start or context.checkpoint:
            return None
        if start.held.all():  # it was not screened
            return None
        self.included = self.included | start.held
        if self._linear is None:
            return None
        return Attempt("converged", "converged", start if context.ranks.rank == 0 else None)

    def _consider(self, attempt: Attempt, is_exact: bool) -> _Candidate:
        context, score, best = self._context, None, self._best
        if attempt.assessment:
            checked = attempt.assessment.audit
            hard = ~is_allowed(context.problem, checked.violations)
            cost = checked.generation_cost + sum(checked.penalties.values())
            score = float(abs(checked.violations.amount[hard]).sum()), cost
        violation, cost = context.ranks.from_first(score)
        rows = self._linear.binding if self._linear else None
        is_exact &= rows is None or attempt.cut_prices is not None
        candidate = _Candidate(violation, cost, attempt, rows, is_exact)
        if best is None or candidate.rank <= best.rank:
            self._best = candidate
        return candidate

    def _start_from(self, point: Point, joining: Bools) -> Point:
        """States that join begin at their replay, which shows where their units reach limits."""
        if not joining.any() or not self._context.problem.formulation.has_switching_rules:
            return point
        values = self._replayer.values(point, *np.nonzero(joining))
        return point.with_states(self._context.problem, [values])

    def _exhausted(self, joining: Bools) -> str | None:
        context = self._context
        # The exact finish follows the limit, so it can still complete a round.
        if context.iterations_left == 0 and not context.options.finish:
            return "the iteration limit was reached between two rounds of screening"
        if context.ranks.broadcast((self.included | joining).sum() > self._most_states):
            context.statistics["reached_memory_limit"] = 1.0
            return "the working set would outgrow the memory that max_memory_gb allows"
        return None

    def _finished(self, answer: _Candidate) -> Attempt:
        context, included, linear = self._context, self.included, self._linear
        kept = f"Screening kept {included.sum():,} of {included.size:,} states"
        after = f"after {self.count} {'round' if self.count == 1 else 'rounds'}"
        if linear is None or answer.rows is None:
            others = " Each of the others has an AC solution at this dispatch." * (
                not included.all()
            )
            context.note(f"{kept} {after}.{others}")
            return answer.attempt
        context.note(f"{kept}, and {linear.row_count:,} linearised limits of the others, {after}.")
        context.statistics["linearised_limits"] = linear.row_count
        attempt = with_row_prices(context, self._replayer, answer.attempt, answer.rows)
        return replace(attempt, is_least_violating=linear.settling.cannot_meet_limits)

    def _stopped(self, attempt: Attempt, was_limited: bool = False) -> Attempt:
        """A stop or a limit returns the best round. A failure is left to the diagnosis."""
        context, best = self._context, self._best
        was_stopped = attempt.ending == "cancelled"
        if was_stopped and context.round_checkpoint and context.monitor.wants_checkpoint():
            context.save_checkpoint(CHECKPOINT_METHOD, {})
        if best is None:
            return attempt
        if was_stopped or was_limited or context.iterations_left == 0:
            return replace(best.attempt, ending=attempt.ending, reason=attempt.reason)
        if best.hard_violation > 0:
            return attempt
        context.note(
            f"Round {self.count} of screening failed ({attempt.reason}), so the best earlier "
            "round stands. A cheaper dispatch may exist."
        )
        return best.attempt

    def _report(self, found: Examination) -> None:
        context, linear, assessment = self._context, self._linear, found.attempt.assessment
        context.iteration += 1
        if assessment is None:
            return
        tested, added = int((~self.included).sum()), int(found.joining.sum())
        rows = f", and {linear.row_count:,} limits linearised" if linear else ""
        checked, is_priced = assessment.audit, bool(context.problem.violation_prices.by_kind())
        paid = f" Penalties: {sum(checked.penalties.values()):,.2f}." * is_priced
        context.monitor.announce(
            f"Screening, round {self.count}: {tested:,} states tested, "
            f"{found.violated:,} violated, {added:,} added to the working set{rows}.{paid}"
        )
        counts = {"round": self.count, "tested": tested, "violated": found.violated, "added": added}
        counts["linearised"] = linear.row_count if linear else 0
        when = (context.iteration, context.seconds, "screening")
        context.monitor.report(Progress.of_audit(*when, checked, assessment.point, counts))
