"""Everything one user has in hand: the study being set up, the run followed and its result."""

import asyncio
import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple

import pandas as pd
import panel as pn
import param

from proxal_studio import InputError, Result, Run, Study, Workspace

BASE = "base"
INPUTS = ("network", "profiles", "contingencies")
UNDER_WAY = ("queued", "running")
TICK_MS = 100
RUN_SECONDS = 0.3  # between looks at the run that is followed
REST_SECONDS = 0.1  # after a slow drawing, so that clicks and other users get their turn
LIST_SECONDS = 1.5  # between looks at the workspace

log = logging.getLogger(__name__)


class Fault(NamedTuple):
    place: str  # the setting, input or part of the page beside which it is shown
    text: str


class Job(NamedTuple):
    future: Future[Any]
    done: Callable[[Any], Any]
    place: str
    label: str


class Store(param.Parameterized):
    page = param.String("Set up")
    busy = param.String("", doc="What is being worked on in the background.")
    reading = param.Boolean(False, doc="The study is about to be replaced by one from a file.")
    fault: Any = param.Parameter(None)

    study: Any = param.Parameter(None)
    pending: Any = param.Dict({}, doc="Changes that the study refuses so far.")

    runs: Any = param.List([], doc="The summaries of the workspace's runs, newest first.")
    run: Any = param.Parameter(None)
    status = param.String("")
    progress: Any = param.Parameter(None)
    heartbeat = param.Integer(0, doc="Rises at each look at a run that is under way.")
    result: Any = param.Parameter(None)

    period = param.Integer(1)
    contingency = param.String(BASE)
    compared: Any = param.List([], doc="The names of the runs set side by side.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(progress=pd.DataFrame())
        self.workspace = workspace
        self.lock = threading.RLock()  # held by whoever changes the page
        self.pauses: dict[int, float] = {}  # no tick acts before any of these times
        self.chosen: dict[str, Any] = {}  # what the user set, as opposed to a sample
        self._worker = ThreadPoolExecutor(max_workers=1)
        self._jobs: deque[Job] = deque()
        self._ticker: Any = None
        self._next_look = self._next_listing = 0.0

    @property
    def settings(self) -> Mapping[str, Any]:
        """As the widgets show them, refused values included."""
        settings = self.study.settings
        return {name: self.pending.get(name, value) for name, value in settings.items()}

    def open(self, study: Study) -> None:
        self.param.update(study=study, pending={}, fault=None)

    def edit(self, keep_refused: bool = True, **changes: Any) -> None:
        """A refused change is kept, since changing something else may make it right."""
        self.chosen |= changes
        outcome = _attempt(self.study, self.pending | changes)
        self._settle(outcome, changes, keep_refused)

    def edit_later(self, label: str, **changes: Any) -> None:
        """For a change that reads a file."""
        study, pending = self.study, self.pending

        def done(outcome: Study | InputError) -> None:
            if self.study is study and self.pending == pending:
                self._settle(outcome, changes, keep_refused=True)
            else:
                self.edit_later(label, **changes)  # the user changed something else meanwhile

        self.later(label, lambda: _attempt(study, pending | changes), done, next(iter(changes)))

    def _settle(
        self, outcome: Study | InputError, changes: dict[str, Any], keep_refused: bool
    ) -> None:
        if isinstance(outcome, Study):
            self.open(outcome)
            return
        fault = Fault(outcome.setting or next(iter(changes)), str(outcome))
        self.param.update(fault=fault, pending=self.pending | (changes if keep_refused else {}))

    def discard(self) -> None:
        self.chosen = {k: value for k, value in self.chosen.items() if k not in self.pending}
        self.open(self.study)

    def solve(self, study: Study | None = None) -> None:
        """Queues the study and turns to its run."""
        if study is None and (self.reading or self.pending):
            return  # the click overtook the disabling of its button
        chosen = self.study if study is None else study

        def started(run: Run) -> None:
            if study is not None:
                self.open(study)
            self.watch_run(run)
            self.page = "Watch"

        self.later("Starting the run", lambda: self.workspace.start(chosen), started, "solve")

    def solve_together(self, studies: Callable[[], Iterable[Study]]) -> None:
        """Queues several studies, to be compared as they finish. None starts if one is refused."""

        def start() -> list[Run]:
            return [self.workspace.start(study) for study in list(studies())]

        def started(runs: list[Run]) -> None:
            self.list_runs()
            self.compared = [run.name for run in runs]

        self.later("Starting the runs", start, started, "compare")

    def watch_run(self, run: Run) -> None:
        self.param.update(run=run, status="", progress=pd.DataFrame(), result=None)
        self.list_runs()
        self.look()

    def watch_named(self, name: str) -> None:
        try:
            self.watch_run(self.workspace.run(name))
        except InputError as error:
            self.fault = Fault("run", str(error))

    def show_result(self, result: Result) -> None:
        study = result.study
        peak = int(study.load_curve["load_mw"].idxmax())
        self.param.update(
            result=result,
            period=self.period if 1 < self.period <= len(study.periods) else peak,
            contingency=self.contingency if self.contingency in study.contingencies else BASE,
        )

    def look(self) -> None:
        """Reads what the run has logged since the last look."""
        run = self.run
        if run is None:
            return
        status = run.status  # before the log, which is complete once the status is final
        under_way = status in UNDER_WAY
        if status == self.status and not under_way:
            return
        changes: dict[str, Any] = {"status": status, "heartbeat": self.heartbeat + 1}
        progress = run.progress()
        if len(progress) != len(self.progress):
            changes["progress"] = progress
        if under_way and self.result is not None:
            changes["result"] = None
        self.param.update(**changes)
        if not under_way and run.has_result:

            def loaded(result: Result) -> None:
                if self.run is run and self.status == status:
                    self.show_result(result)

            self.later("Reading the result", run.result, loaded, "run")

    def list_runs(self) -> None:
        runs = [run.summary() for run in self.workspace.runs()]
        if runs != self.runs:
            self.runs = runs

    def later(
        self, label: str, work: Callable[[], Any], done: Callable[[Any], Any], place: str
    ) -> None:
        """Does slow work on a thread. `done` runs in a tick, the one place to touch the page."""
        job = Job(self._worker.submit(work), done, place, label)
        if self.fault is not None and self.fault.place == place and not self.pending:
            self.fault = None
        if self._ticker is None:
            self._finish(job)
        else:
            self._jobs.append(job)
            self._tell_jobs()

    def _tell_jobs(self) -> None:
        reading = any(job.place in INPUTS for job in self._jobs)
        self.param.update(busy=self._jobs[0].label if self._jobs else "", reading=reading)

    def _finish(self, job: Job) -> None:
        try:
            outcome = job.future.result()
        except Exception as error:
            if not isinstance(error, InputError | OSError):
                log.exception("%s failed", job.label)
            self.fault = Fault(job.place, str(error) or type(error).__name__)
        else:
            job.done(outcome)

    def follow(self) -> None:
        """Starts the ticks, where there is an event loop to run them: a server or a notebook."""
        if self._ticker is None and _has_event_loop():
            self._ticker = pn.state.add_periodic_callback(self.tick, TICK_MS)

    def tick(self) -> None:
        with self.lock:
            if time.monotonic() < max(self.pauses.values(), default=0.0):
                return
            try:
                self._advance()
            except (InputError, OSError) as error:  # such as a run folder that was removed
                self.param.update(run=None, status="", fault=Fault("run", str(error)))
            except Exception:  # in a notebook it would end the ticks without a word
                log.exception("The page could not be updated")

    def _advance(self) -> None:
        while self._jobs and self._jobs[0].future.done():
            try:
                self._finish(self._jobs.popleft())
            finally:
                self._tell_jobs()
        began = time.monotonic()
        if began >= self._next_listing and self.page in ("Watch", "Compare"):
            self._next_listing = began + LIST_SECONDS
            self.list_runs()
        if began >= self._next_look:
            self.look()
            self._next_look = max(began + RUN_SECONDS, time.monotonic() + REST_SECONDS)


def _attempt(study: Study, changes: dict[str, Any]) -> Study | InputError:
    try:
        return study.replace(**changes)
    except InputError as error:
        return error


def _has_event_loop() -> bool:
    if pn.state.curdoc is not None and pn.state.curdoc.session_context is not None:
        return True  # though a server may build the page on another thread
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
