"""Past runs side by side, and two ways to make runs worth comparing."""

from typing import Any

import pandas as pd
import panel as pn
from markupsafe import Markup

from proxal_studio import SETTINGS, Result, compare

from ..content import security
from ..plots import ranking
from ..plots.figure import Figure
from ..plots.lines import line_figure
from ..state import experiments
from ..state.run_tracker import UNDER_WAY
from ..style import markup
from ..widgets import controls
from ..widgets.chart import Chart
from .base import View
from .fields import fault_at, typed_number

ROW_TITLES = {
    "secure": "Security",
    "extra_cost": "Cost above the first",
    "extra_cost_percent": "Cost above the first (%)",
    "network_violation_pu": "Worst network violation (pu)",
    "link_violation_mw": "Worst link violation (MW)",
    "max_loading_percent": "Highest loading (%)",
    "min_vm_pu": "Lowest voltage (pu)",
    "max_vm_pu": "Highest voltage (pu)",
    "max_deviation_hz": "Frequency within (Hz)",
    "solve_seconds": "Solve time (s)",
}


class RunList(View):
    follows = ("runs", "compared")

    def _build(self) -> Any:
        self._names: list[str] = []
        self._table = controls.grid(
            selectable="checkbox",
            page_size=12,
            css_classes=["runs"],
            widths={"study": 176, "started": 94, "status": 76, "secure": 62},
        )
        self._table.buttons = {"open": '<span class="link">Open</span>'}
        self._table.on_click(self._open, "open")
        controls.on_input(self._table, self._ticked, "selection")
        title = controls.Text(markup.heading("Runs", "tick two or more to compare them"))
        return controls.card(title, self._table, gap=4)

    def _redraw(self) -> None:
        runs = self._store.runs
        rows = pd.DataFrame(
            {
                "study": [run["title"] for run in runs],
                "started": [markup.time_text(run["created"], seconds=False) for run in runs],
                "status": [run["status"].replace("_", " ") for run in runs],
                "secure": [markup.figure_text(run["secure"]) for run in runs],
            },
            dtype=object,
        )
        self._names = [run["name"] for run in runs]
        if self._table.value is None or not rows.equals(self._table.value):
            controls.fill(self._table, rows)
        ticked = [row for row, name in enumerate(self._names) if name in self._store.compared]
        if set(ticked) != set(self._table.selection):
            controls.put(self._table, selection=ticked)

    def _open(self, event: Any) -> None:
        store = self._store
        self._session.runs.watch_named(self._names[event.row])
        store.page = "Explore" if store.run is not None and store.run.has_result else "Watch"

    def _ticked(self, rows: list[int]) -> None:
        self._store.compared = [self._names[row] for row in sorted(rows, reverse=True)]


class Experiments(View):
    follows = ("study", "fault", "reading")
    hugs_content = True

    def _build(self) -> Any:
        self._title, self._fault = controls.Text(), controls.Text()
        self._modes = controls.button("Compare security modes", self._security, primary=True)
        about = "Four runs: no contingencies, preventive, corrective and frequency control."
        self._penalty = controls.widget(pn.widgets.Select, label="Penalty")
        self._range = [
            controls.widget(pn.widgets.TextInput, label=label, value=value, width=54)
            for label, value in (("From", "0.01"), ("To", "100"), ("Runs", "5"))
        ]
        self._sweep = controls.button("Sweep", self._start_sweep, width=66, align="end")
        sweeping = controls.bar(self._penalty, *self._range, self._sweep, gap=6)
        parts = self._title, self._modes, controls.Text(markup.note(about)), sweeping, self._fault
        return controls.card(*parts, gap=6, sizing_mode="stretch_width")

    def _redraw(self) -> None:
        study = self._store.study
        self._title.write(markup.heading("New runs", f"of {study.name}, as set up"))
        names = experiments.penalties_in(study)
        value = self._penalty.value if self._penalty.value in names else next(iter(names), None)
        self._penalty.param.update(options={SETTINGS[n].label: n for n in names}, value=value)
        self._modes.disabled = self._store.reading
        self._sweep.disabled = self._store.reading or not names
        self._fault.write(fault_at(self._store, "compare"))

    def _security(self) -> None:
        study = self._store.study
        self._session.runs.solve_together(lambda: experiments.security_modes(study))

    def _start_sweep(self) -> None:
        study, name = self._store.study, self._penalty.value
        numbers = [typed_number(field.value) for field in self._range]
        self._session.runs.solve_together(lambda: experiments.sweep(study, name, *numbers))


class SideBySide(View):
    follows = ("runs", "compared")

    def _obstacle(self) -> str:
        if len(self._store.compared) < 2:
            text = "Tick two or more runs, or start a set of them."
            return markup.placeholder("Nothing to compare yet", text)
        return ""

    def _build(self) -> Any:
        self._wanted: list[dict[str, Any]] = []
        self._results: dict[tuple[str, Any], Result] = {}
        self._waiting, self._table = controls.Text(), controls.Text()
        self._charts = [Chart("comparison", visible=False), Chart("violation", visible=False)]
        plots = controls.row(*self._charts, height=200, sizing_mode="stretch_width")
        table = controls.card(self._waiting, self._table, scroll=True, gap=2)
        table.styles = table.styles | {"overflow-x": "auto"}
        return controls.column(plots, table)

    def _redraw(self) -> None:
        by_name = {run["name"]: run for run in self._store.runs}
        runs = [by_name[name] for name in self._store.compared if name in by_name]
        wanted = [run for run in runs if run["method"] and run["status"] not in UNDER_WAY]
        missing = [f"{run['title']} ({run['status']})" for run in runs if run not in wanted]
        self._waiting.write(markup.note(f"No result yet: {'; '.join(missing)}.") if missing else "")
        if wanted != self._wanted:
            self._wanted = wanted
            self._session.tasks.submit(
                "Comparing the runs", lambda: self._read(wanted), self._show, "compare"
            )

    def _read(self, runs: list[dict[str, Any]]) -> pd.DataFrame:
        keys = [(run["name"], run["solve_seconds"]) for run in runs]
        open_run = self._store.workspace.run
        self._results = {key: self._results.get(key) or open_run(key[0]).result() for key in keys}
        named = dict(zip(short_titles(runs), self._results.values(), strict=True))
        if not named:
            return pd.DataFrame()
        comparison = compare(named)
        for title, result in named.items():
            comparison.loc[("result", "secure"), title] = security.badge(result)
        return comparison

    def _show(self, comparison: pd.DataFrame) -> None:
        self._table.write(comparison_table(comparison) if len(comparison) else "")
        drawn = comparison_figures(comparison) if len(comparison.columns) > 1 else []
        for place, chart in enumerate(self._charts):
            chart.layout.visible = place < len(drawn)
            if chart.layout.visible:
                chart.draw(drawn[place], drawn[place].title)


def short_titles(runs: list[dict[str, Any]]) -> list[str]:
    """Without the study's name where all share it, and numbered where two would be alike."""
    titles = [run["title"] for run in runs]
    if len({title.rpartition(", ")[0] for title in titles}) == 1:
        titles = [title.rpartition(", ")[2] for title in titles]
    if len(set(titles)) == len(titles):
        return titles
    return [f"{number}: {title}" for number, title in enumerate(titles, 1)]


def comparison_table(comparison: pd.DataFrame) -> Markup:
    def row(cell: str, title: str, values: Any) -> Markup:
        cells = (Markup('<{0} class="number">{1}</{0}>').format(cell, value) for value in values)
        return Markup("<tr><{0}>{1}</{0}>{2}</tr>").format(cell, title, markup.join(cells))

    differing = comparison.drop(index="result", level="section").droplevel("section")
    rows = [row("th", "Settings that differ" if len(differing) else "Same settings", comparison)]
    for name, values in differing.iterrows():
        title = SETTINGS[name].label if name in SETTINGS else markup.column_title(str(name))
        rows.append(
            row("td", title, (markup.setting_text(SETTINGS.get(str(name)), v) for v in values))
        )
    shown_as: dict[str, Any] = {"status": markup.badge, "secure": Markup.escape}
    rows.append(row("th", "Results", [""] * len(comparison.columns)))
    for name, values in comparison.loc["result"].iterrows():
        show = shown_as.get(str(name), markup.figure_text)
        rows.append(
            row("td", ROW_TITLES.get(str(name), markup.column_title(str(name))), map(show, values))
        )
    return Markup('<table class="comparison">{}</table>').format(markup.join(rows))


def comparison_figures(comparison: pd.DataFrame) -> list[Figure]:
    """Curves when one penalty alone differs, and otherwise what each run costs above the first."""
    figures = comparison.loc["result"].T
    solved = figures["status"].isin(["optimal", "relaxed"])
    differing = [name for section, name in comparison.index if section == "setting"]
    if len(differing) == 1 and differing[0] in experiments.PENALTIES:
        weights = comparison.loc["setting"].iloc[0].astype(float)
        if (weights > 0).all() and solved.any():
            return _sweep_figures(
                figures[solved].set_index(weights[solved]).sort_index(), differing[0]
            )
    extra = figures["extra_cost"].astype(float)
    extra.index = [
        name if ok else f"{name} ({status.replace('_', ' ')})"
        for name, ok, status in zip(figures.index, solved, figures["status"], strict=True)
    ]
    security = set(differing) == {"contingencies", experiments.LINK}
    title = "What security costs" if security else "Generation cost"
    return [
        ranking.bars(
            title, extra.iloc[1:], "Extra cost (currency)", f"compared with: {extra.index[0]}"
        )
    ]


def _sweep_figures(figures: pd.DataFrame, name: str) -> list[Figure]:
    setting = SETTINGS[name]
    x = f"{setting.label} ({setting.unit or 'factor'})"
    violation = {
        "weight_freq_ctrl": ("max_deviation_hz", "Frequency deviation", "Deviation (Hz)"),
        "theta_t": ("link_violation_mw", "Worst link violation", "Violation (MW)"),
        "theta_c": ("link_violation_mw", "Worst link violation", "Violation (MW)"),
    }.get(name, ("network_violation_pu", "Worst network violation", "Violation (pu)"))
    return [
        line_figure(title, figures[[column]].set_axis([title], axis=1), x, unit, logx=True)
        for column, title, unit in (
            ("generation_cost", "Generation cost", "Cost (currency)"),
            violation,
        )
    ]


class ComparePage(View):
    height_alone = 660

    def _build(self) -> Any:
        left = controls.column(
            self._part(Experiments(self._session)), self._part(RunList(self._session)), width=540
        )
        return controls.row(left, self._part(SideBySide(self._session)))
