"""A plot on the page, which takes new data without being rebuilt, so that zoom survives."""

from collections.abc import Callable, Hashable
from typing import Any

import holoviews as hv
import panel as pn

from ..plots.figure import Figure, once, styled
from ..state.messages import as_one_message
from . import controls


class Chart(pn.viewable.Viewer):
    def __init__(
        self,
        kind: str,
        clicked: Callable[[float, float], Any] | None = None,
        card: bool = True,
        **options: Any,
    ) -> None:
        super().__init__()
        self._clicked = clicked
        self._subject: Hashable = None
        self._pipe: Any = None
        self._header = controls.Text()
        self._pane = pn.pane.HoloViews(
            sizing_mode="stretch_both", linked_axes=False, margin=0, styles=controls.SHRINK
        )
        frame = controls.card if card else controls.column
        self.layout = frame(
            self._header, self._pane, gap=2, css_classes=[f"chart-{kind}"], **options
        )

    def __panel__(self) -> Any:
        return self.layout

    def draw(self, figure: Figure, subject: Hashable = None) -> None:
        """A new subject, such as another run, gets a fresh plot: the old zoom would not suit it."""
        self._header.write(figure.header)
        plot = figure.plot
        if self._clicked is not None:
            hooks = plot.opts.get("plot", backend="bokeh").kwargs["hooks"]
            plot = styled(plot, hooks=[*hooks, once(self._listen)])
        if self._pipe is not None and subject == self._subject:
            self._pipe.send(plot)
        else:
            self._subject, self._pipe = subject, hv.streams.Pipe(data=plot)
            self._pane.object = hv.DynamicMap(lambda data: data, streams=[self._pipe])

    def _listen(self, figure: Any) -> None:
        # HoloViews' Tap stream would drop clicks, as outside ranges that it does not manage here.
        figure.on_event("tap", self._tapped)

    def _tapped(self, event: Any) -> None:
        if self._clicked is not None:
            with as_one_message():
                self._clicked(event.x, event.y)
