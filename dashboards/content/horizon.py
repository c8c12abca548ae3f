"""A long result summed up: duration curves, hours at the limit, months and rolling windows."""

from collections.abc import Mapping

import pandas as pd

from proxal_studio import Result

from ..plots.figure import Figure
from ..plots.lines import line_figure
from ..style import markup
from .names import element_titles

MOST_CURVES = 6
# By title: the axis, and the name of each quantity's curve. None names it after its element.
CURVES: Mapping[str, tuple[str, Mapping[str, str | None]]] = {
    "Load": ("Power (MW)", {"load_mw": "Load", "residual_load_mw": "Less fixed generation"}),
    "Loading": ("Loading (%)", {"loading_percent": None}),
    "Voltage": ("Voltage (pu)", {"max_vm_pu": "Highest bus", "min_vm_pu": "Lowest bus"}),
    "Generation": ("Power (MW)", {"p_mw": None}),
    "Price": ("Price (currency/MWh)", {"p_price_per_mwh": "Mean of the buses"}),
    "Losses": ("Power (MW)", {"loss_mw": "Losses"}),
}


def curve_titles(result: Result) -> list[str]:
    """Those of CURVES that the result has."""
    known = set(result.duration_curves["quantity"].unique())
    return [title for title, (_, names) in CURVES.items() if known & set(names)]


def duration_curve(result: Result, title: str) -> Figure:
    (axis, names), titles = CURVES[title], element_titles(result.study.network)
    rows = result.duration_curves[result.duration_curves["quantity"].isin(list(names))]
    curves = {
        names[str(quantity)] or titles.get(str(element), str(element)): own
        for (quantity, element), own in rows.groupby(["quantity", "element"], observed=True)
    }
    frame = pd.DataFrame({name: own.set_index("hours")["value"] for name, own in curves.items()})
    detail = "the hours for which each value is reached or exceeded"
    if len(curves) > MOST_CURVES:
        frame = frame[frame.abs().max().nlargest(MOST_CURVES).index]
        detail = f"the {MOST_CURVES} with the highest peaks, of {len(curves):,}"
    return line_figure(f"{title} duration", frame, "Hours", axis, detail=detail)


def months(result: Result) -> pd.DataFrame:
    """Without the columns that are empty or zero throughout."""
    table = result.monthly_totals
    figures = table.drop(columns="month")
    table = table.drop(columns=figures.columns[~(figures.abs() > 1e-6).any()])
    return _whole_hours(table)


def limits(result: Result) -> pd.DataFrame:
    table = result.hours_at_limit
    if not result.study.contingencies:
        table = table.drop(columns="base_hours_at_limit")
    return _whole_hours(table)


def windows(result: Result) -> pd.DataFrame:
    """Those without a solution first."""
    table = result.windows.sort_values(
        "status", key=lambda status: status.isin(["optimal", "relaxed"]), kind="stable"
    )
    if "start" in table:
        table = table.assign(start=table["start"].dt.strftime("%d %b %Y %H:%M"))
    return table


def window_figures(last: pd.Series, is_running: bool) -> dict[str, object]:
    """For a run's tiles, from the last row of its progress."""
    if pd.isna(last.get("window")):
        return {}
    figures: dict[str, object] = {"Window": f"{last['window']:,.0f} of {last['windows']:,.0f}"}
    if is_running and last.get("seconds_left", 0) > 0:
        figures["Time left, about"] = markup.duration_text(last["seconds_left"])
    return figures


def _whole_hours(table: pd.DataFrame) -> pd.DataFrame:
    whole = [name for name in table if "hours" in str(name) and not (table[name] % 1).any()]
    return table.astype(dict.fromkeys(whole, int))
