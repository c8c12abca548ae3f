"""Named amounts as horizontal bars."""

import holoviews as hv
import numpy as np
import pandas as pd

from .. import theme
from .figure import Figure, framed, layer, row_names

FEWEST_ROWS = 4  # room is kept for this many, so that one bar does not fill the plot


def bars(title: str, amounts: pd.Series, row_kind: str, unit: str, detail: str = "") -> Figure:
    names = [str(name) for name in amounts.index]
    rows = -np.arange(max(len(names), FEWEST_ROWS), dtype=float)
    spare = len(rows) - len(names)
    values = np.append(amounts.fillna(0).to_numpy(float), np.zeros(spare))
    boxes = hv.Rectangles(
        (np.zeros(len(rows)), rows - 0.3, values, rows + 0.3, names + [""] * spare, values),
        vdims=["name", "amount"],
    )
    tooltips = [(row_kind, "@name"), (unit, "@amount{0,0.[000]}")]
    drawn = layer(boxes, tooltips, fill_color=theme.BLUE, line_color=None)
    return Figure(title, framed([drawn], unit, "", row_names(names)), detail=detail)
