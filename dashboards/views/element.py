"""Finding one bus, branch or unit, and following it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import panel as pn

from proxal_studio import InputError, Study

from ..content import element
from ..state.page_session import PageSession
from ..state.store import Store
from ..style import markup, theme
from ..widgets import controls, labelled
from ..widgets.chart import Chart
from .base import View

# What the element is looked up in: a study, an analysis or a result.
Subject = Callable[[Store], Any]
SUBJECTS = ("study", "result", "analysis", "comparing", "page")
MOST_NEIGHBOURS = 16


def latest(store: Store) -> Any:
    return store.result or store.study


def of_the_page(store: Store) -> Any:
    own = {"Set up": None, "Analysis": store.analysis, "Compare": store.comparing or store.result}
    return own.get(store.page, store.result) or store.study


def _study_of(subject: Any) -> Study:
    return subject if isinstance(subject, Study) else subject.study


class ElementSearch(View):
    follows = SUBJECTS
    hugs_content = True

    def __init__(self, session: PageSession, subject: Subject = latest) -> None:
        super().__init__(session)
        self._subject = subject
        self._network: Any = None
        self._labels: dict[str, str] = {}

    def _build(self) -> Any:
        self._field = labelled.quiet(
            controls.Search,
            "Find an element",
            placeholder="Find a bus, branch or unit",
            restrict=False,
            css_classes=["search"],
        )
        controls.on_input(self._field, self._entered)
        return self._field

    def _redraw(self) -> None:
        study = _study_of(self._subject(self._store))
        if study.network is not self._network:
            self._network = study.network
            rows = study.find()[["element", "name", "where"]].to_numpy()
            self._labels = {" · ".join(filter(None, row)): row[0] for row in rows}
            controls.put(self._field, options=list(self._labels))

    def _entered(self, text: str | None) -> None:
        """Text that matches nothing is chosen as it is, so that the details can say why."""
        if text and text.strip():
            study = _study_of(self._subject(self._store))
            found = self._labels.get(text) or next(iter(study.find(text)["element"]), text.strip())
            self._store.element = found
            controls.put(self._field, value="")


class ElementDetails(View):
    follows = ("element", *SUBJECTS)
    hugs_content = True

    def __init__(self, session: PageSession, subject: Subject = latest) -> None:
        super().__init__(session)
        self._subject = subject
        self._drawn: tuple[Any, str] = (None, "")

    def _catch_up(self) -> None:
        if self._store.element:
            super()._catch_up()
        self._frame.visible = bool(self._store.element)

    def _build(self) -> Any:
        self._title, self._told = controls.Text(align="center"), controls.Text()
        size: dict[str, Any] = {"sizing_mode": None, "align": "start"}
        self._worst = controls.button("Show its worst state", self._show_worst, **size)
        close = controls.button("Close", lambda: self._store.param.update(element=""), **size)
        self._neighbours = pn.widgets.CheckButtonGroup(
            css_classes=["links"], stylesheets=[theme.asset("menu.css")], margin=0
        )
        controls.on_input(self._neighbours, self._hop)
        self._chart = Chart("element", self._clicked, card=False)
        words = controls.column(self._told, styles=controls.SCROLL, width=380)
        self._history = controls.row(
            words,
            self._chart,
            gap=20,
            sizing_mode="stretch_width",
            height=150,
            styles={"max-height": "20vh"},
        )
        about = controls.stack(self._title, self._neighbours, gap=0)
        top = controls.bar(about, self._worst, close)
        return controls.card(
            top, self._history, gap=2, sizing_mode="stretch_width", css_classes=["element"]
        )

    def _redraw(self) -> None:
        subject, label = self._subject(self._store), self._store.element
        if subject is self._drawn[0] and label == self._drawn[1]:
            return
        self._drawn = subject, label
        try:
            self._element = found = subject.element(label)
        except InputError as error:
            self._title.write(markup.notice(str(error), "warning"))
            self._history.visible = self._worst.visible = self._neighbours.visible = False
            return
        self._title.write(element.heading(found))
        neighbours = list(found.connected[:MOST_NEIGHBOURS])
        controls.put(self._neighbours, options=neighbours, value=[], visible=bool(neighbours))
        self._history.visible = found.worst is not None
        self._worst.visible = found.worst is not None and subject is self._store.result
        if found.worst is not None:
            self._told.write(markup.paragraphs(found.sentences))
            figure = element.curve(subject.study, found)
            self._chart.draw(replace(figure, detail=f"in {subject.study.name}"), (subject, label))

    def _hop(self, labels: list[str]) -> None:
        if labels:
            self._store.element = labels[-1]

    def _show_worst(self) -> None:
        store = self._store
        store.select(store.result.study, *self._element.worst)
        store.turn_to(
            "Explore", {"bus": "Voltage", "branch": "Loading"}.get(self._element.kind, "Network")
        )

    def _clicked(self, x: float, y: float) -> None:
        store, state = self._store, element.state_at(self._element, x, y)
        if state and self._drawn[0] is store.result:
            store.select(store.result.study, *state)


class ElementView(View):
    """Both, for a cell of their own."""

    height_alone = 290

    def _build(self) -> Any:
        parts = ElementSearch(self._session), ElementDetails(self._session)
        return controls.column(*map(self._part, parts))
