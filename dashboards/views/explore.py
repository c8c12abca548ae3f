"""The result's views, and its downloads."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..content.positions import has_positions
from ..files import archives, tables
from ..style import markup
from ..widgets import controls
from . import outcome, states
from .base import Pages, View
from .horizon import Totals
from .operation import Operation
from .outcome import ResultView
from .positions import PositionsView
from .security import SecurityView

VIEWS: dict[str, type[View]] = {
    "Summary": outcome.Summary,
    "Explanation": outcome.ExplanationView,
    "Security": SecurityView,
    "Totals": Totals,
    "Generation": outcome.Generation,
    "Operation": Operation,
    "Frequency": states.Frequency,
    "Loading": states.Loading,
    "Voltage": states.Voltage,
    "Prices": states.PricesView,
    "Storage": outcome.StorageView,
    "Taps": PositionsView,
    "Network": states.NetworkState,
    "Limits": outcome.Limits,
}


class ExplorePage(ResultView):
    height_alone = 660

    def _build(self) -> Any:
        store = self._store
        self._pages, self._fault = Pages(self._session, VIEWS, "rail"), controls.Text()
        self._large = controls.Text()
        downloads = controls.stack(
            controls.Text(markup.heading("Download")),
            self._download("Report", "report.html", lambda path: store.result.report(path), True),
            self._download(
                "Tables for Excel",
                "tables.xlsx",
                lambda path: tables.write_workbook(store.result, path),
            ),
            self._download(
                "Tables as CSV",
                "tables.zip",
                lambda path: tables.write_csv_zip(store.result, path),
            ),
            self._large,
            self._fault,
        )
        rail = controls.card(
            controls.column(self._pages.menu, styles=controls.SCROLL), downloads, width=160
        )
        return controls.row(rail, self._part(self._pages))

    def _download(
        self, label: str, ending: str, write: Callable[[Path], Any], primary: bool = False
    ) -> Any:
        def name() -> str:
            return f"{archives.file_stem(self._store.result.study.name)}-{ending}"

        return controls.Download(label, name, write, self._fault.write, primary)

    def _redraw(self) -> None:
        """Offers the views that have something to show, and opens a failure at its explanation."""
        result, menu = self._store.result, self._pages.menu
        large = tables.too_large(result)
        self._large.write(large and markup.note(large))
        lacking = {"Explanation": result.explanation is None, "Storage": result.storage.empty}
        lacking["Taps"] = not has_positions(result)
        lacking["Operation"] = result.energy_by_cause.empty and result.out_of_service.empty
        lacking["Totals"] = not tables.is_long(result)
        names = [name for name in VIEWS if not lacking.get(name)]
        chosen = menu.value if menu.value in names else names[0]
        solved = result.status in ("optimal", "relaxed")
        menu.param.update(options=names, value=chosen if solved else "Explanation")
