"""What a long result needs: duration curves, and its months, branches and windows."""

from typing import Any

import panel as pn

from ..content import horizon
from ..widgets import controls
from ..widgets.chart import Chart
from ..widgets.element_table import ElementTable
from .outcome import ResultView

TABLES = {
    "By month": horizon.months,
    "Hours at the limit": horizon.limits,
    "Rolling windows": horizon.windows,
}


class Totals(ResultView):
    def _build(self) -> Any:
        self._curve, self._listed = (
            controls.widget(pn.widgets.RadioButtonGroup, width=width) for width in (480, 400)
        )
        controls.on_input(self._curve, lambda _title: self._draw())
        controls.on_input(self._listed, lambda _title: self._fill())
        self._chart = Chart("duration", card=False)
        self._table = ElementTable(self._store.choose_row, page_size=12, layout="fit_data_fill")
        return controls.tall_column(
            controls.card(self._curve, self._chart, gap=6),
            controls.card(self._listed, self._table.grid, gap=6),
        )

    def _redraw(self) -> None:
        result = self._store.result
        tables = [name for name in TABLES if name != "Rolling windows" or len(result.windows)]
        for choice, options in (
            (self._curve, horizon.curve_titles(result)),
            (self._listed, tables),
        ):
            value = choice.value if choice.value in options else next(iter(options), None)
            controls.put(choice, options=options, value=value)
        self._draw()
        self._fill()

    def _draw(self) -> None:
        result, title = self._store.result, self._curve.value
        if title:
            self._chart.draw(horizon.duration_curve(result, title), (result, title))

    def _fill(self) -> None:
        rows = TABLES[self._listed.value](self._store.result)
        self._table.show(rows, self._store.result.study.network)

    def _mark(self, element: str) -> None:
        self._table.mark(element)
