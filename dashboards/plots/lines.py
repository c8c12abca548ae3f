"""Any number of series in two glyphs, so that an update costs the same however many there are."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from ..style import theme
from .figure import Figure, framed, key, layer, whole_numbers

MOST_POINTS = 400
MOST_BOXES = 1000
Looks = Mapping[str, tuple[str, str]]  # each series' colour and dash


def thinned(series: pd.Series, most: int = MOST_POINTS) -> pd.Series:
    """At most about `most` points, keeping the ends and each stretch's lowest and highest."""
    if len(series) <= most:
        return series
    values = series.reset_index(drop=True).dropna()
    stretches = values.groupby(values.index * (most // 2) // len(series))
    keep = {0, len(series) - 1, *stretches.idxmin(), *stretches.idxmax()}
    return series.iloc[sorted(keep)]


def line_layers(
    frame: pd.DataFrame, looks: Looks, x: str, y: str, notes: Mapping[str, pd.Series] | None = None
) -> list[Any]:
    """A line and its hoverable points for each column named in `looks`, against the index.

    `notes` go on from a column's name in the hover tip of each point.
    """
    paths, points = [], []
    for name, (colour, dash) in looks.items():
        series = thinned(frame[name].astype(float))
        xs, ys = series.index.to_numpy(float), series.to_numpy()
        paths.append({"x": xs, "y": ys, "colour": colour, "dash": dash})
        size = 5 if len(series) <= 30 and (dash == "solid" or len(series) == 1) else 0
        tips = name + notes[name].loc[series.index].to_numpy() if notes and name in notes else name
        spots = {"x": xs, "y": ys, "name": tips, "colour": colour, "alpha": size / 5}
        points.append(pd.DataFrame(spots).dropna())
    columns = ["x", "y", "name", "colour", "alpha"]
    spots_frame = pd.concat(points) if points else pd.DataFrame(columns=columns)
    return [
        layer(
            hv.Contours(paths, vdims=["colour", "dash"]),
            color="colour",
            line_dash="dash",
            line_width=2,
            line_join="round",
            line_cap="butt",
        ),
        layer(
            hv.Points(spots_frame, ["x", "y"], columns[2:]),
            [("Series", "@name"), (x, "@{x}{%g}"), (y, "@{y}{%.7g}")],
            hover_formatters={"@{x}": "printf", "@{y}": "printf"},  # as HoloViews spells them
            color="colour",
            alpha="alpha",
            size=5,
        ),
    ]


def band_layer(low: pd.Series, high: pd.Series, colour: str, alpha: float = 0.25) -> Any:
    """A range in each period, as wide as the period. Over many periods, one for each stretch."""
    ends = pd.DataFrame({"low": low, "high": high}).replace([np.inf, -np.inf], np.nan).dropna()
    x = ends.index.to_numpy(float)
    stretches = ends.assign(left=x - 0.5, right=x + 0.5).groupby(x // (1 + len(low) // MOST_BOXES))
    corners = stretches.agg({"left": "min", "low": "min", "right": "max", "high": "max"})
    boxes = hv.Rectangles(tuple(corners.to_numpy(float).T))
    return layer(boxes, fill_color=colour, fill_alpha=alpha, line_color=None)


def series_looks(names: pd.Index | list[str]) -> dict[str, tuple[str, str]]:
    dashes = ("solid", "dashed", "dotted")
    count = len(theme.SERIES)
    return {
        name: (theme.SERIES[place % count], dashes[place // count % len(dashes)])
        for place, name in enumerate(names)
    }


def line_figure(
    title: str,
    frame: pd.DataFrame,
    x: str,
    y: str,
    looks: Looks | None = None,
    detail: str = "",
    whole: bool = True,
    **options: Any,
) -> Figure:
    looks = series_looks(frame.columns) if looks is None else looks
    hooks = [whole_numbers] if whole and not options.get("logx") else []
    plot = framed(line_layers(frame, looks, x, y), x, y, *hooks, **options)
    return Figure(title, plot, key(looks if len(looks) > 1 else {}), detail)
