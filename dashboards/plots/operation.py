"""Generation, load, frequency and prices through the periods. Frames are indexed by period."""

from collections.abc import Mapping

import holoviews as hv
import numpy as np
import pandas as pd

from ..style import theme
from .figure import Figure, key, layer
from .lines import Looks, band_layer, line_layers, series_looks, thinned
from .periods import PERIOD, Clock, over_periods

MOST_BARS = 336


def load_curve(load_mw: pd.Series, clock: Clock) -> Figure:
    looks, outline = {"Load": (theme.BLUE, "solid")}, thinned(load_mw)
    layers = [
        layer(
            hv.Area((outline.index, outline)), fill_color=theme.BLUE, fill_alpha=0.1, line_alpha=0
        ),
        *line_layers(load_mw.to_frame("Load"), looks, PERIOD, "Load (MW)"),
    ]
    plot = over_periods(layers, "Load (MW)", clock)
    return Figure("Load curve", plot, detail=f"peak {load_mw.max():,.1f} MW")


def generation(
    dispatch: pd.DataFrame,
    load_mw: pd.Series,
    colours: Mapping[str, str],
    clock: Clock,
    chosen: str = "",
) -> Figure:
    """`dispatch` has a column of MW for each generator. Those without a colour are summed.

    The others fade beside a `chosen` one.
    """
    named = [name for name in dispatch.columns if name in colours]
    stack, fills = dispatch[named].copy(), {name: colours[name] for name in named}
    if rest := len(dispatch.columns) - len(named):
        others = f"{rest:,} other{'s' * (rest > 1)}"
        stack[others], fills[others] = dispatch.drop(columns=named).sum(axis=1), theme.NEUTRAL
    span = max(1, -(-len(stack) // MOST_BARS))
    boxes = _stacked_boxes(stack, fills, span)
    boxes = boxes.assign(alpha=np.where((boxes["name"] == chosen) | (not chosen), 1.0, 0.3))
    bars = layer(
        hv.Rectangles(boxes, vdims=["name", "mw", "period", "colour", "alpha"]),
        [("Generator", "@name"), (PERIOD, "@period{0}"), ("Power (MW)", "@mw{0,0.00}")],
        fill_color="colour",
        line_color="colour",
        alpha="alpha",
        line_width=0.7,  # closes the seams between narrow bars
    )
    load = {"Load": (theme.INK, "solid")}
    line = line_layers(load_mw.to_frame("Load"), load, PERIOD, "Power (MW)")
    plot = over_periods([bars, *line], "Power (MW)", clock)
    entries = {name: (colour, "box") for name, colour in fills.items()} | load
    detail = "base case" if span == 1 else f"base case, means of {span} periods"
    return Figure("Generation against load", plot, key(entries), detail)


def _stacked_boxes(stack: pd.DataFrame, fills: Mapping[str, str], span: int) -> pd.DataFrame:
    """Production piles up from zero, and consumption, such as charging, hangs below it."""
    means = stack.groupby(np.arange(len(stack)) // span).mean()
    power = means.to_numpy(float)
    top = np.where(power >= 0, power.clip(min=0).cumsum(axis=1), power.clip(max=0).cumsum(axis=1))
    first = np.repeat(stack.index.to_numpy(float)[::span], power.shape[1])
    gap = 0.06 if len(means) <= 60 else 0.0
    boxes = pd.DataFrame(
        {
            "x0": first - 0.5 + gap,
            "y0": (top - power).ravel(),
            "x1": first + span - 0.5 - gap,
            "y1": top.ravel(),
            "name": np.tile(stack.columns.to_numpy(object), len(means)),
            "mw": power.ravel(),
            "period": first,
            "colour": np.tile(np.array(list(fills.values()), object), len(means)),
        }
    )
    return boxes[boxes["mw"].abs() >= 1e-5 * boxes["mw"].abs().max()]  # or its outline would show


def one_generator(name: str, output: pd.DataFrame, colour: str, clock: Clock) -> Figure:
    """Columns, in MW: p, p_min, p_max, ramp_low, ramp_high, after_low and after_high."""
    reach = output[["ramp_low", "ramp_high"]].clip(output["p_min"], output["p_max"], axis=0)
    ramp = band_layer(reach["ramp_low"], reach["ramp_high"], colour, 0.2)
    after = output[["after_low", "after_high"]].dropna()
    x = after.index.to_numpy(float)
    spread = layer(
        hv.Rectangles((x - 0.08, after["after_low"], x + 0.08, after["after_high"])),
        [
            (PERIOD, "$x{0}"),
            ("Lowest after a contingency (MW)", "@bottom{0,0.00}"),
            ("Highest (MW)", "@top{0,0.00}"),
        ],
        fill_color=theme.INK,
        fill_alpha=0.4,
        line_color=theme.INK,
        line_alpha=0.55,
    )
    names = {"p": "Base case", "p_max": "Maximum", "p_min": "Minimum"}
    series = output[list(names)].rename(columns=names).replace([np.inf, -np.inf], np.nan)
    looks = {
        "Maximum": (theme.MUTED, "dashed"),
        "Minimum": (theme.MUTED, "dotted"),
        "Base case": (colour, "solid"),
    }
    layers = [ramp, spread, *line_layers(series, looks, PERIOD, "Power (MW)")]
    bands = {"Ramp limits": (colour + "44", "box")}
    if len(after):
        bands["Range after contingencies"] = (theme.INK + "66", "box")
    plot = over_periods(layers, "Power (MW)", clock)
    return Figure("One generator", plot, key(looks | bands), name)


def against_limits(
    title: str,
    values: pd.DataFrame,
    unit: str,
    looks: Looks,
    notes: Mapping[str, pd.Series],
    limits: Mapping[str, pd.Series],
    clock: Clock,
) -> Figure:
    """`limits` names up to two sets of levels, which hold in every period."""
    dashes = dict(zip(limits, ("dashed", "dotted"), strict=False))
    ends = values.index[0] - 0.5, values.index[-1] + 0.5
    levels = pd.DataFrame(
        [(ends[0], y, ends[1], y, dashes[name]) for name, ys in limits.items() for y in ys],
        columns=["x0", "y0", "x1", "y1", "dash"],
    )
    layers = [
        layer(hv.Segments(levels, vdims="dash"), color=theme.INK, line_dash="dash", line_width=1.5),
        *line_layers(values, dict(reversed(list(looks.items()))), PERIOD, unit, notes),
    ]
    entries = {name: (theme.INK, dash) for name, dash in dashes.items() if len(limits[name])}
    return Figure(title, over_periods(layers, unit, clock), key({**looks, **entries}))


def frequency(hertz: pd.DataFrame, nominal: float, clock: Clock) -> Figure:
    """A column for each contingency. The furthest from nominal get lines, the rest a band."""
    deviation = (hertz - nominal).abs().max().astype(float)
    furthest = deviation.nlargest(len(theme.SERIES)).index
    named = [name for name in hertz.columns if name in furthest]
    rest = hertz.drop(columns=named)
    looks = series_looks(named) | {"Nominal": (theme.INK, "dotted")}
    series = hertz[named].assign(Nominal=nominal)
    layers = [
        band_layer(rest.min(axis=1), rest.max(axis=1), theme.NEUTRAL, 0.6),
        *line_layers(series, looks, PERIOD, "Frequency (Hz)"),
    ]
    if len(rest.columns):
        looks[f"{len(rest.columns):,} more"] = (theme.NEUTRAL, "box")
    plot = over_periods(layers, "Frequency (Hz)", clock)
    moved = bool((deviation > 0).any())
    detail = "after each contingency" if moved else "nominal in every state"
    return Figure("Frequency", plot, key(looks), detail)


def price_range(prices: pd.DataFrame, unit: str, clock: Clock) -> Figure:
    """A column for each bus."""
    looks = {"Median bus": (theme.BLUE, "solid")}
    layers = [
        band_layer(prices.min(axis=1), prices.max(axis=1), theme.SKY, 0.3),
        *line_layers(prices.median(axis=1).to_frame("Median bus"), looks, PERIOD, unit),
    ]
    entries = looks | {"Lowest to highest price": (theme.SKY + "66", "box")}
    return Figure("Nodal prices", over_periods(layers, unit, clock), key(entries))


def storage(
    title: str, values: pd.DataFrame, unit: str, colours: Mapping[str, str], clock: Clock
) -> Figure:
    """A column for each storage unit; those without a colour of their own are summed."""
    named = [name for name in values.columns if name in colours]
    looks = {name: (colours[name], "solid") for name in named}
    series = values[named].copy()
    if rest := [name for name in values.columns if name not in colours]:
        label = rest[0] if len(rest) == 1 else f"{len(rest):,} units together"
        series[label], looks[label] = values[rest].sum(axis=1), (theme.MUTED, "solid")
    plot = over_periods(line_layers(series, looks, PERIOD, unit), unit, clock)
    return Figure(title, plot, key(looks))


def positions(title: str, values: pd.DataFrame, axis: str, detail: str, clock: Clock) -> Figure:
    """A column for each tap or shunt."""
    looks = series_looks(values.columns)
    plot = over_periods(line_layers(values, looks, PERIOD, axis), axis, clock)
    return Figure(title, plot, key(looks), detail)
