"""Every use of a private member of Panel or Bokeh. None of HoloViews' is used.

Those in the browser are in style/assets: layout.js, notebook.js and access.js.
Before widening TESTED, here and in pyproject.toml, run tests/dashboards with the new version.
"""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from bokeh.model.util import (
    visit_immediate_value_references,
    visit_value_and_its_immediate_references,
)

TESTED = {"bokeh": ">=3.9,<3.10", "holoviews": ">=1.23,<1.24", "panel": ">=1.9,<1.10"}


def loaded_extensions() -> set[str]:
    return set(pn.extension._loaded_extensions)


def websocket_origins(server: Any) -> set[str]:
    """The server's own set, which can be filled in once its port is known."""
    origins: set[str] = server._tornado.websocket_origins
    return origins


class TextUpdatingHTML(pn.pane.HTML):
    """Sends only its text. Panel would resend the style sheets, in a notebook as links to a CDN."""

    priority = False  # never chosen by Panel for other people's objects

    def _update(self, ref: str, model: Any) -> None:
        model.text = self._get_properties(model.document)["text"]


class DeferredDownload(pn.widgets.FileDownload):
    """A download whose content may be sent some time after the click."""

    def when_clicked(self, action: Callable[[], Any]) -> None:
        self.param.watch(lambda _event: action(), "_clicks")

    def send(self, content: io.BytesIO) -> None:
        self._sync_data(content)


class QuickColumn(pn.Column):
    """Bokeh walks all of a document's models whenever one is added, and works out every default
    again. That takes longer with each view that was visited, so this gives the root a quicker walk.
    """

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        model = super()._get_model(doc, root, parent, comm)
        vars(root or model)["references"] = partial(_references, root or model)
        return model


def _references(root: Any) -> set[Any]:
    """A model that is in a document has been walked before, so it holds all defaults that count."""
    found, queue = set(), [root]
    while queue:
        if (model := queue.pop()) in found:
            continue
        found.add(model)
        if model.document is None:
            visit_immediate_value_references(model, queue.append)
            continue
        held = (
            model._unstable_default_values | model._unstable_themed_values | model._property_values
        )
        for name in held.keys() & model.properties_with_refs().keys():
            visit_value_and_its_immediate_references(held[name], queue.append)
    return found


class InterceptingColumn(pn.Column):
    """In a notebook, passes each message from the browser through `intercept`."""

    def intercept(self, events: list[Any], apply: Callable[[list[Any]], None]) -> None:
        apply(events)

    def _on_msg(self, ref: str, manager: Any, msg: Any) -> None:
        deliver = super()._on_msg

        def apply(events: list[Any]) -> None:
            deliver(ref, manager, msg | {"content": msg["content"] | {"events": events}})

        self.intercept(msg["content"].get("events", []), apply)
