"""One open page or notebook dashboard: its store, and the three things that work on it."""

from typing import Any

from proxal_studio import InputError, Study, Workspace

from .poller import Poller
from .run_tracker import RunTracker
from .store import Store, try_changes
from .task_queue import TaskQueue


class PageSession:
    def __init__(self, workspace: Workspace) -> None:
        self.store = Store(workspace)
        self.tasks = TaskQueue(self.store)
        self.runs = RunTracker(self.store, self.tasks)
        self.poller = Poller(self.store, self.tasks, self.runs)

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
