"""Colours and style sheets, shared by the page and the report."""

from collections.abc import Iterable
from functools import cache
from importlib.resources import files

import pandas as pd

FONT = '-apple-system, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif'
INK = "#1b2733"
MUTED = "#5b6b7b"
PAGE = "#f1f4f7"
RULE = "#c9d2db"
GRID = "#edf0f4"
NEUTRAL = "#c5ccd4"
CHOSEN = "#00b4f0"  # around the element that is followed
FIXED = "#f9cdb0"  # generation that is not dispatched

# Okabe and Ito's palette, for series that are not generators.
BLUE, ORANGE, GREEN, VERMILION = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PURPLE, SKY = "#cc79a7", "#56b4e9"
SERIES = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY)

# After Paul Tol's muted palette, but each dark enough for a line on white. More colours than these
# cannot be told apart.
GENERATORS = (
    "#332288", "#3d95ce", "#2a9d8f", "#b8860b", "#cc6677",
    "#117733", "#aa4499", "#8c564b", "#882255", "#8878d8",
)  # fmt: skip

# Scales whose lightness carries the value, so that they need no colour vision.
HEAT = ("#f6e6b4", "#f7d588", "#f3b35c", "#e88838", "#cf5614")
EXCESS = ("#a30d3f", "#3b0a45")  # beyond a limit
COOL = ("#eef5d8", "#b5e0c0", "#5fbcc4", "#2b86b5", "#24509a", "#152459")
DIVERGING = ("#9c3d06", "#e08a3c", "#f8d3a5", "#f1f1ee", "#b5d3e7", "#5a9bcb", "#17508f")


def generator_colours(capacity: pd.Series) -> dict[str, str]:
    """A colour for each of the largest generators, by label. The rest share NEUTRAL."""
    largest = capacity.fillna(float("inf")).nlargest(len(GENERATORS), keep="first").index
    in_order: Iterable[str] = capacity.index[capacity.index.isin(largest)]
    return dict(zip(in_order, GENERATORS, strict=False))


@cache
def asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")
