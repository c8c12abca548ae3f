"""One run's changes against a baseline, element by element: as a table, and on the drawing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxal_studio import Result

from ..plots.figure import Figure, key
from ..plots.network import BRANCH_COLOUR
from ..plots.scale import Scale
from ..style import theme
from . import maps
from .names import display_name


class ChangeKind(NamedTuple):
    title: str
    unit: str
    drawn_on: str
    least: float  # a smaller change is the solver's tolerance, or too small to matter
    after_outages: bool = False


KINDS = {
    "p_mw": ChangeKind("Dispatch", "MW", "generators", 1e-3),
    "loading_percent": ChangeKind("Loading", "%", "branches", 0.01),
    "worst_loading_percent": ChangeKind("Worst loading after outages", "%", "branches", 0.01, True),
    "vm_pu": ChangeKind("Voltage", "pu", "buses", 1e-4),
    "worst_vm_pu": ChangeKind("Lowest voltage after outages", "pu", "buses", 1e-4, True),
    "price_per_mwh": ChangeKind("Price", "per MWh", "buses", 0.005),
}


def quantities(changes: pd.DataFrame, *results: Result) -> dict[str, str]:
    """Those worth showing, by title."""
    has_outages = any(result.study.contingencies for result in results)
    return {
        kind.title: quantity
        for quantity, kind in KINDS.items()
        if (changes["quantity"] == quantity).any() and (has_outages or not kind.after_outages)
    }


def caution(result: Result, baseline: Result) -> str:
    """What makes the two less than comparable, if anything."""
    sentences = [
        f"{role} is {one.status.replace('_', ' ')}, so its figures are not a usable dispatch."
        for role, one in (("The baseline", baseline), ("The run", result))
        if one.status not in ("optimal", "relaxed")
    ]
    ours, theirs = (one.study.periods["label"] for one in (result, baseline))
    if not ours.equals(theirs):
        count = min(len(ours), len(theirs))
        sentences.append(f"Their periods differ, and the first {count:,} are matched by number.")
    return " ".join(sentences)


def change_table(changes: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Without the elements that stay as they were."""
    kind, rows = KINDS[quantity], changes[changes["quantity"] == quantity]
    rows = rows[~(rows["change"].abs() < kind.least)]
    names = list(map(display_name, rows["element"], rows["name"]))
    shown = rows.assign(element=names)[["element", "period", "baseline", "value", "change"]]
    return shown.rename(columns={"value": "run", "change": f"change ({kind.unit})"})


def change_drawing(result: Result, changes: pd.DataFrame, quantity: str, detail: str) -> Figure:
    kind, network = KINDS[quantity], result.study.network
    rows = changes[changes["quantity"] == quantity].set_index("element")
    if kind.drawn_on == "buses":
        nodes = network.nodes["label"].to_numpy()[network.buses["node"]]
        rows = rows.reindex("bus " + network.buses.index.astype(str)).set_axis(nodes)
        rows = rows[~rows.index.duplicated()]
    change = rows["change"].astype(float)
    scale = Scale.around(0.0, change, kind.unit, 10 * kind.least)
    scale = replace(scale, stops=theme.DIVERGING[::-1])  # so that a rise is warm
    is_new = rows["baseline"].isna() & rows["value"].notna()
    marks = pd.DataFrame(
        {
            "colour": np.where(is_new, theme.GREEN, scale.colours(change)),
            "weight": 1.2 + (change.abs() / scale.high).fillna(1.0 * is_new),
            "note": [
                f"{before:,.5g} to {after:,.5g} {kind.unit} in period {period:.0f}".replace(
                    "nan to ", ""
                )
                for before, after, period in rows[["baseline", "value", "period"]].to_numpy(float)
            ],
        },
        rows.index,
    )
    if kind.drawn_on == "branches":  # the middle of the scale would vanish on white
        marks["weight"] *= 1.5
        marks.loc[change.abs() < 0.15 * scale.high, ["colour", "weight"]] = [BRANCH_COLOUR, 1.0]
    frames = dict.fromkeys(("buses", "branches", "generators"))
    frames["generators"] = pd.DataFrame({"edge": theme.MUTED}, network.units.index)
    frames[kind.drawn_on] = marks.assign(edge=theme.MUTED)
    legend = scale.key + (key({"New": (theme.GREEN, "solid")}) if is_new.any() else "")
    title = f"Change in {kind.title.lower()}"
    return maps.drawing(network).figure(title, legend, **frames, detail=detail)
