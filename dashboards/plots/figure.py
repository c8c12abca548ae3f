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
import numpy as np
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
from numpy.typing import ArrayLike

from ..style import markup, theme

Hook = Callable[[Any, Any], None]
LONGEST_TICK = 26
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


@dataclass(frozen=True)
class Scale:
    """Maps values to colours; those outside the range take the colour of its end."""

    stops: Sequence[str]
    low: float
    high: float
    unit: str

    @classmethod
    def spanning(cls, values: ArrayLike, stops: Sequence[str], unit: str) -> "Scale":
        """Over the values, less the outliers that would flatten all the rest."""
        finite = _finite(values)
        low, high = np.percentile(finite, [1, 99] if finite.size > 200 else [0, 100])
        margin = max(0.0, 1e-3 * max(abs(high), 1.0) - (high - low)) / 2
        return cls(stops, float(low - margin), float(high + margin), unit)

    @classmethod
    def around(cls, centre: float, values: ArrayLike, unit: str, least: float) -> "Scale":
        reach = max(float(np.abs(_finite(np.asarray(values) - centre)).max()), least)
        return cls(theme.DIVERGING, centre - reach, centre + reach, unit)

    def colours(self, values: ArrayLike) -> list[str]:
        numbers = np.asarray(values, float)
        places = np.linspace(self.low, self.high, len(self.stops))
        channels = np.array([list(bytes.fromhex(stop[1:])) for stop in self.stops]).T
        mixed = np.array([np.interp(np.nan_to_num(numbers), places, c) for c in channels])
        return [
            "#" + bytes(rgb).hex() if known else theme.NEUTRAL
            for rgb, known in zip(mixed.T.astype(np.uint8), np.isfinite(numbers), strict=True)
        ]

    @property
    def palette(self) -> list[str]:
        return self.colours(np.linspace(self.low, self.high, 65))

    @property
    def key(self) -> Markup:
        digits = int(np.clip(1 - np.floor(np.log10(self.high - self.low)), 0, 6))
        return Markup(
            '<div class="key"><span>{}<i class="scale" '
            'style="background:linear-gradient(90deg,{})"></i>'
            "{} {}</span></div>"
        ).format(
            f"{self.low:,.{digits}f}", ",".join(self.stops), f"{self.high:,.{digits}f}", self.unit
        )


def _finite(values: ArrayLike) -> np.ndarray:
    numbers = np.asarray(values, float).ravel()
    return numbers[np.isfinite(numbers)] if np.isfinite(numbers).any() else np.zeros(1)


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
    return styled(element, apply_ranges=False, show_legend=False, default_tools=[], **options)


def framed(layers: Sequence[Any], x: str, y: str, *hooks: Hook, **options: Any) -> Any:
    return styled(
        hv.Overlay(list(layers)),
        xlabel=x,
        ylabel=y,
        title="",
        responsive=True,
        apply_ranges=False,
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


def _equip(figure: Any) -> None:
    # These ranges follow the data until the user zooms, and again after a reset.
    figure.update(x_range=DataRange1d(range_padding=0.03), y_range=DataRange1d())
    figure.output_backend = "canvas"  # browsers allow few WebGL contexts, and print none
    for drawn in figure.renderers:
        drawn.data_source.syncable = False  # or a notebook would echo old data over new
    for hover in figure.select(HoverTool):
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
    figure.toolbar.update(active_drag=figure.select_one(PanTool), active_scroll=wheel)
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
