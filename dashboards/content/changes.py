"""What has changed, as tables and on the drawing: by edits, and from a baseline to a run."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from proxal_studio import Network, Result

from ..plots.figure import Figure, key
from ..plots.network import BRANCH_COLOUR
from ..plots.scale import Scale
from ..style import theme
from . import maps

MOST_TAGGED = 4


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


def sign_note(result: Result, quantity: str) -> str:
    draws = quantity == "p_mw" and (result.study.network.units["sign"] < 0).any()
    return "Storage and loads count what they draw as positive." if draws else ""


def change_table(changes: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """Without the elements that stay as they were."""
    kind, rows = KINDS[quantity], changes[changes["quantity"] == quantity]
    rows = rows[~(rows["change"].abs() < kind.least)]
    shown = rows[["element", "name", "period", "baseline", "value", "change"]]
    return shown.rename(columns={"value": "run", "change": f"change ({kind.unit})"})


def change_drawing(
    result: Result, changes: pd.DataFrame, quantity: str, detail: str = "", chosen: str = ""
) -> Figure:
    kind, network = KINDS[quantity], result.study.network
    rows = changes[changes["quantity"] == quantity].set_index("element")
    if kind.drawn_on == "buses":  # the first of fused buses stands for them all
        rows = rows[rows.index.isin(network.nodes["label"])]
    change, is_new = rows["change"], rows["baseline"].isna()
    scale = Scale.around(0.0, change, kind.unit, 10 * kind.least)
    scale = replace(scale, stops=theme.DIVERGING[::-1])  # so that a rise is warm
    share = (change.abs() / scale.high).fillna(1.0 * is_new)
    amounts = change.map(lambda value: f"{value:+,.3g} {kind.unit}").mask(is_new, "new")
    largest = share[is_new | (change.abs() >= kind.least)].nlargest(MOST_TAGGED)
    marks = pd.DataFrame(
        {
            "colour": np.where(is_new, theme.GREEN, scale.colours(change)),
            "weight": 1.2 + share,
            "note": amounts + " in period " + rows["period"].astype(str),
            "tag": (rows.index + ": " + amounts).mask(change.abs() < kind.least),
            "urgency": largest,
            "edge": theme.MUTED,
        },
        rows.index,
    )
    if kind.drawn_on == "branches":  # the middle of the scale would vanish on white
        marks["weight"] *= 1.5
        marks.loc[share < 0.15, ["colour", "weight"]] = [BRANCH_COLOUR, 1.0]
    frames = {"generators": pd.DataFrame({"edge": theme.MUTED}, network.units.index)}
    frames[kind.drawn_on] = marks
    legend = scale.key + (key({"New": (theme.GREEN, "solid")}) if is_new.any() else "")
    title, chosen = f"Change in {kind.title.lower()}", maps.as_drawn(network, chosen)
    return maps.drawing(network).figure(title, legend, **frames, detail=detail, chosen=chosen)


def edit_drawing(network: Network, chosen: str = "") -> Figure:
    """With the elements that edits add or name, and the buses of loads and shunts."""
    named = [pd.Series(edit.get("element", edit.get("label"))) for edit in network.edits]
    labels = {label for own in named for label in own.dropna()}
    drawn = {*network.branches["element"], *network.units["element"]}
    labels |= {
        f"bus {e['bus']}" for e in network.edits if "bus" in e and e.get("label") not in drawn
    }

    def marks(elements: pd.Series, usual: str) -> pd.DataFrame:
        edited = elements.isin(labels)
        colours = np.where(edited, theme.GREEN, usual)
        return pd.DataFrame({"colour": colours, "weight": 1 + edited / 2, "urgency": edited * 1.0})

    nodes = network.nodes["label"]
    buses = marks(nodes.set_axis(nodes), theme.MUTED).drop(columns="colour")
    branches = marks(network.branches["element"], BRANCH_COLOUR)
    units = marks(network.units["element"], theme.NEUTRAL)
    legend = key({"Edited": (theme.GREEN, "solid")} if network.edits else {})
    return maps.drawing(network).figure(
        "Network",
        legend,
        buses,
        branches,
        units,
        "click to fill in the form",
        maps.as_drawn(network, chosen),
    )
