"""The first rank's link with the run's folder. It is called inside the timed loop."""

import math
import os
import sys
from collections.abc import Callable
from time import monotonic
from typing import Any

from ..errors import InputError
from ..solver.data.progress import Checkpoint, Monitor, Progress
from .archive import write_arrays
from .folder import RunFolder
from .log import LogWriter

_LIVE_SECONDS = 0.25
_CANCEL_POLL_SECONDS = 0.05
_CLOCK_LEAD_SECONDS = 0.01
_CHECKPOINT_VARIABLE = "PROXAL_STUDIO_CHECKPOINT_SECONDS"
_CHECKPOINT_SECONDS = 15.0
_SOLVING_PER_WRITING = 20  # so that the default checkpoints take at most a twentieth of the time


def checkpoint_interval() -> float | None:
    """The user's own interval, if there is one."""
    text = os.environ.get(_CHECKPOINT_VARIABLE)
    try:
        return float(text) if text else None
    except ValueError:
        raise InputError(f"{_CHECKPOINT_VARIABLE} is '{text}', not a number of seconds.") from None


class Announcer(Monitor):
    """Tells a script's user why the first solve is slow to start."""

    def announce(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class RunMonitor(Monitor):
    """A write that fails stops the solve as a cancel does, on all ranks together.

    `close` then raises the error.
    """

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self._interval = checkpoint_interval()
        self._log = LogWriter(folder.log)
        self._fault: OSError | None = None
        self._unwritten: Progress | None = None
        self._cancelled = False
        self._live_due = self._poll_due = 0.0
        self._deadline = math.inf
        self._schedule_checkpoint(0.0)

    def start_clock(self, time_limit: float | None) -> None:
        """Just before the solver's own, so that a checkpoint is due when its time runs out."""
        self._deadline = monotonic() + (time_limit or math.inf) - _CLOCK_LEAD_SECONDS

    def report(self, progress: Progress) -> None:
        self._guard(self._log.iteration, progress)
        self._unwritten = progress
        if monotonic() >= self._live_due:
            self._write_live()

    def announce(self, text: str) -> None:
        self._guard(self._log.notice, text)

    def cancelled(self) -> bool:
        now = monotonic()
        if now >= self._poll_due:
            self._poll_due = now + _CANCEL_POLL_SECONDS
            if self._folder.cancel_requested():
                self._folder.acknowledge_cancel()
                self._cancelled, self._poll_due, self._checkpoint_due = True, math.inf, 0.0
        return self._cancelled or self._fault is not None

    def wants_checkpoint(self) -> bool:
        self.cancelled()  # a cancel makes one due, so that resuming loses nothing
        return self._fault is None and monotonic() >= min(self._checkpoint_due, self._deadline)

    def save_checkpoint(self, checkpoint: Checkpoint) -> None:
        started = monotonic()
        self._guard(write_arrays, self._folder.checkpoint, checkpoint)
        self._schedule_checkpoint(monotonic() - started)

    def close(self) -> None:
        self._write_live()
        self._log.close()
        if self._fault:
            raise self._fault

    def _schedule_checkpoint(self, cost: float) -> None:
        default = max(_CHECKPOINT_SECONDS, _SOLVING_PER_WRITING * cost)
        self._checkpoint_due = monotonic() + (default if self._interval is None else self._interval)

    def _write_live(self) -> None:
        if progress := self._unwritten:
            arrays = {"p": progress.p, "omega": progress.omega, "first": progress.first_period}
            try:
                write_arrays(self._folder.live, arrays, durable=False)
            except PermissionError:
                return  # Windows does not replace a file that a reader has open
            except OSError as error:
                self._fault = self._fault or error
            self._unwritten, self._live_due = None, monotonic() + _LIVE_SECONDS

    def _guard(self, write: Callable[..., None], *arguments: Any) -> None:
        try:
            write(*arguments)
        except OSError as error:
            self._fault = self._fault or error
