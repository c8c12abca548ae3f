"""One open page or notebook dashboard: its store, and the things that work on it."""

from typing import Any

from proxal_studio import ContingencyAnalysis, InputError, Study, Workspace

from ..content import analysis
from .poller import Poller
from .run_tracker import RunTracker
from .store import Store, try_changes
from .task_queue import TaskQueue


class PageSession:
    def __init__(self, workspace: Workspace) -> None:
        self.store = Store(workspace)
        self.tasks = TaskQueue(self.store)
        self.runs = RunTracker(self.store, self.tasks)
        # An analysis can take minutes, and no other task should wait for it.
        self._analyses = TaskQueue(self.store, lambda: self.store.param.update(analysing=False))
        self.poller = Poller(self.store, (self.tasks, self._analyses), self.runs)

    def analyse(self) -> None:
        """Starts the contingency analysis of the study that is set up, and turns to its page."""
        store = self.store
        study, options = store.study, store.analysis_options

        def work() -> ContingencyAnalysis:
            found: ContingencyAnalysis = study.contingency_analysis(**options)
            analysis.listings(found)  # the tables are built when first read
            return found

        def done(found: ContingencyAnalysis) -> None:
            store.param.update(analysis=found, analysed=(study, options))

        store.page = "Analysis"
        if not (store.analysing or store.reading or store.pending):
            store.param.update(analysing=True, analysis=None)
            self._analyses.submit("Analysing", work, done, "analysis")

    def edit_later(self, label: str, **changes: Any) -> None:
        """`Store.edit` as a task, for a change that reads a file."""
        store = self.store
        study, pending = store.study, store.pending

        def done(outcome: Study | InputError) -> None:
            if store.study is study and store.pending == pending:
                store.settle(outcome, changes, keep_refused=True)
            else:
                self.edit_later(label, **changes)  # the user changed something else meanwhile

        place = next(iter(changes))
        self.tasks.submit(label, lambda: try_changes(study, pending | changes), done, place)
