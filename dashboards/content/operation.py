"""Redispatch, curtailment and planned outages, for the page and the report."""

import pandas as pd

from proxal_studio import Result

from ..plots import ranking
from ..plots.figure import Figure
from .names import BASE
from .security import Listing

MOST_BARS = 8


def listings(result: Result) -> list[Listing]:
    """Those that have rows."""
    totals = "Over all periods. Up is more power into the grid. Causes are estimated from prices."
    found = [
        Listing("By unit and cause", totals, _worded(result.energy_by_cause)),
        Listing("Redispatch", "Each change from a unit's plan.", _worded(result.redispatch)),
        Listing("Curtailment", "Renewable power that goes unused.", _worded(result.curtailment)),
        Listing("Out of service", "As planned, or cut off by what is.", result.out_of_service),
    ]
    return [listing for listing in found if len(listing.rows)]


def energy_by_cause(result: Result) -> Figure:
    rows = _worded(result.energy_by_cause)
    energy = rows["energy_mwh"].groupby(rows["kind"] + ": " + rows["cause"]).sum()
    title = "Energy redispatched and curtailed"
    return ranking.bars(title, energy.nlargest(MOST_BARS), "Energy (MWh)", "by cause")


def _worded(rows: pd.DataFrame) -> pd.DataFrame:
    """With the cause, its element and its contingency as one phrase."""

    def phrase(cause: str, element: str, contingency: object) -> str:
        after = isinstance(contingency, str) and contingency not in ("", BASE)
        return f"{cause}{f' at {element}' * bool(element)}{f' after {contingency}' * after}"

    parts = zip(rows["cause"], rows["element"], rows["contingency"], strict=True)
    causes = pd.Series([phrase(*part) for part in parts], rows.index, object)
    return rows.assign(cause=causes).drop(columns=["element", "contingency"])
