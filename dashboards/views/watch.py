"""A run while it is solved."""

import math
import time
from typing import Any, ClassVar

import panel as pn
from markupsafe import Markup

from proxal_studio import InputError, Result

from ..content import figures, horizon, passages, security
from ..plots import convergence
from ..plots.figure import Figure
from ..state.run_tracker import UNDER_WAY
from ..state.store import Fault
from ..style import markup
from ..widgets import controls
from ..widgets.chart import Chart
from .base import Pages, View
from .fields import fault_at

VIOLATIONS = ["network", "ramp_true", "contingency_true"]
LATEST_NOTICES = 2


def run_title(summary: dict[str, Any]) -> str:
    return f"{summary['title']} · {markup.time_text(summary['created'])}"


def _audited_violation(result: Result) -> float:
    """In per unit. The last iteration of a study with no solution is that of a relaxed one."""
    summary = result.summary()
    network, links = (
        math.inf if summary[name] is None else float(summary[name])
        for name in ("network_violation_pu", "link_violation_mw")
    )
    return max(network, links / result.study.network.base_mva)


class RunChoice(View):
    follows = ("runs", "run")
    hugs_content = True

    def _build(self) -> Any:
        self._choice = controls.widget(pn.widgets.Select, label="Run", css_classes=["pick-run"])
        controls.on_input(self._choice, self._picked)
        return self._choice

    def _redraw(self) -> None:
        store = self._store
        summaries = {summary["name"]: summary for summary in store.runs}
        if store.run is not None and store.run.name not in summaries:
            summaries[store.run.name] = store.run.summary()
        options = {} if store.run else {"Choose a run": ""}
        for name, summary in summaries.items():
            waits = summary["status"] in UNDER_WAY
            title = run_title(summary) + (f" ({summary['status']})" if waits else "")
            options[title if title not in options else f"{title} ({name})"] = name
        controls.put(self._choice, options=options, value=store.run.name if store.run else "")

    def _picked(self, name: str) -> None:
        if name:
            self._session.runs.watch_named(name)


class RunStatus(View):
    follows = ("run", "status", "heartbeat", "result", "fault", "runs")
    hugs_content = True

    def _build(self) -> Any:
        store = self._store
        self._logged = (0, 0.0)  # how many iterations were in the log, and when we first saw that
        self._tiles, self._lines = controls.Text(align="center"), controls.Text()
        size: dict[str, Any] = {"width": 100, "align": "center"}
        self._cancel = controls.button("Cancel", lambda: self._ask("cancel"), **size)
        self._resume = controls.button("Resume", lambda: self._ask("resume"), **size)
        self._explore = controls.button(
            "Explore the result",
            lambda: store.param.update(page="Explore"),
            True,
            width=150,
            align="center",
        )
        choice = controls.stack(self._part(RunChoice(self._session)), width=250)
        line = controls.bar(choice, self._tiles, self._cancel, self._resume, self._explore, gap=20)
        return controls.card(line, self._lines, gap=4, sizing_mode="stretch_width")

    def _redraw(self) -> None:
        store, run = self._store, self._store.run
        under_way = store.status in UNDER_WAY
        self._cancel.visible = under_way
        self._resume.visible = run is not None and not under_way and run.resumable
        self._explore.visible = store.result is not None
        self._tiles.write("" if run is None else markup.tiles(self._figures()))
        self._lines.write(markup.join([fault_at(store, "run"), self._news() if run else ""]))

    def _figures(self) -> dict[str, object]:
        store = self._store
        figures: dict[str, object] = {"Status": markup.badge(store.status or "queued")}
        if store.result is not None:
            figures["Security"] = security.badge(store.result)
        if store.progress.empty:
            return figures
        last = store.progress.iloc[-1]
        if self._logged[0] != len(store.progress):
            self._logged = len(store.progress), time.monotonic()
        since = time.monotonic() - self._logged[1] if store.status == "running" else 0.0
        cost, seconds = last["generation_cost"], last["seconds"] + since
        violation = last[VIOLATIONS].max()
        if store.result is not None:
            cost, seconds = store.result.generation_cost, store.result.solve_seconds
            cost = cost if store.result.answer.has_dispatch else None
            violation = _audited_violation(store.result)
        place = horizon.window_figures(last, store.status == "running")
        return figures | {
            **(place or {"Iteration": f"{int(last['iteration']):,}"}),
            "Elapsed": markup.duration_text(seconds),
            "Generation cost": markup.figure_text(cost),
            "Worst violation": f"{violation:.1e} pu",
        }

    def _news(self) -> Markup:
        store, run = self._store, self._store.run
        if store.status in ("failed", "interrupted", "infeasible", "iteration_limit", "time_limit"):
            return markup.notice(run.message, markup.STATUS_TONES.get(store.status, "bad"))
        queued = [other for other in store.runs if other["status"] == "queued"]
        words = [*run.notices[-LATEST_NOTICES:]] if store.status == "running" else [run.message]
        if store.status == "running" and len(store.progress):
            words.append(f"Stage: {store.progress['stage'].iloc[-1]}.")
        if behind := [other for other in queued if other["name"] != run.name]:
            words.append(f"In the queue: {markup.count_text(len(behind), 'other run')}.")
        told = markup.note(" ".join(filter(None, words)) or "Starting.")
        if store.result is not None and store.result.secure is False:
            told += markup.notice(store.result.security.sentences[0])
        return told

    def _ask(self, action: str) -> None:
        try:
            getattr(self._store.run, action)()
        except (InputError, OSError) as error:
            self._store.fault = Fault("run", str(error))
        self._session.runs.read_progress()


class ProgressView(View):
    follows: ClassVar[tuple[str, ...]] = ("progress", "status")

    def _obstacle(self) -> str:
        store = self._store
        if len(store.progress):
            return ""
        if store.run is None:
            text = "Set up a study and press Solve, or choose a run from the list."
            return markup.placeholder("No run yet", text)
        if store.status in UNDER_WAY:
            return markup.waiting("Waiting for the first iteration", "The plots follow it.")
        return markup.placeholder("Nothing to plot", "The run ended before its first iteration.")


class LivePlots(ProgressView):
    follows = ("progress", "status", "result")

    def _build(self) -> Any:
        self._charts = [Chart(kind) for kind in ("residuals", "frequency", "generation")]
        self._rounds = controls.Text()
        self._screening = controls.card(
            self._rounds, scroll=True, height=170, sizing_mode="stretch_width"
        )
        left = controls.column(self._charts[0], self._screening)
        return controls.row(left, controls.column(*self._charts[1:]))

    def _redraw(self) -> None:
        store = self._store
        self._rounds.write(passages.rounds(store.progress))
        self._screening.visible = self._rounds.visible
        self._charts[0].draw(convergence.residuals(store.progress), store.run)
        for chart, figure in zip(self._charts[1:], self._latest(), strict=False):
            chart.draw(figure, store.run)

    def _latest(self) -> list[Figure]:
        run, result = self._store.run, self._store.result
        if result is not None:  # which has every state, and an iterate only those optimised
            study, deviations, dispatch = result.study, result.states, result.dispatch
        else:
            study, deviations, dispatch = run.study, run.live_frequency(), run.live_generators()
        if dispatch.empty or deviations.empty:
            return []
        return [figures.frequency(study, deviations), figures.generation(study, dispatch)]


class MethodDetails(ProgressView):
    def _build(self) -> Any:
        kinds = ("objective", "penalties", "barrier", "busy")
        self._charts = {kind: Chart(kind, visible=False) for kind in kinds}
        objective, penalties, barrier, busy = self._charts.values()
        return controls.row(controls.column(objective, busy), controls.column(penalties, barrier))

    def _redraw(self) -> None:
        drawn = figures.method_details(self._store.progress)
        for kind, chart in self._charts.items():
            chart.layout.visible = kind in drawn
            if kind in drawn:
                chart.draw(drawn[kind], self._store.run)


class WatchPage(View):
    height_alone = 660

    def _build(self) -> Any:
        tabs = Pages(self._session, {"Live": LivePlots, "Method": MethodDetails}, "tabs")
        status = self._part(RunStatus(self._session))
        return controls.tall_column(status, tabs.menu, self._part(tabs), least=420, gap=6)
