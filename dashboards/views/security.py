"""A result's replay, its remedial actions, and what it could not secure or did not test."""

from typing import Any

from markupsafe import Markup

from ..content import security
from ..style import markup
from ..widgets import controls
from ..widgets.listings import Listings
from .next_steps import NextSteps, mending
from .outcome import ResultView


class SecurityView(ResultView):
    def _build(self) -> Any:
        self._text, self._listings = controls.Text(), Listings(self._store.choose_row)
        steps = self._part(NextSteps(self._session, mending, across=True))
        head = controls.card(self._text, steps, gap=4, sizing_mode="stretch_width")
        return controls.tall_column(head, self._listings.layout, least=330)

    def _redraw(self) -> None:
        result = self._store.result
        title = Markup("{} &nbsp;After an outage").format(security.badge(result))
        about = "each state replayed as a plain power flow"
        if result.security is None:
            about = "add contingencies under Set up to test some"
        self._text.write(markup.heading(title, about) + security.verdict(result))
        self._listings.show(security.listings(result), result.study.network)

    def _mark(self, element: str) -> None:
        self._listings.table.mark(element)
