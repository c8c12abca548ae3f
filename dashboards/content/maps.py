"""The network's drawing: as it is set up, and coloured by one state's loading, voltage or price."""

from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from proxal_studio import Network, Result, Study

from ..plots.figure import Figure, key
from ..plots.network import BRANCH_COLOUR, Drawing
from ..style import markup, theme
from .figures import generator_colours
from .heat_maps import SCALES
from .names import BASE, element_titles, period_name

QUANTITIES = ("Loading", "Voltage", "Price")
LONGEST_TAG = 18
FULL_PERCENT = 99.5  # such a branch is labelled at any zoom
LEAST_FLOW = 1e-4  # of the largest, to get an arrow


@lru_cache(maxsize=4)
def drawing(network: Network) -> Drawing:
    """Of the solver's buses, so that fused buses are one dot and star points have a place."""
    labels = pd.Index(network.nodes["label"])
    places = network.buses.groupby("node")[["x", "y"]].mean().reindex(range(len(labels)))
    ends = {f"{end}_bus": labels[network.branches[f"{end}_node"]] for end in ("from", "to")}
    units = network.units
    return Drawing.of(
        places.set_axis(labels),
        pd.DataFrame(ends, network.branches.index),
        pd.Series(labels[units["node"]], units.index),
    )


def outage_elements(study: Study) -> dict[str, list[str]]:
    """What each contingency trips."""
    listed = study.outages["elements"].to_dict()
    return {name: listed[name].split(" + ") for name in study.contingencies}


def element_at(network: Network, x: float, y: float, chosen: str) -> str:
    """What a click on the drawing chooses; empty beside everything."""
    label = drawing(network).element_at(x, y, buses=True, past=chosen) or ""
    return label if label in element_titles(network) else ""


def as_drawn(network: Network, label: str) -> str:
    """A bus is drawn as its node, which fused buses share."""
    nodes = network.buses["node"][[f"bus {bus}" == label for bus in network.buses.index]]
    return network.nodes["label"].iloc[nodes.item()] if len(nodes) else label


@lru_cache(maxsize=4)
def _tags(network: Network) -> pd.Series:
    """What is written beside an element: a name that is short and no mere number, or its label."""
    buses = network.buses["name"].rename("bus {}".format)
    names = pd.concat([buses, network.branches["name"], network.units["name"]])
    telling = names.str.contains(r"[^\W\d_]") & (names.str.len() <= LONGEST_TAG)
    return names.where(telling, names.index.to_series())


def _described(
    network: Network, values: pd.Series, unit: str = "", digits: int = 0
) -> pd.DataFrame:
    """Each element's note and tag, with its value if that is known."""
    amounts = pd.Series(
        [f"{value:,.{digits}f} {unit}" if np.isfinite(value) else "" for value in values],
        values.index,
        object,
    )
    titles = element_titles(network)
    about = [titles.get(label, "").removeprefix(label) for label in values.index]
    tags = _tags(network).reindex(values.index).fillna("")
    return pd.DataFrame(
        {"note": (amounts + about).str.strip(), "tag": (tags + ": " + amounts).str.strip(": ")}
    )


def _plain(network: Network, labels: Any) -> pd.DataFrame:
    return _described(network, pd.Series(np.nan, pd.Index(labels, dtype=object)))


def network_overview(study: Study, chosen: str = "") -> Figure:
    """The network with its generators, and the elements that some contingency trips."""
    network = study.network
    tripped = {element for elements in outage_elements(study).values() for element in elements}
    out = network.branches["element"].isin(tripped)
    branches = _plain(network, network.branches.index).assign(
        colour=np.where(out, theme.VERMILION, BRANCH_COLOUR), weight=np.where(out, 1.8, 1.0)
    )
    marks = _plain(network, network.units.index).assign(
        colour=_unit_colours(study),
        edge=network.units["element"].isin(tripped).map({True: theme.VERMILION}),
    )
    entries = {"Bus": (theme.MUTED, "dot"), "Generator": (theme.GENERATORS[0], "box")}
    if tripped:
        entries["Trips in a contingency"] = (theme.VERMILION, "solid")
    counts = (
        markup.count_text(len(network.buses), "bus", "buses"),
        markup.count_text(len(network.branches), "branch", "branches"),
    )
    buses, chosen = _plain(network, network.nodes["label"]), as_drawn(network, chosen)
    return drawing(network).figure(
        "Network", key(entries), buses, branches, marks, ", ".join(counts), chosen
    )


def network_state(
    result: Result, period: int, contingency: str, quantity: str, chosen: str = ""
) -> Figure:
    """The network in one state, coloured by one of QUANTITIES. Arrows follow the active power."""
    study, state, scale = result.study, result.state(period, contingency), SCALES[quantity](result)
    network = study.network
    flows = state.branches.astype({"branch": str}).set_index("branch")
    loading, on, power = flows["loading_percent"], flows["in_service"], flows["p_from_mw"]
    marks = _dispatched_marks(study, state.generators)
    if quantity == "Loading":
        buses = _plain(network, network.nodes["label"])
        branches = _described(network, loading, "%", 1).assign(
            colour=scale.colours(loading),
            weight=1.4 + 2 * (loading.fillna(0) / 100).clip(0, 1) ** 2,
            urgency=loading.where(loading >= FULL_PERCENT),
        )
    else:
        voltage = quantity == "Voltage"
        table, column = (state.buses, "vm_pu") if voltage else (state.prices, "p_price_per_mwh")
        values = _by_node(network, table, column)
        buses = _described(network, values, *(("pu", 3) if voltage else ("per MWh", 2)))
        buses = buses.assign(colour=scale.colours(values), weight=1.25)
        branches = _described(network, power.abs(), "MW", 1).assign(colour=BRANCH_COLOUR)
        marks = marks.assign(edge=theme.MUTED, weight=1.25)
    noticeable = power.abs() > LEAST_FLOW * power.abs().max()
    branches = branches.assign(dash="solid", flow=np.sign(power).where(noticeable))
    branches.loc[~on, ["colour", "note", "dash"]] = [theme.INK, "out of service", "dotted"]
    branches.loc[~on, "tag"] = _tags(network)[flows.index[~on]] + ": out"
    branches.loc[~on, "urgency"] = FULL_PERCENT
    legend = scale.key if on.all() else scale.key + key({"Out of service": (theme.INK, "dotted")})
    where = f"{period_name(study, period)}, {'base case' if contingency == BASE else contingency}"
    chosen = as_drawn(network, chosen)
    return drawing(network).figure(quantity, legend, buses, branches, marks, where, chosen)


def _unit_colours(study: Study) -> pd.Series:
    return pd.Series(generator_colours(study), dtype=object).reindex(study.network.units.index)


def _dispatched_marks(study: Study, generators: pd.DataFrame) -> pd.DataFrame:
    """A unit that is out of service is hollow."""
    units = generators.astype({"generator": str}).set_index("generator")
    on = units["in_service"]
    return _described(study.network, units["p_mw"], "MW", 1).assign(
        colour=_unit_colours(study).where(on, "white"), edge=on.map({False: theme.INK})
    )


def _by_node(network: Network, table: pd.DataFrame, column: str) -> pd.Series:
    nodes = network.buses["node"].reindex(np.asarray(table["bus"]))
    values = table[column].set_axis(
        pd.Index(network.nodes["label"].to_numpy()[nodes], dtype=object)
    )
    return values[~values.index.duplicated()]
