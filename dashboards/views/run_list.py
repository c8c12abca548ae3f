"""The workspace's runs: to tick for comparing, and to name, annotate, open or delete."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import panel as pn

from proxal_studio import InputError, Run, Study

from ..state.page_session import PageSession
from ..style import markup
from ..widgets import controls, labelled
from .base import View
from .fields import fault_at


def show_run(session: PageSession, name: str) -> None:
    store = session.store
    session.runs.watch_named(name)
    store.page = "Explore" if store.run is not None and store.run.has_result else "Watch"


def _caption(run: dict[str, Any]) -> str:
    """Runs of one study share its title, and mostly differ in their edits."""
    return (
        f"{run['title']} ({markup.count_text(run['edits'], 'edit')})"
        if run["edits"]
        else run["title"]
    )


class RunList(View):
    follows = ("runs", "compared")

    def _build(self) -> Any:
        self._names: list[str] = []
        self._table = controls.grid(
            selectable="checkbox",
            page_size=10,
            css_classes=["runs"],
            widths={"study": "32%", "started": 94, "status": 76, "secure": 62},
        )
        self._table.pagination = "local"  # or the echo of one tick could undo the next
        self._table.buttons = {"open": '<span class="link">Open</span>'}
        self._table.on_click(lambda event: show_run(self._session, self._names[event.row]), "open")
        controls.on_input(self._table, self._ticked, "selection")
        title = controls.Text(markup.heading("Runs", "tick two or more to compare them"))
        return controls.card(title, self._table, gap=4)

    def _redraw(self) -> None:
        runs = self._store.runs
        rows = pd.DataFrame(
            {
                "study": list(map(_caption, runs)),
                "started": [markup.time_text(run["created"], seconds=False) for run in runs],
                "status": [run["status"].replace("_", " ") for run in runs],
                "secure": [markup.figure_text(run["secure"]) for run in runs],
            },
            dtype=object,
        )
        self._names = [run["name"] for run in runs]
        if self._table.value is None or not rows.equals(self._table.value):
            controls.fill(self._table, rows, {"study": "Run"})
            self._table.formatters = self._table.formatters | {"study": {"type": "textarea"}}
        ticked = [row for row, name in enumerate(self._names) if name in self._store.compared]
        if set(ticked) != set(self._table.selection):
            controls.put(self._table, selection=ticked)

    def _ticked(self, rows: list[int]) -> None:
        self._store.compared = [self._names[row] for row in sorted(rows, reverse=True)]


class RunDetails(View):
    """One run: the last that was ticked, until another is picked."""

    follows = ("runs", "compared", "fault")
    hugs_content = True

    def _obstacle(self) -> str:
        return "" if self._store.runs else markup.note("There are no runs yet.")

    def _build(self) -> Any:
        self._ticked: list[str] = []
        self._filled: tuple[str, ...] = ()
        self._choice = labelled.quiet(pn.widgets.Select, "Run to manage")
        controls.on_input(self._choice, self._changed)
        self._title = controls.widget(pn.widgets.TextInput, label="Run name")
        controls.on_input(self._title, lambda text: self._alter(lambda run: run.rename(text)))
        self._note = controls.widget(pn.widgets.TextInput, label="Note")
        controls.on_input(self._note, lambda text: self._alter(lambda run: run.annotate(text)))
        self._delete = controls.button("Delete run", lambda: self._ask(True))
        self._buttons = controls.bar(
            controls.button("Open in Set up", self._set_up),
            controls.button("Open run", lambda: show_run(self._session, self._choice.value)),
            self._delete,
            gap=6,
        )
        self._question = controls.bar(
            controls.button("Delete for good", self._remove, primary=True),
            controls.button("Keep it", lambda: self._ask(False)),
            gap=6,
            visible=False,
        )
        self._fault = controls.Text()
        texts = controls.bar(self._title, self._note, gap=6)
        return controls.stack(self._choice, texts, self._buttons, self._question, self._fault)

    def _redraw(self) -> None:
        store = self._store
        runs = {run["name"]: run for run in store.runs}
        fresh = [name for name in store.compared if name not in self._ticked]
        name = next(name for name in (*fresh[-1:], self._choice.value, *runs) if name in runs)
        self._ticked = store.compared
        options: dict[str, str] = {}
        for run in store.runs:
            text = f"{_caption(run)}, {markup.time_text(run['created'])}"
            options[f"{text} ({run['name']})" if text in options else text] = run["name"]
        controls.put(self._choice, options=options, value=name)
        if self._filled != (shown := (name, runs[name]["title"], runs[name]["note"])):
            self._filled = shown
            controls.put(self._title, value=shown[1])
            controls.put(self._note, value=shown[2])
            self._ask(False)
        self._fault.write(fault_at(store, "runs"))

    def _ask(self, asking: bool) -> None:
        self._buttons.visible, self._question.visible = not asking, asking

    def _alter(self, change: Callable[[Run], Any]) -> bool:
        store = self._store
        try:
            change(store.workspace.run(self._choice.value))
        except (InputError, OSError) as error:
            store.fault = store.fault_from("runs", error)
            return False
        if store.fault is not None and store.fault.place == "runs":
            store.fault = None
        self._session.runs.read_list()
        return True

    def _remove(self) -> None:
        store, name = self._store, self._choice.value
        self._ask(False)
        if self._alter(Run.delete):
            store.compared = [other for other in store.compared if other != name]
            if store.run is not None and store.run.name == name:
                store.param.update(run=None, status="", result=None, progress=pd.DataFrame())

    def _set_up(self) -> None:
        store, name = self._store, self._choice.value

        def read() -> Study:
            run = store.workspace.run(name)
            return run.study.replace(name=run.title)

        def opened(study: Study) -> None:
            store.open(study)
            store.page = "Set up"

        self._session.tasks.submit("Opening the run's study", read, opened, "runs")
