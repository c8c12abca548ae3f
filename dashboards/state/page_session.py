"""One open page or notebook dashboard: its store, and the things that work on it."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from threading import Event
from typing import Any

from proxal_studio import ContingencyAnalysis, Study, Workspace

from ..content import analysis
from .poller import Poller
from .run_tracker import RunTracker
from .store import Attempt, Store, try_changes
from .task_queue import TaskQueue


class PageSession:
    def __init__(self, workspace: Workspace) -> None:
        self.store = Store(workspace)
        self.tasks = TaskQueue(self.store)
        self.runs = RunTracker(self.store, self.tasks)
        # An analysis can take minutes, and no other task should wait for it.
        self._analyses = TaskQueue(self.store, self._analysis_ended)
        self._cancel = Event()
        self.poller = Poller(self.store, (self.tasks, self._analyses), self.runs)

    def analyse(self) -> None:
        """Starts the contingency analysis of the study that is set up, and turns to its page."""
        store = self.store
        study, options, cancel = store.study, store.analysis_options, Event()

        def work() -> ContingencyAnalysis | None:
            try:
                found: ContingencyAnalysis = study.contingency_analysis(**options, cancel=cancel)
            except CancelledError:
                return None
            analysis.listings(found)  # the tables are built when first read
            return found

        def done(found: ContingencyAnalysis | None) -> None:
            if not cancel.is_set():
                store.param.update(analysis=found, analysed=(study, options))

        store.page = "Analysis"
        if not (store.analysing or store.reading or store.pending):
            self._cancel = cancel
            store.param.update(analysing=True, analysis=None)
            self._analyses.submit("Analysing", work, done, "analysis")

    def cancel_analysis(self) -> None:
        """The page is free at once, and the work stops after its batch of power flows."""
        self._cancel.set()
        self.store.analysing = False

    def _analysis_ended(self) -> None:
        self.store.analysing = self._analyses.waiting and not self._cancel.is_set()

    def edit_later(self, label: str, **changes: Any) -> None:
        """`Store.edit` as a task, for a change that reads a file."""

        def work(study: Study, pending: dict[str, Any]) -> Attempt:
            return try_changes(study, pending | changes), changes

        self.change_later(label, work, next(iter(changes)))

    def change_later(
        self,
        label: str,
        work: Callable[[Study, dict[str, Any]], Attempt],
        place: str,
        keep_refused: bool = True,
        accepted: Callable[[Study], Any] | None = None,
    ) -> None:
        """`work` gets the study and its pending changes. `accepted` is told before the views."""
        store = self.store
        study, pending = store.study, store.pending

        def done(attempt: Attempt) -> None:
            if store.study is not study or store.pending is not pending:  # changed meanwhile
                self.change_later(label, work, place, keep_refused, accepted)
                return
            if accepted is not None and isinstance(attempt[0], Study):
                accepted(attempt[0])
            store.settle(*attempt, keep_refused)

        self.tasks.submit(label, lambda: work(study, pending), done, place)
