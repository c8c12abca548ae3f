"""Stopping a solve: politely at its next iteration, and by force if that is slow to come."""

import _thread
import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from .folder import RunFolder

_SECONDS_TO_HEAR = 3.0
_SECONDS_TO_WIND_UP = 60.0


class CancelDeadline:
    """Asked often. A large study's steps are long, and stopping it by force loses its answer."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder
        self._asked: float | None = None
        self._logged, self._last_logged = folder.logged_bytes(), math.inf
        self._longest_step = 0.0

    def has_passed(self) -> bool:
        if (logged := self._folder.logged_bytes()) != self._logged and self._asked is None:
            self._longest_step = max(self._longest_step, monotonic() - self._last_logged)
            self._logged, self._last_logged = logged, monotonic()
        if self._asked is None:
            self._asked = monotonic() if self._folder.cancel_requested() else None
            return False
        heard = self._folder.cancel_acknowledged()
        allowed = self._longest_step + (_SECONDS_TO_WIND_UP if heard else _SECONDS_TO_HEAR)
        return monotonic() - self._asked > allowed


@contextmanager
def stopping_on_signals(stop: Callable[[], None]) -> Iterator[list[int]]:
    """Ctrl-C or SIGTERM calls `stop`, and a second one raises. Yields the signals received."""
    received: list[int] = []

    def handle(number: int, frame: object) -> None:
        received.append(number)
        if len(received) > 1:
            raise KeyboardInterrupt
        with suppress(OSError):
            stop()

    numbers = (signal.SIGINT, signal.SIGTERM) if _in_main_thread() else ()
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def interrupting_when_overdue(folder: RunFolder) -> Iterator[None]:
    """For a solve in this process, which no supervisor can kill while, say, it compiles."""
    ended, deadline = threading.Event(), CancelDeadline(folder)

    def watch(can_interrupt: bool) -> None:
        while can_interrupt and not ended.wait(0.25):
            if deadline.has_passed():
                _thread.interrupt_main()

    watcher = threading.Thread(target=watch, args=[_in_main_thread()], daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
