"""Loading, voltage, price and frequency across states: as heat maps, and on the drawing."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from proxal_studio import Network, Result, Study

from ..plots.figure import Figure, Scale, key
from ..plots.heat import HeatMap
from ..plots.network import BRANCH_COLOUR, Drawing
from ..plots.periods import Clock
from ..style import markup, theme
from .figures import clock, frequency_by_state, generator_colours, wide
from .names import BASE, display_name, period_name

QUANTITIES = ("Loading", "Voltage", "Price")


@dataclass(frozen=True)
class StateMap:
    """A heat map whose cells stand for states."""

    heat: HeatMap
    clock: Clock
    # Where rows are elements: the contingency behind each period and row.
    contingencies: pd.Series | None = None

    def state_at(self, x: float, y: float) -> tuple[int, str] | None:
        cell = self.heat.cell_at(x, y)
        if cell is None or self.contingencies is None:
            return cell
        return cell[0], str(self.contingencies.get(cell, BASE))

    def figure(self, period: int | None = None, contingency: str | None = None) -> Figure:
        row = contingency if self.contingencies is None else None
        return self.heat.figure(self.clock, period, row)


def _by_element(
    result: Result, heat: HeatMap, table: pd.DataFrame, element: str, contingency: str | None
) -> StateMap:
    drawn = table[table[element].astype(str).isin(heat.values.columns)].astype({element: str})
    rows = drawn.drop_duplicates(element)
    names = dict(zip(rows[element], map(display_name, rows[element], rows["name"]), strict=True))
    causes = pd.Series(dtype=object)
    if contingency is not None:
        causes = drawn.set_index(["period", element])[contingency]
    return StateMap(replace(heat, names=names), clock(result.study), causes)


def _loading_scale(percent: pd.Series) -> Scale:
    """Reaches past 100 % for an overload, which would otherwise look like a limit that is met."""
    highest = percent[np.isfinite(percent)].max()
    return Scale(theme.HEAT, 0, 10 * np.ceil(highest / 10) if highest > 100.5 else 100, "%")


def _loading_heat(title: str, values: pd.DataFrame, row_kind: str) -> HeatMap:
    """The scale starts near the least loading drawn: the worst rows of many are all high."""
    scale = _loading_scale(values.max())
    heat = HeatMap.of_worst(title, values, values.max(), row_kind, scale)
    least = Scale.spanning(heat.values, theme.HEAT, "%").low
    return replace(heat, scale=replace(scale, low=float(np.clip(least // 10 * 10, 0, 80))))


def loading_by_contingency(result: Result) -> StateMap:
    values = wide(result.states, "contingency", "max_loading_percent")
    heat = _loading_heat("Highest loading in each state", values, "Contingency")
    return StateMap(heat, clock(result.study))


def loading_by_branch(result: Result) -> StateMap:
    values = wide(result.worst_loading, "branch", "loading_percent")
    heat = _loading_heat("Highest loading of each branch", values, "Branch")
    return _by_element(result, heat, result.worst_loading, "branch", "contingency")


def _voltage_scale(result: Result) -> Scale:
    return Scale.around(1.0, result.states[["min_vm_pu", "max_vm_pu"]], "pu", 0.02)


def voltage_by_contingency(result: Result, side: str = "min") -> StateMap:
    values = wide(result.states, "contingency", f"{side}_vm_pu")
    title = f"{'Lowest' if side == 'min' else 'Highest'} voltage in each state"
    severity = -values.min() if side == "min" else values.max()
    heat = HeatMap.of_worst(title, values, severity, "Contingency", _voltage_scale(result))
    return StateMap(heat, clock(result.study))


def voltage_by_bus(result: Result, side: str = "min") -> StateMap:
    values = wide(result.worst_voltage, "bus", f"{side}_vm_pu")
    title = f"{'Lowest' if side == 'min' else 'Highest'} voltage at each bus"
    severity = -values.min() if side == "min" else values.max()
    heat = HeatMap.of_worst(title, values, severity, "Bus", _voltage_scale(result))
    return _by_element(result, heat, result.worst_voltage, "bus", f"{side}_contingency")


def _price_scale(prices: pd.DataFrame) -> Scale:
    return Scale.spanning(prices, theme.COOL, "currency/MWh")


def price_by_bus(result: Result) -> StateMap:
    values = wide(result.prices, "bus", "p_price_per_mwh")
    apart = values.sub(values.median(axis=1), axis=0).abs().max()
    heat = HeatMap.of_worst("Price at each bus", values, apart, "Bus", _price_scale(values))
    heat = replace(heat, scale=_price_scale(heat.values))
    return _by_element(result, heat, result.prices, "bus", None)


def frequency_by_contingency(result: Result) -> StateMap:
    values, nominal = (
        frequency_by_state(result.study, result.states),
        result.study.network.frequency_hz,
    )
    scale = Scale.around(nominal, values, "Hz", 1e-3)
    severity = (values - nominal).abs().max()
    heat = HeatMap.of_worst("Frequency in each state", values, severity, "Contingency", scale)
    return StateMap(heat, clock(result.study))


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
    listed = study.outages["elements"]
    return {name: listed[name].split(" + ") for name in study.contingencies}


def _generator_marks(study: Study) -> pd.DataFrame:
    colours = pd.Series(generator_colours(study), dtype=object)
    return pd.DataFrame({"colour": colours, "note": study.network.units["name"]})


def network_overview(study: Study) -> Figure:
    """The network with its generators, and the elements that some contingency trips."""
    network = study.network
    tripped = {element for elements in outage_elements(study).values() for element in elements}
    out = network.branches["element"].isin(tripped)
    branches = pd.DataFrame(
        {
            "colour": np.where(out, theme.VERMILION, BRANCH_COLOUR),
            "weight": np.where(out, 1.8, 1.0),
            "note": network.branches["name"],
        }
    )
    marks = _generator_marks(study)
    marks["edge"] = network.units["element"].isin(tripped).map({True: theme.VERMILION})
    entries = {"Bus": (theme.MUTED, "dot"), "Generator": (theme.GENERATORS[0], "box")}
    if tripped:
        entries["Trips in a contingency"] = (theme.VERMILION, "solid")
    counts = (
        markup.count_text(len(network.buses), "bus", "buses"),
        markup.count_text(len(network.branches), "branch", "branches"),
    )
    return drawing(network).figure(
        "Network", key(entries), None, branches, marks, ", ".join(counts)
    )


def network_state(result: Result, period: int, contingency: str, quantity: str) -> Figure:
    """The network in one state, coloured by one of QUANTITIES."""
    study, state = result.study, result.state(period, contingency)
    flows = state.branches.astype({"branch": str}).set_index("branch")
    loading, on = flows["loading_percent"], flows["in_service"]
    branches = pd.DataFrame(
        {"colour": BRANCH_COLOUR, "weight": 1.0, "note": _notes(flows["name"], loading, "%", 1)}
    )
    buses = None
    if quantity == "Loading":
        scale = _loading_scale(result.states["max_loading_percent"])
        branches["colour"] = scale.colours(loading)
        branches["weight"] = 1.4 + 2 * (loading.fillna(0) / 100).clip(0, 1) ** 2
    else:
        voltage = quantity == "Voltage"
        scale = (
            _voltage_scale(result) if voltage else _price_scale(state.prices[["p_price_per_mwh"]])
        )
        table, column = (state.buses, "vm_pu") if voltage else (state.prices, "p_price_per_mwh")
        buses = _bus_colours(study.network, table, column, scale)
    branches = branches.assign(dash="solid")
    branches.loc[~on, ["colour", "note", "dash"]] = [theme.INK, "out of service", "dotted"]
    marks = _dispatched_marks(study, state.generators)
    if quantity != "Loading":
        marks = marks.assign(edge=theme.MUTED, weight=1.25)
    legend = scale.key if on.all() else scale.key + key({"Out of service": (theme.INK, "dotted")})
    where = f"{period_name(study, period)}, {'base case' if contingency == BASE else contingency}"
    return drawing(study.network).figure(quantity, legend, buses, branches, marks, where)


def _dispatched_marks(study: Study, generators: pd.DataFrame) -> pd.DataFrame:
    """A unit that is out of service is hollow."""
    units = generators.astype({"generator": str}).set_index("generator")
    on = units["in_service"]
    return pd.DataFrame(
        {
            "colour": _generator_marks(study)["colour"].where(on, "white"),
            "edge": on.map({False: theme.INK}),
            "note": _notes(units["name"], units["p_mw"], "MW", 1),
        }
    )


def _bus_colours(network: Network, table: pd.DataFrame, column: str, scale: Scale) -> pd.DataFrame:
    nodes = network.buses["node"].reindex(np.asarray(table["bus"]))
    at_nodes = table.set_axis(network.nodes["label"].to_numpy()[nodes])
    first = at_nodes[~at_nodes.index.duplicated()]
    notes = _notes(first["name"], first[column], scale.unit, 3)
    return pd.DataFrame({"colour": scale.colours(first[column]), "weight": 1.25, "note": notes})


def _notes(names: pd.Series, values: pd.Series, unit: str, digits: int) -> pd.Series:
    amounts = [f"{value:,.{digits}f} {unit}" if np.isfinite(value) else "" for value in values]
    texts = [display_name(amount, name) for amount, name in zip(amounts, names, strict=True)]
    return pd.Series(texts, names.index, dtype=object)
