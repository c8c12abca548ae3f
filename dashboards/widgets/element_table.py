"""A table of findings, whose rows stand for elements or states."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from proxal_studio import Network

from ..content import passages
from ..content.names import row_elements
from ..style import markup
from . import controls


class ElementTable:
    """`clicked` gets the row as it was given, and the label of its element."""

    def __init__(self, clicked: Callable[[pd.Series, str], Any], **options: Any) -> None:
        self._rows, self._labels, self._marked = pd.DataFrame(), np.zeros(0, object), ""
        self.grid = controls.grid(**options)
        self.grid.on_click(
            lambda event: clicked(self._rows.iloc[event.row], self._labels[event.row])
        )

    def show(self, rows: pd.DataFrame, network: Network, most: int = passages.MOST_ROWS) -> None:
        self._rows = rows.head(most)
        self._labels = row_elements(self._rows)
        shown = passages.tidy(self._rows, network, most)
        words = {name: shown[name].map(markup.figure_text) for name in shown.select_dtypes(bool)}
        controls.fill(self.grid, shown.assign(**words), page=1, selection=[])
        self.mark(self._marked)

    def mark(self, label: str) -> None:
        """Highlights the element's rows, and turns to the first unless one is in sight."""
        self._marked, grid = label, self.grid
        rows = np.flatnonzero(self._labels == label) if label else np.zeros(0, int)
        order = grid.current_view.index if grid.sorters else pd.RangeIndex(len(self._labels))
        pages = np.flatnonzero(order.isin(rows)) // grid.page_size + 1
        if len(pages) and grid.page not in pages:
            controls.put(grid, page=int(pages[0]))
        controls.put(grid, selection=rows.tolist())
