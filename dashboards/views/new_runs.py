"""Two ways to make runs that are worth comparing."""

from typing import Any

import panel as pn

from ..content.comparison import PENALTIES
from ..state import experiments
from ..style import markup
from ..widgets import controls
from .base import View
from .fields import fault_at, typed_number


class Experiments(View):
    follows = ("study", "fault", "reading", "pending")
    hugs_content = True

    def _build(self) -> Any:
        self._about, self._fault = controls.Text(), controls.Text()
        self._modes = controls.button("Compare security modes", self._security, width=180)
        modes = markup.note("No contingencies, preventive, corrective and frequency control.")
        self._number = controls.widget(pn.widgets.Select, label="Number to sweep")
        controls.on_input(self._number, self._picked)
        self._element = controls.widget(
            pn.widgets.TextInput, label="Of element", placeholder="such as line 2", width=130
        )
        self._range = [
            controls.widget(pn.widgets.TextInput, label=label, value=value)
            for label, value in (("From", ""), ("To", ""), ("Runs", "5"))
        ]
        self._logarithmic = controls.widget(
            pn.widgets.Select, label="Spacing", options={"Even": False, "Log": True}, width=78
        )
        self._sweep = controls.button("Sweep", self._start_sweep, True, width=70, align="end")
        return controls.stack(
            self._about,
            controls.bar(self._number, self._element, gap=6),
            controls.bar(*self._range, self._logarithmic, self._sweep, gap=6),
            controls.bar(self._modes, controls.Text(modes, align="center"), gap=8),
            self._fault,
        )

    def _redraw(self) -> None:
        store, study = self._store, self._store.study
        self._about.write(markup.note(f"Of {study.name}, as it is set up."))
        groups = experiments.sweepable(study)
        if groups != self._number.groups:
            numbers = [number for group in groups.values() for number in group.values()]
            chosen = self._number.value if self._range[0].value else None
            controls.put(
                self._number, groups=groups, value=chosen if chosen in numbers else numbers[0]
            )
            self._element.visible = self._number.value.startswith(":")
        self._modes.disabled = self._sweep.disabled = store.reading or bool(store.pending)
        self._fault.write(fault_at(store, "compare"))

    def _picked(self, number: str) -> None:
        self._element.visible = number.startswith(":")
        self._logarithmic.value = number in PENALTIES

    def _security(self) -> None:
        study = self._store.study
        self._session.runs.solve_together(lambda: experiments.security_modes(study))

    def _start_sweep(self) -> None:
        study, number, spacing = self._store.study, self._number.value, self._logarithmic.value
        number = self._element.value.strip() + number if number.startswith(":") else number
        first, last, steps = (typed_number(field.value) for field in self._range)
        self._session.runs.solve_together(
            lambda: experiments.sweep(study, number, first, last, steps, spacing)
        )
