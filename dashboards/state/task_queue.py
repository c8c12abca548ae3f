"""Slow work, done in turn on a thread so that the page stays alive."""

import logging
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from proxal_studio import InputError

from .store import INPUTS, Store

log = logging.getLogger(__name__)


class PageTask(NamedTuple):
    future: Future[Any]
    done: Callable[[Any], Any]
    place: str
    label: str


class TaskQueue:
    """With `ended`, that is called after each task, in place of a word in the top bar."""

    def __init__(self, store: Store, ended: Callable[[], Any] | None = None) -> None:
        self._ended = ended
        self.polled = False  # until a poller collects the tasks, `submit` waits for each
        self._store = store
        self._worker = ThreadPoolExecutor(max_workers=1)
        self._tasks: deque[PageTask] = deque()

    def submit(
        self, label: str, work: Callable[[], Any], done: Callable[[Any], Any], place: str
    ) -> None:
        """`done` runs in a tick, the one place to touch the page. An error shows at `place`."""
        store, task = self._store, PageTask(self._worker.submit(work), done, place, label)
        if store.fault is not None and store.fault.place == place and not store.pending:
            store.fault = None
        if self.polled:
            self._tasks.append(task)
            self._announce()
        else:
            self._finish(task)

    @property
    def waiting(self) -> bool:
        return bool(self._tasks)

    def collect(self) -> None:
        """Finishes the tasks whose work is done, in the order in which they came."""
        while self._tasks and self._tasks[0].future.done():
            try:
                self._finish(self._tasks.popleft())
            finally:
                self._announce()

    def _announce(self) -> None:
        if self._ended is not None:
            return
        reading = any(task.place in INPUTS for task in self._tasks)
        self._store.param.update(busy=self._tasks[0].label if self._tasks else "", reading=reading)

    def _finish(self, task: PageTask) -> None:
        try:
            outcome = task.future.result()
        except Exception as error:
            if not isinstance(error, InputError | OSError):
                log.exception("%s failed", task.label)
            self._store.fault = self._store.fault_from(task.place, error)
        else:
            task.done(outcome)
        finally:
            if self._ended is not None:
                self._ended()
