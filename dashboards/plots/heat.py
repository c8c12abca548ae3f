"""A value in each period and row, sent as one small image."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import CustomJSHover, FixedTicker, HoverTool

from ..style import theme
from .figure import Figure, Hook, layer, row_names
from .periods import PERIOD, Clock, over_periods
from .scale import Scale

MOST_ROWS = 24
MOST_COLUMNS = 1_200  # about a screen's pixels. Beyond that a cell shows a stretch of periods.
MOST_RULED_PERIODS = 60


@dataclass(frozen=True)
class HeatMap:
    """`values` is indexed by period, with a column for each row of the picture."""

    title: str
    values: pd.DataFrame
    row_kind: str
    scale: Scale
    detail: str = ""
    names: Mapping[str, str] = field(default_factory=dict)  # of rows, in place of their labels
    others: pd.DataFrame = field(default_factory=pd.DataFrame)  # the rows that are not drawn

    @classmethod
    def of_worst(
        cls, title: str, values: pd.DataFrame, severity: pd.Series, row_kind: str, scale: Scale
    ) -> "HeatMap":
        """Keeps the rows that a reader can tell apart, the most severe first."""
        worst = severity.fillna(-np.inf).sort_values(ascending=False, kind="stable").index
        count = len(values.columns)
        detail = f"top {MOST_ROWS} of {count:,}" if count > MOST_ROWS else ""
        drawn, others = values[worst[:MOST_ROWS]], values[worst[MOST_ROWS:]]
        return cls(title, drawn, row_kind, scale, detail, others=others)

    def including(self, row: str) -> "HeatMap":
        """With that row at the bottom, if it was not among those drawn."""
        if row not in self.others:
            return self
        return replace(self, values=self.values.join(self.others[row]))

    def cell_at(self, x: float, y: float) -> tuple[int, str] | None:
        period, row = round(x), round(-y)
        if period in self.values.index and 0 <= row < len(self.values.columns):
            shown = self._shown[(period - 1) // self._span, row]
            return int(self.values.index[shown]), self.values.columns[row]
        return None

    @property
    def _span(self) -> int:
        return 1 + (len(self.values) - 1) // MOST_COLUMNS

    @cached_property
    def _shown(self) -> np.ndarray:
        """By stretch and row, the place of its period that lies furthest along the scale."""
        scale, count, span = self.scale, len(self.values), self._span
        values = self.values.to_numpy(float)
        if scale.stops == theme.DIVERGING:
            values = abs(values - (scale.low + scale.high) / 2)
        padded = np.pad(values, ((0, -count % span), (0, 0)), constant_values=np.nan)
        stretches = np.nan_to_num(padded, nan=-np.inf)
        stretches = stretches.reshape(len(padded) // span, span, values.shape[1])
        return stretches.argmax(axis=1) + np.arange(0, count, span)[:, None]

    def figure(
        self, clock: Clock, period: int | None = None, row: str | None = None, chosen: str = ""
    ) -> Figure:
        """Outlines the chosen cell, or the whole period when the row is not among those drawn.

        `chosen` is a row to highlight. Only the outlines change when a plot is updated: other
        values need a new plot.
        """
        labels = [str(label) for label in self.values.columns]
        names = [self.names.get(label, label) for label in labels]
        bounds = (0.5, 0.5 - len(names), self._span * len(self._shown) + 0.5, 0.5)
        cells = np.take_along_axis(self.values.to_numpy(np.float32), self._shown, axis=0)
        image = layer(
            hv.Image(cells.T, bounds=bounds),
            cmap=self.scale.palette,
            clim=(self.scale.low, self.scale.high),
            clipping_colors={"NaN": "#ffffff"},
        )
        top, bottom = (-labels.index(row),) * 2 if row in labels else (0, 1 - len(names))
        boxes = [] if period is None else [(period - 0.5, bottom - 0.5, period + 0.5, top + 0.5)]
        width = 2 if len(self.values) <= MOST_RULED_PERIODS else 1
        marked = [-labels.index(chosen)] if chosen in labels else []
        rows: list[Any] = [
            (0.5, y - 0.5, len(self.values) + 0.5, y + 0.5, theme.CHOSEN, 3) for y in marked
        ]
        # White on either side, so that it shows among dark cells too.
        rows += [
            (*box, *look) for box in boxes for look in (("white", 2.5 * width), (theme.INK, width))
        ]
        columns = ["x0", "y0", "x1", "y1", "colour", "width"]
        outlines = layer(
            hv.Rectangles(pd.DataFrame(rows, columns=columns), vdims=columns[4:]),
            fill_alpha=0,
            line_color="colour",
            line_width="width",
        )
        hooks = row_names(names), self._cells(names)
        plot = over_periods([image, outlines], self.row_kind, clock, *hooks)
        pooled = f"the extreme of every {self._span} periods" * (self._span > 1)
        detail = ", ".join(filter(None, [self.detail, pooled]))
        return Figure(self.title, plot, self.scale.key, detail)

    def _cells(self, names: list[str]) -> Hook:
        """Rules the cells off, and names them on hover without sending a name for each."""
        periods = len(self.values) if len(self.values) <= MOST_RULED_PERIODS else 0
        edges = np.arange(periods) + 0.5, 0.5 - np.arange(len(names))

        def hook(plot: Any, _element: Any) -> None:
            figure = plot.state
            if "rules" not in plot.handles:
                plot.handles["rules"] = [FixedTicker(ticks=ticks.tolist()) for ticks in edges]
                figure.add_tools(self._hover(figure.renderers[0], names))
                figure.x_range.range_padding = figure.y_range.range_padding = 0
                for drawn in figure.renderers:
                    drawn.level = "image" if drawn is figure.renderers[0] else "overlay"
            for grid, ticker in zip(figure.grid, plot.handles["rules"], strict=True):
                grid.update(ticker=ticker, visible=True, grid_line_color="white")

        return hook

    def _hover(self, image: Any, names: list[str]) -> HoverTool:
        name = CustomJSHover(args={"names": names}, code="return names[Math.round(-value)] ?? ''")
        tooltips = [
            (self.row_kind, "$y{name}"),
            (PERIOD, "$x{0}"),
            (self.scale.unit, "@image{0,0.[0000]}"),
        ]
        return HoverTool(
            renderers=[image], tooltips=tooltips, formatters={"$y": name}, visible=False
        )
