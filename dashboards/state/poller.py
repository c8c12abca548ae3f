"""The ticks that keep the page up to date with its tasks and its runs."""

import asyncio
import logging
import time
from collections.abc import Sequence
from typing import Any

import panel as pn

from proxal_studio import InputError

from .messages import is_served
from .run_tracker import RunTracker
from .store import Fault, Store
from .task_queue import TaskQueue

TICK_MS = 100
RUN_SECONDS = 0.3  # between looks at the run that is followed
REST_SECONDS = 0.1  # after a slow drawing, so that clicks and other users get their turn
LIST_SECONDS = 1.5  # between looks at the workspace

log = logging.getLogger(__name__)


class Poller:
    def __init__(self, store: Store, queues: Sequence[TaskQueue], runs: RunTracker) -> None:
        self.pauses: dict[int, float] = {}  # no tick acts before any of these times
        self._store, self._queues, self._runs = store, queues, runs
        self._ticker: Any = None
        self._next_look = self._next_listing = 0.0

    def start(self) -> None:
        """Starts the ticks, where there is an event loop to run them: a server or a notebook."""
        if self._ticker is None and _has_event_loop():
            self._ticker = pn.state.add_periodic_callback(self._tick, TICK_MS)
            for queue in self._queues:
                queue.polled = True

    def _tick(self) -> None:
        if is_served() and not pn.state.loaded:
            return  # Panel drops changes until then, even once the browser has its copy
        with self._store.changing():
            if time.monotonic() < max(self.pauses.values(), default=0.0):
                return
            try:
                self._advance()
            except (InputError, OSError) as error:  # such as a run folder that was removed
                self._store.param.update(run=None, status="", fault=Fault("run", str(error)))
            except Exception:  # in a notebook it would end the ticks without a word
                log.exception("The page could not be updated")

    def _advance(self) -> None:
        for queue in self._queues:
            queue.collect()
        began = time.monotonic()
        if began >= self._next_listing and self._store.page in ("Watch", "Compare"):
            self._next_listing = began + LIST_SECONDS
            self._runs.read_list()
        if began >= self._next_look:
            self._runs.read_progress()
            self._next_look = max(began + RUN_SECONDS, time.monotonic() + REST_SECONDS)


def _has_event_loop() -> bool:
    if is_served():
        return True  # though a server may build the page on another thread
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
