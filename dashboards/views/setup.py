"""The first page: inputs on the left, the study in the middle, the model on the right."""

from collections.abc import Callable
from typing import Any

from markupsafe import Markup

from proxal_studio import SETTINGS

from ..content import passages
from ..files import archives
from ..state.page_session import PageSession
from ..widgets import controls
from .base import Pages, View
from .fields import Fields, fault_at, settings_in
from .inspection import Contingencies, DataCheckView, Generators, Overview
from .sources import Sources

SECTIONS = {"model": "Model", "algorithm": "Solver"}
TABS = {
    "Overview": Overview,
    "Generators": Generators,
    "Contingencies": Contingencies,
    "Data check": DataCheckView,
}


def _section(name: str) -> Callable[[PageSession], View]:
    return lambda session: Fields(session, settings_in(name))


class Settings(View):
    follows = ("fault",)

    def _build(self) -> Any:
        self._tabs = Pages(
            self._session, {title: _section(n) for n, title in SECTIONS.items()}, "tabs"
        )
        fields = self._part(self._tabs)
        fields.styles = fields.styles | controls.SCROLL
        return controls.card(self._tabs.menu, fields, gap=8)

    def _redraw(self) -> None:
        fault = self._store.fault
        if fault is not None and fault.place in SETTINGS:
            menu = self._tabs.menu
            menu.value = SECTIONS.get(SETTINGS[fault.place].section, menu.value)


class Launch(View):
    """The problem's size, what the data check found, and the way on."""

    follows = ("study", "pending", "fault", "reading")
    hugs_content = True

    def _build(self) -> Any:
        store = self._store
        self._checked: Any = None
        self._size = controls.Text(align="center")
        self._verdict = controls.Text(align="center", styles={"text-align": "right"})
        self._fault = controls.Text()
        self._discard = controls.button(
            "Undo that change", store.discard, width=140, align="center"
        )
        self._solve = controls.button(
            "Solve", self._session.runs.solve, primary=True, width=130, align="center"
        )
        self._save = controls.Download(
            "Download study",
            lambda: f"{archives.file_stem(store.study.name)}.zip",
            lambda path: archives.write_zip(store.study.save, path),
            self._fault.write,
            width=130,
            align="center",
        )
        self._size.param.update(sizing_mode=None, styles={"flex": "none"})
        line = controls.bar(self._size, self._verdict, self._discard, self._save, self._solve)
        return controls.card(self._fault, line, gap=4, sizing_mode="stretch_width")

    def _redraw(self) -> None:
        store, study = self._store, self._store.study
        refused = bool(store.pending)
        self._size.write(passages.size(study))
        self._fault.write(fault_at(store, "solve", "check"))
        self._discard.visible = refused
        self._solve.disabled = self._save.disabled = refused or store.reading
        if refused:
            self._checked = None
            self._verdict.write(Markup('<span class="badge bad">An input needs attention</span>'))
        elif study is not self._checked:
            self._checked = study
            self._session.tasks.submit("Checking the data", self._check, self._show_check, "check")

    def _check(self) -> Any:
        return self._store.study.check()  # the latest, so that a burst of edits is checked once

    def _show_check(self, check: Any) -> None:
        if not self._store.pending:
            self._verdict.write(passages.check_badge(check))


class SetupPage(View):
    height_alone = 680

    def _build(self) -> Any:
        tabs, launch = Pages(self._session, TABS, "tabs"), Launch(self._session)
        columns = controls.row(
            controls.column(self._part(Sources(self._session)), width=290),
            controls.card(tabs.menu, self._part(tabs), gap=8),
            controls.column(self._part(Settings(self._session)), width=310),
        )
        return controls.column(columns, self._part(launch))
