"""The first page: Solve on top, and under it the inputs, the study and the model side by side."""

from functools import partial
from typing import Any

from ..content import passages
from ..files import archives
from ..widgets import controls
from .base import Pages, View
from .editing import GridEdits
from .fields import Fields, fault_at, settings_in
from .inspection import Contingencies, DataCheckView, Generators, Overview
from .profiles import ProfileColumns
from .sources import Sources

FITTED: dict[str, Any] = {"sizing_mode": None, "align": "center"}
RULES = ("hold_voltages", "droop_saturation")
LIMITS = (
    "allow_line_limits", "default_max_loading_percent", "default_min_vm_pu", "default_max_vm_pu",
    "emergency_rating_scale", "unserved_price", "spill_price", "overload_price", "voltage_price",
    "allow_constr_infeas", "weight_constr_infeas", "weight_ctgs", "flow_limit",
    "stated_emergency_ratings",
)  # fmt: skip
# The rules come first, as they decide whether an answer is secure.
SECTIONS = {
    "Model": (*RULES, *(name for name in settings_in("model") if name not in RULES + LIMITS)),
    "Limits": LIMITS,
    "Solver": tuple(settings_in("algorithm")),
}
TABS = {
    "Overview": Overview,
    "Edit grid": GridEdits,
    "Profiles": ProfileColumns,
    "Generators": Generators,
    "Contingencies": Contingencies,
    "Data check": DataCheckView,
}


class Settings(View):
    follows = ("fault",)

    def _build(self) -> Any:
        tabs = {title: partial(Fields, names=names) for title, names in SECTIONS.items()}
        self._tabs = Pages(self._session, tabs, "tabs")
        fields = self._part(self._tabs)
        fields.styles = fields.styles | controls.SCROLL
        return controls.card(self._tabs.menu, fields, gap=8)

    def _redraw(self) -> None:
        fault = self._store.fault
        for title, names in SECTIONS.items():
            if fault is not None and fault.place in names:
                self._tabs.menu.value = title


class Launch(View):
    """The problem's size, what the data check found, and the way on."""

    follows = ("study", "pending", "fault", "reading")
    hugs_content = True

    def _build(self) -> Any:
        store = self._store
        self._checked: Any = None
        self._size = controls.Text(align="center")
        self._verdict = controls.button(
            "Checking the data", lambda: store.turn_to("Set up", "Data check"), **FITTED
        )
        self._fault = controls.Text()
        self._discard = controls.button("Undo that change", store.discard, **FITTED)
        self._solve = controls.button(
            "Solve", self._session.runs.solve, primary=True, width=100, align="center"
        )
        self._analyse = controls.button("Analyse outages", self._session.analyse, **FITTED)
        self._save = controls.Download(
            "Download study",
            lambda: f"{archives.file_stem(store.study.name)}.zip",
            lambda path: archives.write_zip(store.study.save, path),
            self._fault.write,
            width=118,
            align="center",
        )
        buttons = self._verdict, self._discard, self._save, self._analyse, self._solve
        line = controls.bar(self._size, *buttons, gap=8)
        return controls.card(self._fault, line, gap=4, sizing_mode="stretch_width")

    def _redraw(self) -> None:
        store, study = self._store, self._store.study
        refused = bool(store.pending)
        self._size.write(passages.size(study))
        self._fault.write(fault_at(store, "solve", "check"))
        self._discard.visible = refused
        self._solve.disabled = self._save.disabled = refused or store.reading
        self._analyse.disabled = self._solve.disabled
        if refused:
            self._checked = None
            self._badge("An input needs attention", "bad")
        elif study is not self._checked:
            self._checked = study
            self._session.tasks.submit("Checking the data", self._check, self._show_check, "check")

    def _check(self) -> Any:
        return self._store.study.check()  # the latest, so that a burst of edits is checked once

    def _show_check(self, check: Any) -> None:
        if not self._store.pending:
            self._badge(*passages.check_verdict(check))

    def _badge(self, words: str, tone: str) -> None:
        refused = bool(self._store.pending)  # the field itself says why
        self._verdict.param.update(label=words, css_classes=["badge", tone], disabled=refused)


class SetupPage(View):
    follows = ("fault",)
    height_alone = 680

    def _build(self) -> Any:
        tabs, launch = Pages(self._session, TABS, "tabs"), Launch(self._session)
        self._tabs = tabs
        columns = controls.row(
            controls.column(self._part(Sources(self._session)), width=290),
            controls.card(tabs.menu, self._part(tabs), gap=8),
            controls.column(self._part(Settings(self._session)), width=310),
        )
        return controls.column(self._part(launch), columns)

    def _redraw(self) -> None:
        if fault_at(self._store, "profile_columns", "profile_filter"):
            self._tabs.menu.value = "Profiles"
