"""The list of edits to the grid, beside the form that adds to it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from proxal_studio import InputError, Study

from ..content import changes, maps
from ..state.store import Attempt, try_changes
from ..style import markup
from ..widgets import controls, labelled
from ..widgets.chart import Chart
from .base import View
from .edit_form import EditForm
from .fields import fault_at

MOST_LISTED = 50
Edits = list[dict[str, Any]]


class GridEdits(View):
    follows = ("study", "fault", "reading", "element")

    def _build(self) -> Any:
        self._before: list[Edits] = []
        self._undone: list[Edits] = []
        self._known: tuple[bytes, Edits] | None = None
        self._listed: Edits | None = None
        self._drawn: Any = None
        self._changing: int | None = None
        self._form, self._fault = EditForm(), controls.Text()
        self._chart = Chart("edits", self._clicked, card=False)
        self._apply = controls.button("Add edit", self._submit, primary=True)
        self._cancel = controls.button("Cancel", self._clear_form, width=70, visible=False)
        self._undo = controls.button("Undo", self._take_back, width=60)
        self._redo = controls.button("Redo", self._do_again, width=60)
        self._list = controls.stack(gap=2, styles=controls.SCROLL | {"max-height": "150px"})
        self._title = controls.Text(align="center")
        fields = controls.stack(self._form.layout, styles=controls.SCROLL | {"flex": "0 1 auto"})
        buttons = controls.bar(self._apply, self._cancel, gap=6)
        form = controls.column(fields, self._fault, buttons, gap=6, width=270)
        head = controls.bar(self._title, self._undo, self._redo, gap=6)
        return controls.column(controls.row(form, self._chart), head, self._list, gap=4)

    def _redraw(self) -> None:
        store, study = self._store, self._store.study
        edits = study.inputs["edits"]
        if self._known != (study.network.source, edits):  # changed by something else
            self._known, self._before, self._undone = (study.network.source, edits), [], []
        if self._listed != edits:
            self._listed = edits
            self._show_list()
        self._fault.write(fault_at(store, "edits"))
        self._apply.disabled = store.reading
        self._undo.disabled = store.reading or not (self._before or edits)
        self._redo.disabled = store.reading or not self._undone
        if self._drawn != (study.network, store.element):
            self._drawn = study.network, store.element
            self._chart.draw(
                changes.edit_drawing(study.network, store.element), study.network.source
            )

    def _mark(self, element: str) -> None:
        """The element that is followed is where the next edit is likely to go."""
        network = self._store.study.network
        buses = {f"bus {bus}": bus for bus in network.buses.index} | network.units["bus"].to_dict()
        self._point_at(buses.get(element), element)

    def _point_at(self, bus: int | None, label: str | None) -> None:
        network = self._store.study.network
        elements = pd.concat([network.branches["element"], network.units["element"]])
        self._form.point_at(bus, elements.get(label or ""))

    def _show_list(self) -> None:
        texts = self._store.study.edits["description"]
        detail = "on top of the untouched network" if len(texts) else "none yet"
        if len(texts) > MOST_LISTED:
            detail = f"the last {MOST_LISTED} of {len(texts):,}"
        self._title.write(markup.heading("Edits", detail))
        self._list.objects = [
            controls.bar(
                controls.Text(Markup("<b>{}.</b> {}").format(number, text), align="center"),
                labelled.row_button("Change", f"edit {number}", partial(self._open, number - 1)),
                labelled.row_button("Delete", f"edit {number}", partial(self._delete, number - 1)),
                gap=4,
            )
            for number, text in list(enumerate(texts, 1))[-MOST_LISTED:]
        ]
        if self._changing is not None:
            self._clear_form()

    def _edits(self) -> Edits:
        return list(self._store.study.inputs["edits"])

    def _open(self, position: int) -> None:
        self._changing = position
        self._form.show(self._edits()[position])
        self._apply.label, self._cancel.visible = f"Save edit {position + 1}", True

    def _clear_form(self) -> None:
        self._changing = None
        self._form.show({"action": self._form.edit()["action"]})
        self._apply.label, self._cancel.visible = "Add edit", False

    def _submit(self) -> None:
        edits = self._edits()
        place = len(edits) if self._changing is None else self._changing
        edits[place : place + 1] = [self._form.edit()]

        def made(before: Edits) -> None:
            self._record(before)
            self._clear_form()

        self._set(edits, made)

    def _delete(self, position: int) -> None:
        edits = self._edits()
        self._set(edits[:position] + edits[position + 1 :], self._record)

    def _record(self, before: Edits) -> None:
        self._before, self._undone = [*self._before, before], []

    def _take_back(self) -> None:
        def made(before: Edits) -> None:
            self._before, self._undone = self._before[:-1], [*self._undone, before]

        self._set(self._before[-1] if self._before else self._edits()[:-1], made)

    def _do_again(self) -> None:
        def made(before: Edits) -> None:
            self._before, self._undone = [*self._before, before], self._undone[:-1]

        if self._undone:
            self._set(self._undone[-1], made)

    def _set(self, edits: Edits, made: Callable[[Edits], None]) -> None:
        if self._store.reading:
            return  # the click overtook the disabling of its button
        before = self._edits()

        def work(study: Study, pending: dict[str, Any]) -> Attempt:
            outcome = try_changes(study, pending | {"edits": edits})
            if isinstance(outcome, InputError) and outcome.setting != "edits":
                message = f"That does not fit the study's {outcome.setting or 'inputs'}. {outcome}"
                outcome = InputError(message, setting="edits")
            return outcome, {"edits": edits}

        def accepted(study: Study) -> None:
            self._known = study.network.source, study.inputs["edits"]
            made(before)

        self._session.change_later("Editing the grid", work, "network", False, accepted)

    def _clicked(self, x: float, y: float) -> None:
        network = self._store.study.network
        drawing = maps.drawing(network)
        places = drawing.buses.iloc[network.buses["node"]]
        bus = network.buses.index[np.hypot(places["x"] - x, places["y"] - y).argmin()]
        self._point_at(int(bus), drawing.element_at(x, y))
