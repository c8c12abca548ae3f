"""A button for each changed study that a result proposes."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from proxal_studio import Result

from ..state.page_session import PageSession
from ..style import markup
from ..widgets import controls
from .base import View
from .fields import fault_at


def mending(result: Result) -> Sequence[Any]:
    return result.security.next_steps if result.security else ()


def solving(result: Result) -> Sequence[Any]:
    return result.explanation.next_steps if result.explanation else ()


class NextSteps(View):
    """Each reason stands under its button, or with `across` beside it."""

    follows = ("result", "fault")
    hugs_content = True

    def __init__(
        self, session: PageSession, steps: Callable[[Result], Sequence[Any]], across: bool = False
    ) -> None:
        super().__init__(session)
        self._steps, self._across = steps, across

    def _build(self) -> Any:
        self._buttons, self._fault = controls.stack(gap=8), controls.Text()
        return controls.stack(self._buttons, self._fault)

    def _redraw(self) -> None:
        result = self._store.result
        steps = () if result is None else self._steps(result)
        self._buttons.objects = [self._offer(step, not place) for place, step in enumerate(steps)]
        self._fault.write(fault_at(self._store, "solve"))

    def _offer(self, step: Any, first: bool) -> Any:
        take = partial(self._take, step)
        if not self._across:
            below = controls.Text(markup.note(step.reason))
            return controls.stack(controls.button(step.label, take, first), below, gap=2)
        button = controls.button(step.label, take, first, sizing_mode=None, align="center")
        reason = markup.note(f"{step.reason} The button solves the changed study.")
        return controls.bar(button, controls.Text(reason, align="center"))

    def _take(self, step: Any) -> None:
        self._session.runs.solve(step.study)
