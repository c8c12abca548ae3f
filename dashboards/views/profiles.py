"""The profile files in use, with a plot and a meaning for each of their columns."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from markupsafe import Markup

from ..plots.lines import line_figure, series_looks
from ..state import profile_files
from ..state.profile_files import COLUMNS, IGNORE
from ..style import markup, theme
from ..widgets import controls, labelled
from ..widgets.chart import Chart
from .base import View
from .fields import fault_at

COLUMNS_AT_ONCE = 10
OWN, FILTER, TYPED = "own", "filter", "{}"
# A meaning with {} takes a word from the field beside it.
MEANINGS = {
    "Ignore": IGNORE,
    "System load, as a shape": "system shape",
    "System load, as a factor": "system factor",
    "System load in MW": "system p_mw",
    "Power of an element": "{} p_mw",
    "Reactive power of an element": "{} q_mvar",
    "Factor on an element": "{} factor",
    "Shape of an element": "{} shape",
    "Price of a unit": "{} cp1",
    "Whether an element is in service": "{} in_service",
    "Timestamp": "time",
    "Date": "date",
    "Hour": "hour",
    "Period number": "period",
    "Each row's element": "element",
    "Each row's value": "value",
    "Keep only the rows with": FILTER,
    "Something else": TYPED,
}
HINTS = {FILTER: ("Value", "such as North"), TYPED: ("Meaning", "such as gen 1 min_p_mw")}


class ColumnChoice:
    """One column: its first cells, and what it is to mean."""

    def __init__(self, column: Any, changed: Callable[[list[str], list[str]], Any]) -> None:
        self._title, self._changed = column["title"], changed
        options = {f"As titled: {column['own_meaning']}": OWN} if column["own_meaning"] else {}
        kind, words = _shown(column)
        self._kind = labelled.quiet(
            pn.widgets.Select, f"Meaning of {self._title}", options=options | MEANINGS, value=kind
        )
        self._words = labelled.quiet(pn.widgets.TextInput, "", value=words, width=140)
        about = Markup("<b>{}</b>").format(self._title) + markup.note(" · ".join(column["first"]))
        self.layout = controls.bar(controls.Text(about), self._kind, self._words, gap=8)
        for control in (self._kind, self._words):
            controls.on_input(control, self._edited)
        self._dress()

    def _dress(self) -> None:
        kind = self._kind.value
        noun, example = HINTS.get(kind, ("Element", "such as load 2"))
        needed = kind == FILTER or TYPED in kind
        self._words.param.update(
            label=f"{noun} for {self._title}",
            placeholder=example,
            styles={"visibility": "visible" if needed else "hidden"},
        )

    def _edited(self, _value: Any) -> None:
        self._dress()
        kind, words = self._kind.value, [w.strip() for w in self._words.value.split(";")]
        if kind in (OWN, FILTER):
            self._changed([], words * (kind == FILTER))
        else:
            self._changed(list(dict.fromkeys(kind.replace(TYPED, word) for word in words)), [])


def _shown(column: Any) -> tuple[str, str]:
    """The choice and the words that stand for a column's meaning."""
    meaning = column["meaning"]
    if column["filter"]:
        return FILTER, "; ".join(column["filter"])
    if column["own_meaning"] and meaning in ([], [column["title"]], [column["own_meaning"]]):
        return OWN, ""
    if len(meaning) == 1:
        element, _, quantity = meaning[0].rpartition(" ")
        if meaning[0] in MEANINGS.values():
            return meaning[0], ""
        if f"{TYPED} {quantity}" in MEANINGS.values():
            return f"{TYPED} {quantity}", element.strip()
    return TYPED, "; ".join(meaning)


class ProfileColumns(View):
    follows = ("study", "pending", "fault")

    def _files(self) -> list[Any]:
        return profile_files.files_in_hand(self._store.study, self._store.pending)

    def _obstacle(self) -> str:
        text = "Upload one or more under Periods, and say here what their columns mean."
        return "" if self._files() else markup.placeholder("No profile files", text)

    def _build(self) -> Any:
        self._previewed: list[Any] = []
        self._columns = pd.DataFrame()
        self._part_shown = labelled.quiet(pn.widgets.Select, "Columns shown")
        controls.on_input(self._part_shown, lambda _rows: self._show_rows())
        self._chart = Chart("columns", card=False, height=170, sizing_mode="stretch_width")
        self._rows = controls.column(gap=4, styles=controls.SCROLL)
        self._fault, self._about = controls.Text(), controls.Text(align="center")
        self._use = controls.button("Use these columns", self._apply, primary=True, width=150)
        self._mapping = controls.column(
            self._chart, self._rows, controls.bar(self._part_shown, self._use), gap=6
        )
        return controls.column(self._fault, self._about, self._mapping, gap=4)

    def _redraw(self) -> None:
        store, files = self._store, self._files()
        fault = fault_at(store, "profiles", COLUMNS, "profile_filter", "preview")
        if fault and profile_files.awaits_meanings(store.pending):
            text = f"{store.fault.text} Give each a meaning below, or leave it ignored."
            fault = markup.notice(text, "warning")
        self._fault.write(fault)
        if list(map(id, files)) != list(map(id, self._previewed)):
            self._previewed, self._mapping.visible = files, False
            work = partial(profile_files.preview, store.study, files)
            self._session.tasks.submit("Reading the columns", work, self._show, "preview")

    def _show(self, columns: pd.DataFrame) -> None:
        """Each file's unknown columns come first."""
        self._mapping.visible = bool(len(columns))
        self._about.write("" if len(columns) else markup.note("There are no columns to choose."))
        strange = profile_files.unknown(columns)
        pairs = zip(columns["meaning"], strange, strict=True)
        columns["meaning"] = [[IGNORE] if is_strange else meaning for meaning, is_strange in pairs]
        self._columns, parts = columns, {}
        for file in dict.fromkeys([*columns["file"][strange], *columns["file"]]):
            rows = strange[columns["file"] == file]
            if len(rows) > COLUMNS_AT_ONCE:
                rows = rows.sort_values(ascending=False, kind="stable")
            for start in range(0, len(rows), COLUMNS_AT_ONCE):
                part = tuple(rows.index[start : start + COLUMNS_AT_ONCE].tolist())
                parts[f"{file}: columns {start + 1} to {start + len(part)} of {len(rows)}"] = part
        self._parts_by_title = parts
        if parts:
            controls.put(self._part_shown, options=list(parts), value=next(iter(parts)))
            self._show_rows()

    def _shown_rows(self) -> pd.DataFrame:
        return self._columns.loc[list(self._parts_by_title[self._part_shown.value])]

    def _show_rows(self) -> None:
        rows = self._shown_rows().iterrows()
        choices = [ColumnChoice(column, partial(self._choose, row)) for row, column in rows]
        self._rows.objects = [choice.layout for choice in choices]
        self._plot()

    def _choose(self, row: Any, meaning: list[str], kept: list[str]) -> None:
        self._columns.at[row, "meaning"], self._columns.at[row, "filter"] = meaning, kept
        self._plot()

    def _plot(self) -> None:
        columns = self._shown_rows().dropna(subset="values").drop_duplicates("title")
        series = {
            title: pd.Series(100 * values / (np.fmax.reduce(abs(values)) or 1.0))
            for title, values in zip(columns["title"], columns["values"], strict=True)
        }
        frame = pd.DataFrame(series).rename(index=lambda row: row + 1)
        ignored = columns["title"][columns["meaning"].map([IGNORE].__eq__).astype(bool)]
        looks = series_looks(frame.columns) | dict.fromkeys(ignored, (theme.MUTED, "dotted"))
        figure = line_figure("Preview", frame, "Row", "% of its peak", looks, "dotted if ignored")
        self._chart.draw(figure, self._part_shown.value)

    def _apply(self) -> None:
        work = partial(
            profile_files.with_columns, files=self._files(), columns=self._columns.copy()
        )
        self._session.change_later("Reading the profiles", work, "profiles")
