"""One bus, branch or unit: its data in a line, and its curve against its limits."""

from dataclasses import replace
from typing import Any

import pandas as pd
from markupsafe import Markup

from proxal_studio import Study

from ..plots import operation
from ..plots.figure import Figure
from ..style import markup, theme
from . import figures
from .names import BASE, display_name

TITLES = {
    "vn_kv": "",  # which is the bus's place
    "from_kv": "From (kV)",
    "min_vm_pu": "Lowest allowed (pu)",
    "max_vm_pu": "Highest allowed (pu)",
    "max_loading_percent": "Limit (%)",
    "emergency_loading_percent": "Emergency limit (%)",
    "cp1": "Cost (per MWh)",
    "cp2": "Quadratic cost",
    "max_e_mwh": "Capacity (MWh)",
}
# The columns of a curve, by the column that holds the contingency behind each.
SIDES = {
    "branch": {BASE: "loading_percent", "max_contingency": "max_loading_percent"},
    "bus": {BASE: "vm_pu", "min_contingency": "min_vm_pu", "max_contingency": "max_vm_pu"},
    "unit": {
        BASE: "p_mw",
        "min_contingency": "contingency_min_mw",
        "max_contingency": "contingency_max_mw",
    },
}


def heading(element: Any) -> Markup:
    titles = {name: TITLES.get(name, markup.column_title(name)) for name in element.data}
    fact = Markup("<span>{} <b>{}</b></span>")
    facts = markup.join(
        fact.format(titles[name], f"{value:,.5g}" if isinstance(value, float) else value)
        for name, value in element.data.items()
        if titles[name]
    )
    title = markup.heading(display_name(element.label, element.name), element.where)
    return Markup('<div class="facts">{}{}</div>').format(title, facts)


def curve(study: Study, element: Any) -> Figure:
    rows = element.curve.set_index("period")
    if element.kind == "unit":
        return replace(figures.one_unit(study, element.label, rows), title="Power")
    if element.kind == "bus":
        title, unit = "Voltage", "Voltage (pu)"
        series = {"vm_pu": "Base case", "min_vm_pu": "Lowest", "max_vm_pu": "Highest"}
        limits = ["min_limit_pu", "max_limit_pu"]
    elif rows["max_loading_percent"].notna().any():
        title, unit = "Loading", "Loading (%)"
        series = {"loading_percent": "Base case", "max_loading_percent": "Worst case"}
        limits = ["limit_percent"]
    else:
        title, unit, series, limits = "Flow", "Flow (MW)", {"p_from_mw": "Base case"}, []
    if not study.contingencies:
        series = dict([next(iter(series.items()))])
    colours = {"Base case": theme.BLUE, "Lowest": theme.PURPLE}
    looks = {name: (colours.get(name, theme.VERMILION), "solid") for name in series.values()}
    causes = {
        name: rows[cause].astype(str).map(_after)
        for column, name in series.items()
        if (cause := f"{column[:3]}_contingency") in rows
    }
    usual = rows[limits].iloc[0].dropna()
    after = rows[[f"emergency_{name}" for name in limits]].iloc[0].dropna()
    levels = {"Limit": usual, "Emergency limit": after[~after.isin(usual)]}
    values = rows[list(series)].rename(columns=series)
    return operation.against_limits(
        title, values, unit, looks, causes, levels, figures.clock(study)
    )


def _after(contingency: str) -> str:
    return "" if contingency in (BASE, "nan") else f", after the loss of {contingency}"


def state_at(element: Any, x: float, y: float) -> tuple[int, str] | None:
    """The state behind the point of the curve that is nearest to a click."""
    rows = element.curve.set_index("period")
    if (period := round(x)) not in rows.index:
        return None
    row, sides = rows.loc[period], SIDES[element.kind]
    heights = pd.Series({cause: row[column] for cause, column in sides.items()}, dtype=float)
    if heights.isna().all():
        return period, BASE
    cause = (heights - y).abs().idxmin()
    return period, BASE if cause == BASE else str(row[cause])
