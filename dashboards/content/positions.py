"""The positions of a result's taps and shunts, the same on the page and in the report."""

import pandas as pd
from markupsafe import Markup

from proxal_studio import Result

from ..plots import operation
from ..plots.figure import Figure
from ..style import markup, theme
from . import passages
from .figures import clock, wide

# Each table's column of labels, its title, and the column and axis that are drawn.
_DRAWN = {
    "tap": ("Tap positions", "position", "Position"),
    "shunt": ("Switched shunts", "b_mvar", "Setting (MVAr)"),
}
_MOST_ROWS = 15


def _tables(result: Result) -> dict[str, pd.DataFrame]:
    tables = {"tap": result.taps, "shunt": result.shunts}
    return {kind: table for kind, table in tables.items() if len(table)}


def has_positions(result: Result) -> bool:
    return bool(_tables(result))


def position_figures(result: Result) -> dict[str, Figure]:
    """Of the base cases, by kind. With too many for the colours, those that move most."""
    drawn = {}
    for kind, table in _tables(result).items():
        title, column, axis = _DRAWN[kind]
        values = wide(table[table["contingency"] == "base"], kind, column)
        busiest = values.diff().abs().sum().nlargest(len(theme.SERIES)).index
        shown = values.loc[:, values.columns.isin(busiest)]
        detail = f"the {len(busiest)} of {values.shape[1]:,} that move most"
        detail *= len(busiest) < values.shape[1]
        drawn[kind] = operation.positions(title, shown, axis, detail, clock(result.study))
    return drawn


def movement_table(result: Result) -> Markup:
    cost, table = result.summary()["rounding_cost"], _movements(result)
    if table.empty:
        return markup.note("These shunts are continuous, and have no steps.")
    detail = "" if cost is None else f"whole steps cost {cost:+,.2f} beside continuous positions"
    return passages.titled("Movement", table, _MOST_ROWS, detail)


def _movements(result: Result) -> pd.DataFrame:
    """One row for each that moves in steps, the busiest first."""
    parts = [table.rename(columns={kind: "element"}) for kind, table in _tables(result).items()]
    rows = pd.concat(parts).dropna(subset="position").astype({"element": str, "name": str})
    is_base = rows["contingency"] == "base"
    rows = rows.assign(steps=rows["change"].abs() * is_base, after=~is_base)
    table = rows.groupby("element", sort=False).agg(
        name=("name", "first"),
        lowest=("position", "min"),
        highest=("position", "max"),
        low=("min_position", "first"),
        high=("max_position", "first"),
        **{"steps moved": ("steps", "sum"), "moves after outages": ("after", "sum")},
    )
    low, high = (table.pop(end).map("{:g}".format).astype(str) for end in ("low", "high"))
    table.insert(3, "range", low + " to " + high)
    if (table["steps moved"] % 1 == 0).all():
        table = table.astype({"steps moved": int})
    if is_base.all():
        del table["moves after outages"]
    return table.sort_values("steps moved", ascending=False, kind="stable").reset_index()
