"""One run against the baseline, on the drawing and in a table."""

from functools import partial
from typing import Any

import pandas as pd
import panel as pn

from proxal_studio import InputError, Result, compare_elements

from ..content import changes, maps, passages
from ..content.names import element_titles
from ..state.page_session import PageSession
from ..style import markup
from ..widgets import controls
from ..widgets.chart import Chart
from ..widgets.element_table import ElementTable
from .fields import typed_number


class ElementChanges:
    def __init__(self, session: PageSession) -> None:
        self._session = session
        self._results: dict[str, Result] = {}
        self._asked: tuple[Any, ...] = ()
        self._shown: tuple[Any, ...] = ()
        self._run = controls.widget(pn.widgets.Select, label="Compared run")
        self._quantity = controls.widget(pn.widgets.Select, label="Quantity")
        self._period = controls.widget(
            pn.widgets.TextInput, label="In period", placeholder="largest change", width=120
        )
        controls.on_input(self._run, lambda _title: self._ask())
        controls.on_input(self._period, lambda _text: self._ask())
        controls.on_input(self._quantity, lambda _quantity: self._draw())
        self._about, self._chart = controls.Text(), Chart("changes", self._clicked, card=False)
        self._table = ElementTable(
            lambda _row, label: self._follow(label),
            page_size=7,
            css_classes=["changes"],
            widths={"element": "36%"},
        )
        choices = controls.bar(self._run, self._quantity, self._period, gap=6)
        self.layout = controls.tall_column(
            choices,
            self._about,
            self._chart.layout,
            self._table.grid,
            least=170,
            gap=6,
            visible=False,
        )

    def show(self, results: dict[str, Result]) -> None:
        """The first is the baseline."""
        self._results, others = results, list(results)[1:]
        chosen = self._run.value if self._run.value in others else others[-1]
        controls.put(self._run, options=others, value=chosen)
        self._ask()

    def _ask(self) -> None:
        baseline = next(iter(self._results.values()))
        asked = self._results[self._run.value], baseline, typed_number(self._period.value)
        if asked != self._asked:
            self._asked = asked
            work = partial(_compared, *asked)
            done = partial(self._found, asked)
            self._session.tasks.submit("Comparing the elements", work, done, "compare")

    def _found(self, asked: tuple[Any, ...], found: pd.DataFrame | InputError) -> None:
        if isinstance(found, InputError):
            self._about.write(markup.notice(str(found)))
            return
        self._shown, self._changes = asked, found
        self._session.store.comparing = asked[0]
        options = changes.quantities(found, *asked[:2])
        chosen = self._quantity.value if self._quantity.value in options.values() else "p_mw"
        controls.put(self._quantity, options=options, value=chosen)
        self._draw()

    def mark(self, element: str) -> None:
        if self._shown:
            (result, _, period), quantity = self._shown, self._quantity.value
            when = f"period {period}" if period else "each in the period of its largest change"
            figure = changes.change_drawing(result, self._changes, quantity, when, element)
            self._chart.draw(figure, result.study.network.source)
            self._table.mark(element)

    def _clicked(self, x: float, y: float) -> None:
        network, chosen = self._shown[0].study.network, self._session.store.element
        self._follow(maps.element_at(network, x, y, chosen))

    def _follow(self, label: str) -> None:
        if not label or label in element_titles(self._shown[0].study.network):
            self._session.store.element = label

    def _draw(self) -> None:
        result, baseline, _ = self._shown
        rows = changes.change_table(self._changes, self._quantity.value)
        self._table.show(rows, result.study.network)
        self.mark(self._session.store.element)
        caution = changes.caution(result, baseline)
        about = changes.sign_note(result, self._quantity.value), passages.cut_short(rows)
        note = " ".join(about).strip() if len(rows) else "Nothing changes."
        parts = [caution and markup.notice(caution, "warning"), note and markup.note(note)]
        self._about.write(markup.join(parts))


def _compared(result: Result, baseline: Result, period: Any) -> pd.DataFrame | InputError:
    try:
        return compare_elements(result, baseline, period)
    except InputError as error:
        return error
