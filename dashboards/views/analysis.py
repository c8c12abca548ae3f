"""The contingency analysis of the study that is set up: the picture before any optimisation."""

from typing import Any

import panel as pn

from ..content import analysis
from ..content.names import element_titles
from ..style import markup
from ..widgets import controls
from ..widgets.listings import Listings
from .base import View
from .fields import fault_at

ABOUT = "a power flow of every period and outage at the network's own set points, unoptimised"
OPTIONS = {"q_limits": "Reactive limits", "distributed_slack": "Share imbalance by droop"}


class AnalysisPage(View):
    follows = ("analysis", "analysing", "analysis_options", "study", "pending", "reading", "fault")
    heeds = ("element",)
    height_alone = 660

    def _build(self) -> Any:
        self._shown_analysis: Any = None
        self._text, self._listings = controls.Text(), Listings(self._clicked)
        self._options = {
            name: controls.widget(
                pn.widgets.Checkbox, label=label, sizing_mode=None, align="center"
            )
            for name, label in OPTIONS.items()
        }
        for box in self._options.values():
            controls.on_input(box, self._chosen)
        self._start = controls.button(
            "Analyse outages", self._session.analyse, primary=True, width=140, align="center"
        )
        self._cancel = controls.button(
            "Cancel", self._session.cancel_analysis, width=140, align="center"
        )
        title = controls.Text(markup.heading("Contingency analysis", ABOUT), align="center")
        top = controls.bar(title, *self._options.values(), self._start, self._cancel, gap=16)
        head = controls.card(top, self._text, gap=6, sizing_mode="stretch_width")
        return controls.tall_column(head, self._listings.layout)

    def _clicked(self, _row: Any, element: str) -> None:
        if element in element_titles(self._store.analysis.study.network):
            self._store.element = element

    def _mark(self, element: str) -> None:
        self._listings.table.mark(element)

    def _chosen(self, _value: bool) -> None:
        self._store.analysis_options = {name: box.value for name, box in self._options.items()}

    def _redraw(self) -> None:
        store, found = self._store, self._store.analysis
        self._start.disabled = store.analysing or store.reading or bool(store.pending)
        self._start.visible, self._cancel.visible = not store.analysing, store.analysing
        for name, box in self._options.items():
            controls.put(box, value=store.analysis_options[name])
        self._text.write(markup.join([fault_at(store, "analysis"), self._findings()]))
        if found is not self._shown_analysis:
            self._shown_analysis = found
            listings = [] if found is None else analysis.listings(found)
            self._listings.show(listings, (store if found is None else found).study.network)

    def _findings(self) -> str:
        store = self._store
        if store.analysing:
            return markup.waiting("Analysing…", "You can go on working meanwhile.")
        if store.analysis is None:
            text = "It ranks the outages and the limits that they break, N-1 if none is listed."
            return markup.placeholder("No analysis yet", text)
        study, options = store.analysed
        if study is store.study and options == store.analysis_options:
            return analysis.headline(store.analysis)
        stale = f"This is the analysis of {study.name} before your last change. Analyse again."
        return markup.notice(stale, "warning") + analysis.headline(store.analysis)
