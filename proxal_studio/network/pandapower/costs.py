"""A net's costs, which are functions of each element's power in its own sign convention."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ...solver.data.problem import Floats
from ..costs import add_piecewise, minimise_generation
from .elements import Elements
from .reading import Reading

# Our column, pandapower's, and the power to which the element's own P or Q is raised.
_TERMS = (
    ("cp0", "cp0_eur", 0),
    ("cp1", "cp1_eur_per_mw", 1),
    ("cp2", "cp2_eur_per_mw2", 2),
    ("cp0", "cq0_eur", 0),
    ("cq1", "cq1_eur_per_mvar", 1),
    ("cq2", "cq2_eur_per_mvar2", 2),
)


def add_costs(reading: Reading) -> set[str]:
    """Price the units, and return those that have a cost row."""
    draft, units = reading.draft, reading.draft.units
    polynomial, piecewise = reading.elements("poly_cost"), reading.elements("pwl_cost")
    kinds = np.array(piecewise.texts("power_type"), object)
    piecewise.refuse(~np.isin(kinds, ["p", "q"]), "power_type must be 'p' or 'q'")
    polynomials = _rows_in_force(reading, polynomial, "")
    curves = _rows_in_force(reading, piecewise, kinds)

    for ours, theirs, power in _TERMS:
        coefficient = polynomial.values(theirs, 0.0)[polynomials["row"]]
        units.loc[polynomials["unit"], ours] += (
            coefficient * polynomials["sign"].to_numpy() ** power
        )
    for row, unit, kind, sign in curves[["row", "unit", "kind", "sign"]].to_numpy():
        points = piecewise.frame["points"].iloc[row] if "points" in piecewise.frame else None
        if (corners := _corners(points)) is None:
            cause = "points must be [[from, to, slope], ...], each starting where the last ends"
            draft.refuse([piecewise.labels[row]], cause)
        else:
            add_piecewise(draft, unit, kind == "q", *corners, sign)
    _flag_odd_costs(reading, polynomials, curves)
    return {*polynomials["unit"], *curves["unit"]}


def _rows_in_force(reading: Reading, costs: Elements, kinds: Any) -> pd.DataFrame:
    """The rows that price a unit. A DC line pays for what it draws at its from bus."""
    draft = reading.draft
    numbers = [f"{number:.0f}" for number in costs.values("element")]
    tables = pd.Series(costs.texts("et"), dtype=object)
    element = tables + " " + pd.Series(numbers, dtype=object)
    rows = pd.DataFrame({"row": np.arange(len(costs)), "element": element, "kind": kinds})
    rows["unit"] = element.where(tables != "dcline", element + " from")
    rows["sign"] = np.where(tables.isin(["load", "storage", "dcline"]), -1, 1)

    prices_unit = rows["unit"].isin(draft.units.index)
    fixed = element.isin(draft.injections.index)
    inactive = element.isin([label for part in draft.inactive for label in part.index])
    repeated = rows.duplicated(["unit", "kind"], keep="last")
    for flagged, message in (
        (fixed, f"A {costs.table} row is not counted, as the element is not controllable"),
        (~prices_unit & ~fixed & ~inactive, f"A {costs.table} row names no element that has power"),
        (
            repeated & prices_unit,
            f"There are duplicate {costs.table} rows, of which the last counts",
        ),
    ):
        draft.warn("costs", message, element[flagged])
    return rows[prices_unit & ~repeated]


def _corners(points: Any) -> tuple[Floats, Floats] | None:
    """Power and cost at the corners. As in pandapower, the first piece points at the origin."""
    try:
        # A workbook holds the list as text.
        listed = (
            json.loads(points.replace("(", "[").replace(")", "]"))
            if isinstance(points, str)
            else points
        )
        start, end, slope = np.array(listed, float, ndmin=2).T
    except (ValueError, TypeError, OverflowError, RecursionError):
        return None
    if start.ndim != 1 or not np.allclose(start[1:], end[:-1], rtol=1e-9, atol=0):
        return None
    return np.r_[start[0], end], np.cumsum(np.r_[start[0] * slope[0], (end - start) * slope])


def _flag_odd_costs(reading: Reading, polynomials: pd.DataFrame, curves: pd.DataFrame) -> None:
    draft, units = reading.draft, reading.draft.units
    priced = units["element"].isin([*polynomials["element"], *curves["element"]])
    if not priced.any():
        minimise_generation(draft)
        return
    moves = units["min_p_mw"] < units["max_p_mw"]
    twice = np.zeros(len(units), bool)
    for kind in "pq":
        has_polynomial = (units[[f"c{kind}1", f"c{kind}2"]] != 0).any(axis=1).to_numpy()
        twice |= has_polynomial & units.index.isin(curves["unit"][curves["kind"] == kind])
    constant = priced & ~moves & units["holds_voltage"]
    draft.warn("costs", "Both poly_cost and pwl_cost price it, and they add up", units.index[twice])
    draft.warn("costs", "It is not controllable, so its cost is a constant", units.index[constant])
    draft.warn(
        "costs",
        "It has no cost while others do, so its power is free",
        units.index[~priced & moves & (units["table"] != "dcline")],
    )
