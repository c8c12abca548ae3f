"""A value in each period and row, sent as one small image."""

from dataclasses import dataclass
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
from bokeh.models import CustomJSHover, FixedTicker, HoverTool

from .. import theme
from .figure import Figure, Hook, Scale, framed, layer, row_names, whole_numbers

MOST_ROWS = 24
MOST_RULED_PERIODS = 60


@dataclass(frozen=True)
class HeatMap:
    """`values` is indexed by period, with a column for each row of the picture."""

    title: str
    values: pd.DataFrame
    row_kind: str
    scale: Scale
    detail: str = ""

    @classmethod
    def of_worst(
        cls, title: str, values: pd.DataFrame, severity: pd.Series, row_kind: str, scale: Scale
    ) -> "HeatMap":
        """Keeps the rows that a reader can tell apart, the most severe first."""
        worst = severity.fillna(-np.inf).sort_values(ascending=False, kind="stable").index
        count = len(values.columns)
        detail = f"the {MOST_ROWS} most extreme of {count:,}" if count > MOST_ROWS else ""
        return cls(title, values[worst[:MOST_ROWS]], row_kind, scale, detail)

    def cell_at(self, x: float, y: float) -> tuple[int, str] | None:
        period, row = round(x), round(-y)
        if period in self.values.index and 0 <= row < len(self.values.columns):
            return period, self.values.columns[row]
        return None

    def figure(self, period: int | None = None, row: str | None = None) -> Figure:
        """Outlines the chosen cell, or the whole period when the row is not among those drawn."""
        names = [str(name) for name in self.values.columns]
        bounds = (0.5, 0.5 - len(names), len(self.values) + 0.5, 0.5)
        image = layer(
            hv.Image(self.values.to_numpy(np.float32).T, bounds=bounds),
            cmap=self.scale.palette,
            clim=(self.scale.low, self.scale.high),
            clipping_colors={"NaN": "#ffffff"},
            framewise=True,
        )
        top, bottom = (-names.index(row),) * 2 if row in names else (0, 1 - len(names))
        boxes = [] if period is None else [(period - 0.5, bottom - 0.5, period + 0.5, top + 0.5)]
        outline = layer(hv.Rectangles(boxes), fill_alpha=0, line_color=theme.INK, line_width=2)
        hooks = whole_numbers, row_names(names), self._cells(names)
        plot = framed([image, outline], "Period", self.row_kind, *hooks)
        return Figure(self.title, plot, self.scale.key, self.detail)

    def _cells(self, names: list[str]) -> Hook:
        """Rules the cells off, and names them on hover without sending a name for each."""
        periods = len(self.values)

        def hook(plot: Any, _element: Any) -> None:
            figure, content = plot.state, (names, periods, self.scale.unit, self.row_kind)
            if "cell_hover" not in plot.handles:
                plot.handles["cell_hover"] = HoverTool(
                    renderers=figure.renderers[:1], visible=False
                )
                figure.add_tools(plot.handles["cell_hover"])
                figure.x_range.range_padding = figure.y_range.range_padding = 0
                figure.renderers[0].level, figure.renderers[1].level = "image", "annotation"
            if plot.handles.get("cells") == content:
                return
            plot.handles["cells"] = content
            name = CustomJSHover(
                args={"names": names}, code="return names[Math.round(-value)] ?? ''"
            )
            plot.handles["cell_hover"].update(
                formatters={"$y": name},
                tooltips=[
                    (self.row_kind, "$y{name}"),
                    ("Period", "$x{0}"),
                    (self.scale.unit, "@image{0,0.[0000]}"),
                ],
            )
            columns = np.arange(periods if periods <= MOST_RULED_PERIODS else 0) + 0.5
            for grid, ticks in (
                (figure.xgrid, columns),
                (figure.ygrid, 0.5 - np.arange(len(names))),
            ):
                ticker = FixedTicker(ticks=ticks.tolist())
                grid.update(ticker=ticker, visible=True, grid_line_color="white")

        return hook
