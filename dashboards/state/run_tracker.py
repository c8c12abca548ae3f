"""Starts runs, and brings what they have written into the store."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from proxal_studio import InputError, Result, Run, Study

from ..content import maps, security
from ..content.names import BASE
from .store import Fault, Store
from .task_queue import TaskQueue

UNDER_WAY = ("queued", "running")
FINISHED = ("optimal", "relaxed", "infeasible")


def _read_result(run: Run) -> Result:
    """With all that takes time, such as the replay of a run that was stored without one."""
    result = run.result()
    result.summary()
    security.listings(result)
    for name in ("answer", "worst_loading", "worst_voltage", "dispatch", "storage", "costs"):
        getattr(result, name)
    # This lays the drawing out, and loads the power flow that replays a state.
    maps.network_state(result, 1, (BASE, *result.study.contingencies)[-1], "Loading")
    return result


class RunTracker:
    def __init__(self, store: Store, tasks: TaskQueue) -> None:
        self._store, self._tasks = store, tasks
        self._replayed: dict[str, bool | None] = {}  # `secure` of the runs that were opened

    def solve(self, study: Study | None = None) -> None:
        """Queues the study, by default the one that is set up, and turns to its run."""
        store = self._store
        if study is None and (store.reading or store.pending):
            return  # the click overtook the disabling of its button
        chosen = store.study if study is None else study

        def started(run: Run) -> None:
            if study is not None:
                store.open(study)
            self.watch(run)
            store.page = "Watch"

        self._tasks.submit(
            "Starting the run", lambda: store.workspace.start(chosen), started, "solve"
        )

    def solve_together(self, studies: Callable[[], Iterable[Study]]) -> None:
        """Queues several studies, to be compared as they finish. None starts if one is refused."""

        def start() -> list[Run]:
            return [self._store.workspace.start(study) for study in list(studies())]

        def started(runs: list[Run]) -> None:
            self.read_list()
            self._store.compared = [run.name for run in runs]

        self._tasks.submit("Starting the runs", start, started, "compare")

    def watch(self, run: Run) -> None:
        self._store.param.update(run=run, status="", progress=pd.DataFrame(), result=None)
        self.read_list()
        self.read_progress()

    def watch_named(self, name: str) -> None:
        try:
            self.watch(self._store.workspace.run(name))
        except InputError as error:
            self._store.fault = Fault("run", str(error))

    def read_progress(self) -> None:
        """Reads what the watched run has logged, and its result once it has ended."""
        store, run = self._store, self._store.run
        if run is None:
            return
        status = run.status  # before the log, which is complete once the status is final
        under_way = status in UNDER_WAY
        if status == store.status and not under_way:
            return
        changes: dict[str, Any] = {"status": status, "heartbeat": store.heartbeat + 1}
        progress = run.progress()
        if len(progress) != len(store.progress):
            changes["progress"] = progress
        if under_way and store.result is not None:
            changes["result"] = None
        store.param.update(**changes)
        if not under_way and run.has_result:

            def loaded(result: Result) -> None:
                if status in FINISHED:
                    self._replayed[run.name] = result.secure
                if store.run is run and store.status == status:
                    store.show_result(result)

            self._tasks.submit("Reading the result", lambda: _read_result(run), loaded, "run")

    def read_list(self) -> None:
        runs = [run.summary() for run in self._store.workspace.runs()]
        for run in runs:
            run["secure"] = self._replayed.get(run["name"], run["secure"])
        if runs != self._store.runs:
            self._store.runs = runs
