"""Solve the windows in turn. Only the first rank has the horizon, and sends each window out."""

from dataclasses import replace
from typing import NamedTuple

from ..audit import verdict
from ..data.options import Options
from ..data.point import Point
from ..data.problem import Problem
from ..data.progress import Checkpoint, Monitor
from ..data.solution import Solution
from ..data.windows import SOLVED, Span, spans, unsolved_windows
from ..ranks import Ranks
from ..solve import solve
from .joining import Joiner
from .parts import kept_part, stackable
from .reports import WindowMonitor, span_of
from .seams import kept_problem, window_problem, with_seam
from .store import WindowStore
from .warm_start import warm_point

_STOPS = {"cancelled": "was cancelled", "time_limit": "reached its time limit"}
_BROKEN_SEAM = "Its first period cannot follow from the window before."


class _Order(NamedTuple):
    """One solve, for every rank."""

    problem: Problem
    options: Options
    start: Point | None
    checkpoint: Checkpoint | None
    kept: Problem | None  # the periods before the look-ahead, if there is one


def lead_windows(
    problem: Problem,
    options: Options,
    ranks: Ranks | None = None,
    monitor: Monitor | None = None,
    checkpoint: Checkpoint | None = None,
    store: WindowStore | None = None,
) -> Solution:
    """On the first rank. It goes on after the windows that the `store` has already.

    If it is stopped, the solution ends with the last window that was finished.
    """
    ranks = ranks or Ranks()
    horizon = _Horizon(problem, options, ranks, monitor or Monitor(), store or WindowStore())
    stopped = horizon.solve(checkpoint)
    ranks.broadcast(None)
    return horizon.solution(stopped)


def follow_windows(ranks: Ranks) -> None:
    """On every other rank."""
    while order := ranks.broadcast(None):
        _carry_out(order, ranks, None)


def _carry_out(
    order: _Order, ranks: Ranks, monitor: Monitor | None
) -> tuple[Solution | None, Solution | None]:
    """The window's solution, and the part of it that is kept."""
    ranks.bytes_sent, ranks.waiting_seconds, ranks.chain_seconds = 0, 0.0, 0.0  # windows add up
    whole = solve(order.problem, order.options, ranks, monitor, order.checkpoint, order.start)
    if order.kept is None:
        return whole, whole
    if not ranks.broadcast(whole is not None and whole.status in SOLVED):
        return whole, None
    return whole, kept_part(order.kept, order.options, ranks, whole)


class _Horizon:
    def __init__(
        self, problem: Problem, options: Options, ranks: Ranks, monitor: Monitor, store: WindowStore
    ) -> None:
        self._problem, self._options, self._ranks, self._store = problem, options, ranks, store
        self._plan = spans(problem.period_count, options)
        self._outer, self._monitor = monitor, WindowMonitor(monitor, self._plan)
        self._joiner = Joiner(store)
        self._guide: tuple[int, Problem, Point] | None = None  # the latest window that was solved

    def solve(self, checkpoint: Checkpoint | None) -> Solution | None:
        """Returns the solution of the window in which it was stopped, if it was."""
        self._take_up()
        for number in range(self._joiner.count, len(self._plan)):
            span, part = self._solve_window(number, checkpoint)
            if part.status in _STOPS:
                return part
            self._keep(number, span, part)
        return None

    def _take_up(self) -> None:
        joiner = self._joiner
        for _, part in zip(self._plan, self._store.kept(), strict=False):
            joiner.add(part)
        if (latest := joiner.latest) is None:
            return
        self._outer.announce(f"Resuming after window {joiner.count:,} of {len(self._plan):,}.")
        self._monitor.resume_after(latest, joiner.generation_cost)
        if latest.status in SOLVED:
            first, stop, _ = self._plan[joiner.count - 1]
            kept = window_problem(self._problem, Span(first, stop, stop), None)
            self._guide = first, kept, latest.point

    def _solve_window(self, number: int, checkpoint: Checkpoint | None) -> tuple[Span, Solution]:
        """The fault may lie in the look-ahead, so a window that has no solution tries without."""
        planned = self._plan[number]
        blind = planned._replace(sight=planned.stop)
        span = blind if span_of(checkpoint) == blind else planned
        whole, part = self._solve_span(number, span, checkpoint)
        if whole.status in _STOPS or span == blind or (part and part.status in SOLVED):
            return span, part or whole
        again, _ = self._solve_span(number, blind, None)
        note = "No solution was found with the look-ahead, so it was solved without."
        notes = (*again.notes, *[note] * (again.status in SOLVED))
        return blind, replace(again, iterations=whole.iterations + again.iterations, notes=notes)

    def _solve_span(
        self, number: int, span: Span, checkpoint: Checkpoint | None
    ) -> tuple[Solution, Solution | None]:
        problem, options = window_problem(self._problem, span, self._joiner.latest), self._options
        if options.time_limit is not None:
            options = replace(options, time_limit=options.time_limit - self._monitor.seconds)
        start = None
        if self._guide:
            first, earlier, point = self._guide
            start = warm_point(problem, earlier, point, span.first - first)
        kept = kept_problem(self._problem, span, problem) if span.sight > span.stop else None
        saved = checkpoint if span_of(checkpoint) == span else None
        self._monitor.begin(number, span)
        order = self._ranks.broadcast(_Order(problem, options, start, saved, kept))
        whole, part = _carry_out(order, self._ranks, self._monitor)
        assert whole is not None
        if whole.status in SOLVED:
            self._guide = span.first, problem, whole.point
        return whole, part

    def _keep(self, number: int, span: Span, part: Solution) -> None:
        monitor, joiner = self._monitor, self._joiner
        if joiner.latest is not None:
            part = self._across_seam(span, joiner.latest, part)
        part = stackable(self._problem, span, part, monitor.window_seconds, monitor.iteration + 1)
        self._store.keep(number, part)
        joiner.add(part)
        if part.status not in SOLVED:
            self._outer.announce(f"Window {number + 1:,}: {part.message} The run goes on.")
        monitor.end(part, joiner.generation_cost)

    def _across_seam(self, span: Span, before: Solution, part: Solution) -> Solution:
        whole = self._problem
        if self._options.method == "proxal":  # which holds ramps exactly, whatever their theta
            whole = replace(whole, formulation=replace(whole.formulation, theta_t=None))
        checked = with_seam(whole, span, before, part)
        if checked is part.audit or part.status not in SOLVED:
            return replace(part, audit=checked)
        status = verdict(whole, checked) or "infeasible"
        message = part.message if status in SOLVED else _BROKEN_SEAM
        return replace(part, audit=checked, status=status, message=message)

    def solution(self, stopped: Solution | None) -> Solution:
        joiner = self._joiner
        if stopped is None:
            return joiner.solution()
        how = f"The solve {_STOPS[stopped.status]} in window {joiner.count + 1:,}"
        how += f" of {len(self._plan):,}."
        if joiner.count:
            result = joiner.solution()
            assert result.windows is not None
            what = f"This is the result of the first {joiner.periods:,} periods."
            what += f" {unsolved_windows(result.windows)}"
        else:
            result, what = stopped, "This is where that window stood, and not a solution."
        unfinished = {"meets_hard_limits": 0.0, "periods_planned": self._problem.period_count}
        return replace(
            result,
            status=stopped.status,
            message=f"{how} {what}".rstrip(),
            statistics=result.statistics | unfinished,
        )
