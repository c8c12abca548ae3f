"""Where a result's taps and shunts stand in each period."""

from typing import Any

from ..content import positions
from ..style import markup
from ..widgets import controls
from ..widgets.chart import Chart
from .outcome import ResultView


class PositionsView(ResultView):
    def _lack(self, result: Any) -> str:
        if positions.has_positions(result):
            return ""
        text = "Turn on Optimise taps or Optimise shunts under Set up."
        return markup.placeholder("No tap or shunt was optimised", text)

    def _build(self) -> Any:
        self._charts = {kind: Chart(f"{kind}s") for kind in ("tap", "shunt")}
        self._moves = controls.Text()
        moves = controls.card(self._moves, scroll=True, sizing_mode="stretch_width", max_height=220)
        return controls.column(*self._charts.values(), moves)

    def _redraw(self) -> None:
        result = self._store.result
        drawn = positions.position_figures(result)
        for kind, chart in self._charts.items():
            chart.layout.visible = kind in drawn
            if kind in drawn:
                chart.draw(drawn[kind], result)
        self._moves.write(positions.movement_table(result))
