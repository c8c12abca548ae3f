"""Several ranked tables in one card, shown one at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd
import panel as pn

from ..content import passages
from ..content.security import Listing
from ..style import markup, theme
from . import controls


class Listings:
    def __init__(self, clicked: Callable[[pd.Series], Any] | None = None) -> None:
        self._listings: dict[str, Listing] = {}
        self._menu = pn.widgets.RadioButtonGroup(
            css_classes=["tabs"], stylesheets=[theme.asset("menu.css")], margin=0
        )
        controls.on_input(self._menu, lambda _title: self._fill())
        self._about, self._table = (
            controls.Text(),
            controls.grid(css_classes=["listing"], widths={"element": 210}),
        )
        if clicked is not None:
            self._table.on_click(lambda event: clicked(self._table.value.iloc[event.row]))
        self.layout = controls.card(self._menu, self._about, self._table, gap=4, visible=False)

    def show(self, listings: Sequence[Listing]) -> None:
        self._listings = {f"{one.title} ({len(one.rows):,})": one for one in listings}
        self.layout.visible = bool(listings)
        if listings:
            controls.put(self._menu, options=list(self._listings), value=next(iter(self._listings)))
            self._fill()

    def _fill(self) -> None:
        _, about, rows = self._listings[self._menu.value]
        self._about.write(markup.note(f"{about} {passages.cut_short(rows)}"))
        shown = passages.tidy(rows)
        words = {name: shown[name].map(markup.figure_text) for name in shown.select_dtypes(bool)}
        controls.fill(self._table, shown.assign(**words), page=1)
