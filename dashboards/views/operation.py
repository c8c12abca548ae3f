"""What a result redispatches and curtails, and what was out of service."""

from typing import Any

from ..content import operation
from ..style import markup
from ..widgets import controls
from ..widgets.chart import Chart
from ..widgets.listings import Listings
from .outcome import ResultView


class Operation(ResultView):
    def _lack(self, result: Any) -> str:
        if result.energy_by_cause.empty and result.out_of_service.empty:
            text = "Give units a plan under Set up, Generators, Redispatch."
            return markup.placeholder("Nothing is redispatched, curtailed or out of service", text)
        return ""

    def _build(self) -> Any:
        self._chart, self._listings = Chart("causes"), Listings(self._store.choose_row)
        return controls.column(self._chart, self._listings.layout)

    def _redraw(self) -> None:
        result = self._store.result
        self._chart.layout.visible = not result.energy_by_cause.empty
        if self._chart.layout.visible:
            self._chart.draw(operation.energy_by_cause(result), result)
        self._listings.show(operation.listings(result), result.study.network)

    def _mark(self, element: str) -> None:
        self._listings.table.mark(element)
