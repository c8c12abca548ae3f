"""Past runs side by side, in their totals and element by element."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import panel as pn

from proxal_studio import Result

from ..content import comparison
from ..content.comparison_report import write_comparison
from ..files import archives
from ..state.run_tracker import UNDER_WAY
from ..style import markup
from ..widgets import controls
from ..widgets.chart import Chart
from .base import Pages, View
from .element_changes import ElementChanges
from .new_runs import Experiments
from .run_list import RunDetails, RunList

TOTALS, BY_ELEMENT = "Totals", "By element"


class SideBySide(View):
    follows = ("runs", "compared")
    heeds = ("element",)

    def _obstacle(self) -> str:
        if len(self._store.compared) < 2:
            text = "Tick two or more runs, or start a set of them."
            return markup.placeholder("Nothing to compare yet", text)
        return ""

    def _build(self) -> Any:
        self._wanted: tuple[Any, ...] = ()
        self._picked: str | None = None  # until the user picks one, the oldest is the baseline
        self._read_before: dict[tuple[str, Any], Result] = {}
        self._results: dict[str, Result] = {}  # by title, the baseline first
        self._notes: dict[str, str] = {}
        self._menu = controls.menu("tabs", options=[TOTALS, BY_ELEMENT], align="end")
        controls.on_input(self._menu, lambda _tab: self._turn())
        self._baseline = controls.widget(pn.widgets.Select, label="Baseline")
        controls.on_input(self._baseline, self._pick)
        self._waiting, self._table, self._fault = (controls.Text() for _ in range(3))
        self._export = controls.Download(
            "Export comparison", self._name, self._write, self._fault.write, width=150, align="end"
        )
        self._charts = [
            Chart(kind, card=False, visible=False) for kind in ("comparison", "violation")
        ]
        self._plots = controls.row(*self._charts, height=170, sizing_mode="stretch_width")
        self._totals = controls.column(self._plots, self._table, gap=2, styles={"overflow": "auto"})
        self._elements = ElementChanges(self._session)
        top = controls.bar(self._menu, self._baseline, self._export)
        parts = top, self._fault, self._waiting, self._totals, self._elements.layout
        return controls.card(*parts, gap=6)

    def _redraw(self) -> None:
        by_name = {run["name"]: run for run in self._store.runs}
        runs = [by_name[name] for name in self._store.compared if name in by_name]
        ready = [run for run in runs if run["method"] and run["status"] not in UNDER_WAY]
        missing = [f"{run['title']} ({run['status']})" for run in runs if run not in ready]
        self._waiting.write(markup.note(f"No result yet: {'; '.join(missing)}.") if missing else "")
        titled = dict(zip(comparison.short_titles([r["title"] for r in ready]), ready, strict=True))
        names = {title: run["name"] for title, run in titled.items()}
        chosen = self._picked
        if chosen not in names.values():
            chosen = next(iter(names.values()), None)
        controls.put(self._baseline, options=names, value=chosen)
        wanted = tuple(sorted(titled.items(), key=lambda pair: pair[1]["name"] != chosen))
        if wanted != self._wanted:
            self._wanted, self._export.disabled = wanted, True
            self._table.write(markup.waiting("Comparing the runs…"))
            work = partial(self._read, dict(wanted))
            self._session.tasks.submit("Comparing the runs", work, self._show, "compare")

    def _mark(self, element: str) -> None:
        self._elements.mark(element)

    def _pick(self, name: str) -> None:
        self._picked = name
        self._changed()

    def _read(self, runs: dict[str, dict[str, Any]]) -> tuple[Any, ...]:
        keys = [(run["name"], run["solve_seconds"]) for run in runs.values()]
        known, open_run = self._read_before, self._store.workspace.run
        self._read_before = {key: known.get(key) or open_run(key[0]).result() for key in keys}
        results = dict(zip(runs, self._read_before.values(), strict=True))
        table = comparison.side_by_side(results) if results else pd.DataFrame()
        return results, {title: run["note"] for title, run in runs.items()}, table

    def _show(self, found: tuple[Any, ...]) -> None:
        self._results, self._notes, table = found
        self._export.disabled = len(self._results) < 2
        self._table.write(comparison.comparison_table(table, self._notes) if len(table) else "")
        drawn = comparison.comparison_figures(table) if len(self._results) > 1 else []
        self._plots.visible = bool(drawn)
        for place, chart in enumerate(self._charts):
            chart.layout.visible = place < len(drawn)
            if chart.layout.visible:
                chart.draw(drawn[place], (len(drawn), *table.index, *table.columns))
        self._turn()

    def _turn(self) -> None:
        by_element = self._menu.value == BY_ELEMENT and len(self._results) > 1
        self._totals.visible, self._elements.layout.visible = not by_element, by_element
        if by_element:
            self._elements.show(self._results)

    def _name(self) -> str:
        return (
            f"{archives.file_stem(next(iter(self._results.values())).study.name)}-comparison.html"
        )

    def _write(self, path: Path) -> None:
        write_comparison(self._results, path, self._notes)


class ComparePage(View):
    height_alone = 660

    def _build(self) -> Any:
        tabs = Pages(self._session, {"New runs": Experiments, "Manage a run": RunDetails}, "tabs")
        below = self._part(tabs)
        below.param.update(sizing_mode="stretch_width", styles=below.styles | {"flex": "none"})
        left = controls.tall_column(
            self._part(RunList(self._session)),
            controls.card(tabs.menu, below, gap=6, sizing_mode="stretch_width"),
            width=520,
            least=200,
        )
        return controls.row(left, self._part(SideBySide(self._session)))
