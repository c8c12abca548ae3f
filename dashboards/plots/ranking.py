"""Named amounts as horizontal bars."""

import holoviews as hv
import numpy as np
import pandas as pd

from ..style import markup, theme
from .figure import Figure, framed, layer, row_names

LABEL_ROOM = 1.45  # how far the axis reaches, over the longest bar


def bars(
    title: str, amounts: pd.Series, unit: str, detail: str = "", fewest_rows: int = 3
) -> Figure:
    """Room is kept for `fewest_rows`, so that one bar does not fill a tall plot."""
    rows = -np.arange(len(amounts), dtype=float)
    values = amounts.fillna(0).to_numpy(float).round(2)
    boxes = hv.Rectangles((0 * rows, rows - 0.3, values, rows + 0.3))
    texts = [f"{value:,.2f}" if pd.notna(value) else markup.MISSING for value in amounts]
    reach = values.max(initial=0) + (LABEL_ROOM - 1) * abs(values).max(initial=1)
    room = (0, 0.5 - max(len(rows), fewest_rows), reach, 0.5)
    layers = [
        layer(boxes, fill_color=theme.BLUE, line_color=None),
        layer(
            hv.Labels((values.clip(min=0), rows, [f"  {text}" for text in texts])),
            text_align="left",
            text_font_size="11px",
            text_color=theme.INK,
        ),
        layer(hv.Rectangles([room]), alpha=0, line_color=None),
    ]
    names = row_names([str(name) for name in amounts.index])
    return Figure(title, framed(layers, unit, "", names), detail=detail)
