"""What it takes for a view to update live in a notebook cell."""

import time
from collections.abc import Callable
from typing import Any

import panel as pn

from proxal_studio import start_compiling

from ..panel_internals import InterceptingColumn, loaded_extensions
from ..state.page_session import PageSession

EXTENSIONS = ("tabulator", "filedropper")
RENDER_SECONDS = 20.0  # after which a cell that has not answered is taken to have no browser
# JupyterLab's own bars take the rest. A taller cell would have to be scrolled from top to bottom.
WITHIN_THE_WINDOW = {"max-height": "max(460px, 100vh - 210px)"}
# A notebook sends every update back, and a late echo would undo a newer one.
SET_ONLY_HERE = ("text", "children", "visible", "disabled", "label", "options", "placeholder")


def load_extensions() -> None:
    """In a notebook this puts Panel's scripts in the output, so that they need no network."""
    if not set(EXTENSIONS) <= loaded_extensions():
        pn.extension(*EXTENSIONS, inline=True)


class Cell(InterceptingColumn):
    def __init__(self, session: PageSession, content: Any, height: int) -> None:
        super().__init__(
            content, height=height, sizing_mode="stretch_width", margin=0, styles=WITHIN_THE_WINDOW
        )
        self._lock, self._pauses = session.store.lock, session.poller.pauses

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        start_compiling()
        # The browser drops updates that reach it before it has drawn the cell.
        with self._lock:
            self._pauses[id(self)] = time.monotonic() + RENDER_SECONDS
            return super()._repr_mimebundle_(include, exclude)

    def intercept(self, events: list[Any], apply: Callable[[list[Any]], None]) -> None:
        # JupyterLab delivers these on another thread, where they would discard a tick's updates.
        with self._lock:
            self._pauses.pop(id(self), None)
            # One at a time, since Panel's answer to one would discard the rest of their message.
            for event in events:
                if event.get("attr") not in SET_ONLY_HERE:
                    apply([event])
