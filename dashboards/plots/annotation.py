"""The drawing's labels, arrows and highlight. The browser places them, so they follow a zoom."""

from typing import Any

from bokeh.models import ColumnDataSource, CustomJS, Ray, Scatter, Segment, Text
from bokeh.models.renderers.glyph_renderer import GlyphRenderer

from ..style import theme
from .figure import once

CHOSEN_URGENCY = 1e9  # marks the element to highlight


def _blank(*columns: str) -> ColumnDataSource:
    return ColumnDataSource({name: [] for name in ("x", "y", *columns)}, syncable=False)


@once
def annotate(figure: Any) -> None:
    """For a figure whose layers are its branches, its buses and its units."""
    layers = list(figure.renderers)
    arrows, labels = _blank("angle", "size"), _blank("text", "dx", "dy")
    arrow = Ray(angle="angle", length="size", line_color=theme.INK, line_width=1.4)
    arrow.update(length_units="screen")
    label = Text(
        x_offset="dx",
        y_offset="dy",
        text_align="center",
        text_baseline="middle",
        text_font={"value": theme.FONT},
        text_font_size="11px",
        text_color=theme.INK,
        background_fill_color="white",
        background_fill_alpha=0.6,
    )
    halo = _blank("x0", "y0", "x1", "y1", "size")
    glow = Segment(line_color=theme.CHOSEN, line_alpha=0.5, line_width=12)
    # A ring too, as a short branch of a large network would not be seen.
    ring = Scatter(size="size", line_color=theme.CHOSEN, line_width=2.5, fill_color=None)
    figure.renderers = [
        layers[0],
        GlyphRenderer(name="halo", data_source=halo, glyph=glow, level="underlay"),
        GlyphRenderer(name="arrows", data_source=arrows, glyph=arrow),
        GlyphRenderer(name="ring", data_source=halo, glyph=ring, level="annotation"),
        GlyphRenderer(name="labels", data_source=labels, glyph=label, level="annotation"),
        *layers[1:],
    ]
    sources = {
        name: drawn.data_source
        for name, drawn in zip(("branches", "buses", "units"), layers, strict=True)
    }
    place = CustomJS(
        args={
            **sources,
            "arrows": arrows,
            "labels": labels,
            "halo": halo,
            "range": figure.x_range,
            "CHOSEN": CHOSEN_URGENCY,
        },
        code=theme.asset("drawing.js"),
        module=False,
    )
    for extent in (figure.x_range, figure.y_range):
        extent.renderers = list(layers)
        extent.js_on_change("start", place)
        extent.js_on_change("end", place)
    for source in sources.values():
        source.js_on_change("data", place)
    figure.js_on_change("inner_width", place)
