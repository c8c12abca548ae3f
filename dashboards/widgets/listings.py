"""Several ranked tables in one card, shown one at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

from proxal_studio import Network

from ..content import passages
from ..content.security import Listing
from ..style import markup
from . import controls
from .element_table import ElementTable


class Listings:
    def __init__(self, clicked: Callable[[pd.Series, str], Any]) -> None:
        self._listings: dict[str, Listing] = {}
        self._menu, self._about = controls.menu("tabs"), controls.Text()
        controls.on_input(self._menu, lambda _title: self._fill())
        self.table = ElementTable(clicked, css_classes=["listing"], widths={"element": 190})
        self.layout = controls.card(self._menu, self._about, self.table.grid, gap=4, visible=False)

    def show(self, listings: Sequence[Listing], network: Network) -> None:
        self._network = network
        self._listings = {f"{one.title} ({len(one.rows):,})": one for one in listings}
        self.layout.visible = bool(listings)
        if listings:
            controls.put(self._menu, options=list(self._listings), value=next(iter(self._listings)))
            self._fill()

    def _fill(self) -> None:
        _, about, rows = self._listings[self._menu.value]
        self._about.write(markup.note(f"{about} {passages.cut_short(rows)}"))
        self.table.show(rows, self._network)
