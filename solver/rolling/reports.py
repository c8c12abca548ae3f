"""The windows' progress, as that of one solve."""

import time
from dataclasses import replace

import numpy as np

from ..data.progress import Checkpoint, Monitor, Progress
from ..data.solution import Solution
from ..data.windows import Span

# Within a window, only a wait this long is reported, so that a year's log stays short.
_QUIET_SECONDS = 1.0
_SPAN = "window_span"  # in a checkpoint


class WindowMonitor(Monitor):
    """Hears each window's solve, and speaks to the run's monitor. It ends a window with one row."""

    def __init__(self, outer: Monitor, plan: list[Span]) -> None:
        self._outer, self._plan = outer, plan
        self._started = self._begun = self._spoke = time.perf_counter()
        self._number, self._span = 0, plan[0]
        self._offset = 0  # the iterations reported before the solve at hand
        self._within = 0  # and those of that solve
        self._cost, self._timed_periods, self._timed_seconds = 0.0, 0, 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def window_seconds(self) -> float:
        return time.perf_counter() - self._begun

    @property
    def iteration(self) -> int:
        return self._offset + self._within

    def resume_after(self, part: Solution, cost: float) -> None:
        assert part.windows is not None
        self._offset, self._cost = int(part.windows.last_report[0]), cost
        self._begun = time.perf_counter()

    def begin(self, number: int, span: Span) -> None:
        """Before each solve, of which a window may take two."""
        self._offset, self._within = self.iteration, 0
        self._number, self._span = number, span

    def end(self, part: Solution, cost: float) -> None:
        """`cost` is that of all periods so far."""
        self._timed_periods += self._span.kept
        self._timed_seconds += self.window_seconds
        self._cost, iteration = cost, self.iteration + 1
        row = Progress.of_audit(iteration, 0.0, "window", part.audit, part.point, {})
        self._tell(row, self._span.stop)
        self._offset, self._within, self._begun = iteration, 0, time.perf_counter()

    def wants_report(self, iteration: int) -> bool:
        self._within = iteration
        return time.perf_counter() - self._spoke >= _QUIET_SECONDS

    def report(self, progress: Progress) -> None:
        if self.wants_report(progress.iteration):
            self._tell(replace(progress, iteration=self.iteration), self._span.first)

    def _tell(self, progress: Progress, done: int) -> None:
        place = {"window": self._number + 1, "windows": len(self._plan), "periods_done": done}
        figures = progress.parameters | place
        if self._timed_periods:
            pace = self._timed_seconds / self._timed_periods
            spent = 0 if done == self._span.stop else self.window_seconds
            left = pace * (self._plan[-1].stop - done) - min(spent, pace * self._span.kept)
            figures["seconds_left"] = max(left, 0.0)
        row = replace(progress, seconds=self.seconds, generation_cost=self._cost)
        self._outer.report(replace(row, parameters=figures, first_period=self._span.first))
        self._spoke = time.perf_counter()

    def announce(self, text: str) -> None:
        if self.window_seconds >= _QUIET_SECONDS:
            self._outer.announce(f"Window {self._number + 1:,}: {text}")

    def cancelled(self) -> bool:
        return self._outer.cancelled()

    def wants_checkpoint(self) -> bool:
        return self._outer.wants_checkpoint()

    def save_checkpoint(self, checkpoint: Checkpoint) -> None:
        self._outer.save_checkpoint(checkpoint | {_SPAN: np.array(self._span)})


def span_of(checkpoint: Checkpoint | None) -> Span | None:
    """The window whose solve wrote it."""
    return Span(*checkpoint[_SPAN].tolist()) if checkpoint and _SPAN in checkpoint else None
