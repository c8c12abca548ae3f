"""What all plots share: a frame, a key and a colour scale.

Titles and keys are HTML outside the canvas, where names are escaped. Bokeh would read `$$` in them
as mathematics.
"""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # registers the backend without writing to a notebook
from bokeh.models import (
    AdaptiveTicker,
    BasicTickFormatter,
    BoxZoomTool,
    CustomJSTickFormatter,
    DataRange1d,
    FixedTicker,
    HoverTool,
    PanTool,
    ResetTool,
    SaveTool,
    WheelZoomTool,
)
from markupsafe import Markup

from ..style import markup, theme

Hook = Callable[[Any, Any], None]
LONGEST_TICK = 26
WITHOUT_RANGES = {"apply_ranges": False, "normalize": False}  # the browser works them out
# HoloViews numbers all option sets in one table, and reports are written on other threads.
_OPTIONS_LOCK = threading.Lock()


@dataclass(frozen=True)
class Figure:
    title: str
    plot: Any
    key: Markup = Markup("")  # noqa: RUF009 - Markup is an immutable string
    detail: str = ""

    @property
    def header(self) -> Markup:
        return Markup('<div class="figure-head">{}{}</div>').format(
            markup.heading(self.title, self.detail), self.key
        )


def key(entries: Mapping[str, tuple[str, str]]) -> Markup:
    """A legend, from each name's colour and mark: box, dot, solid, dashed or dotted."""
    entry = Markup('<span title="{0}"><i class="{2}" style="color:{1}"></i><em>{0}</em></span>')
    body = markup.join(entry.format(name, *look) for name, look in entries.items())
    return Markup('<div class="key">{}</div>').format(body)


def styled(element: Any, **options: Any) -> Any:
    with _OPTIONS_LOCK:
        return element.opts(backend="bokeh", **options)


def layer(element: Any, tooltips: Sequence[tuple[str, str]] = (), **options: Any) -> Any:
    if tooltips:
        options.update(tools=["hover"], hover_tooltips=list(tooltips))
    return styled(element, **WITHOUT_RANGES, show_legend=False, default_tools=[], **options)


def framed(layers: Sequence[Any], x: str, y: str, *hooks: Hook, **options: Any) -> Any:
    return styled(
        hv.Overlay(list(layers)),
        xlabel=x,
        ylabel=y,
        title="",
        responsive=True,
        **WITHOUT_RANGES,
        shared_axes=False,
        show_legend=False,
        show_grid=True,
        default_tools=[],
        toolbar="right",
        hooks=[once(_equip), once(_dress), *hooks],
        **options,
    )


def once(change: Callable[[Any], None]) -> Hook:
    """A hook that changes the Bokeh figure when it is made, and not at each update."""

    def hook(plot: Any, _element: Any) -> None:
        if change.__name__ not in plot.handles:
            plot.handles[change.__name__] = True
            change(plot.state)

    return hook


def tools(figure: Any, kind: type) -> list[Any]:
    return [tool for tool in figure.tools if isinstance(tool, kind)]


def _equip(figure: Any) -> None:
    # These ranges follow the data until the user zooms, and again after a reset.
    figure.update(x_range=DataRange1d(range_padding=0.03), y_range=DataRange1d())
    figure.output_backend = "canvas"  # browsers allow few WebGL contexts, and print none
    for drawn in figure.renderers:
        drawn.data_source.syncable = False  # or a notebook would echo old data over new
        # Nothing is selected or muted, and each of these would be sent, built and kept in step.
        drawn.update(
            selection_glyph=None, nonselection_glyph=None, muted_glyph=None, hover_glyph=None
        )
    for hover in tools(figure, HoverTool):
        hover.update(visible=False, limit=3)
    zoom = BoxZoomTool()
    figure.add_tools(zoom, PanTool(), ResetTool(), SaveTool())
    figure.toolbar.update(logo=None, autohide=True, active_drag=zoom)


def _dress(figure: Any) -> None:
    figure.update(outline_line_color=None, min_border=6, min_border_right=0)
    figure.stylesheets = [".bk-Canvas { --outline-style: none; }"]
    figure.grid.grid_line_color = theme.GRID
    figure.xgrid.visible = False
    for axis in figure.axis:
        axis.update(
            axis_line_color=None,
            major_tick_line_color=None,
            minor_tick_line_color=None,
            major_tick_out=0,
            axis_label_text_font=theme.FONT,
            axis_label_text_font_style="normal",
            axis_label_text_font_size="11px",
            axis_label_text_color=theme.MUTED,
            major_label_text_font=theme.FONT,
            major_label_text_font_size="11px",
            major_label_text_color=theme.MUTED,
        )
        if isinstance(axis.formatter, BasicTickFormatter):
            axis.formatter = grouped_digits()
    figure.xaxis.axis_line_color = theme.RULE
    figure.yaxis[0].ticker.desired_num_ticks = 5


def grouped_digits() -> CustomJSTickFormatter:
    return CustomJSTickFormatter(
        code="return tick.toLocaleString('en-US', {maximumSignificantDigits: 10})"
    )


def whole_ticks() -> AdaptiveTicker:
    return AdaptiveTicker(min_interval=1, num_minor_ticks=0, desired_num_ticks=10)


@once
def whole_numbers(figure: Any) -> None:
    figure.xaxis.ticker = whole_ticks()


def as_map(plot: Any, element: Any) -> None:
    _map_tools(plot, element)
    plot.state.match_aspect = True  # HoloViews clears it at updates


@once
def _map_tools(figure: Any) -> None:
    wheel = WheelZoomTool()
    figure.add_tools(wheel)
    figure.toolbar.update(active_drag=tools(figure, PanTool)[0], active_scroll=wheel)
    figure.axis.visible = figure.grid.visible = False
    figure.x_range.range_padding = figure.y_range.range_padding = 0.08


def row_names(names: Sequence[str]) -> Hook:
    """Names the rows at y = 0, -1, -2 and so on."""
    short = [n if len(n) <= LONGEST_TICK else n[: LONGEST_TICK - 1] + "…" for n in names]

    def hook(plot: Any, _element: Any) -> None:
        axis = plot.state.yaxis[0]
        if plot.handles.get("row_names") != short:
            plot.handles["row_names"] = short
            plot.state.ygrid.visible = False
            axis.ticker = FixedTicker(ticks=[-row for row in range(len(short))])
            axis.formatter = CustomJSTickFormatter(
                args={"names": short}, code="return names[Math.abs(tick)] ?? ''"
            )

    return hook
