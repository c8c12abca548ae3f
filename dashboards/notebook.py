"""What it takes for a view to update live in a notebook cell."""

import time
from typing import Any

import panel as pn

from .store import Store

EXTENSIONS = ("tabulator", "filedropper")
RENDER_SECONDS = 20.0  # after which a cell that has not answered is taken to have no browser
# A notebook sends every update back, and a late echo would undo a newer one.
SET_ONLY_HERE = ("text", "children", "visible", "disabled", "label", "options", "placeholder")


def load_extensions() -> None:
    """In a notebook this puts Panel's scripts in the output, so that they need no network."""
    if not set(EXTENSIONS) <= set(pn.extension._loaded_extensions):
        pn.extension(*EXTENSIONS, inline=True)


class Cell(pn.Column):
    def __init__(self, store: Store, content: Any, height: int) -> None:
        super().__init__(content, height=height, sizing_mode="stretch_width", margin=0)
        self._store = store

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        # The browser drops updates that reach it before it has drawn the cell.
        with self._store.lock:
            self._store.pauses[id(self)] = time.monotonic() + RENDER_SECONDS
            return super()._repr_mimebundle_(include, exclude)

    def _on_msg(self, ref: str, manager: Any, msg: Any) -> None:
        # JupyterLab delivers these on another thread, where they would discard a tick's updates.
        with self._store.lock:
            self._store.pauses.pop(id(self), None)
            events = msg["content"].get("events", [])
            msg["content"]["events"] = [e for e in events if e.get("attr") not in SET_ONLY_HERE]
            super()._on_msg(ref, manager, msg)
