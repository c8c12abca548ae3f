"""A network's buses, branches and units: finding one, and what the study says of it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, list_some
from ..network import Network
from .generators.units import generator_table
from .names import folded
from .parts import Parts

_OF_A_BUS = ["vn_kv", "area", "zone", "min_vm_pu", "max_vm_pu"]
_OF_A_UNIT = [
    "min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar", "ramp_mw", "droop", "cp1", "cp2",
    "max_e_mwh",
]  # fmt: skip


def catalogue(network: Network) -> pd.DataFrame:
    """By label: kind, name, where, and the position in the network's table of that kind."""
    buses, branches, units = network.buses, network.branches, network.units
    ends = zip(*(_end_labels(network, end) for end in ("from", "to")), strict=True)
    places = {
        "bus": (buses, [f"{kv:g} kV" if kv > 0 else "" for kv in buses["vn_kv"]]),
        "branch": (branches, [f"{start} to {end}" for start, end in ends]),
        "unit": (units, [f"at {at}" for at in _bus_labels(network, units["bus"], units["node"])]),
    }
    tables = [
        pd.DataFrame(
            {"kind": kind, "name": table["name"], "where": where, "position": range(len(table))}
        ).rename(index="bus {}".format if kind == "bus" else str)
        for kind, (table, where) in places.items()
        if len(table)
    ]
    return pd.concat(tables).rename_axis("element")


def _end_labels(network: Network, end: str) -> list[str]:
    return _bus_labels(network, network.branches[f"{end}_bus"], network.branches[f"{end}_node"])


def _bus_labels(network: Network, buses: pd.Series, nodes: pd.Series) -> list[str]:
    """A point inside an element has no bus, and goes by its node's label."""
    inside = network.nodes["label"].to_numpy()[nodes]
    return [f"bus {bus}" if bus >= 0 else node for bus, node in zip(buses, inside, strict=True)]


def find_elements(parts: Parts, text: str) -> pd.DataFrame:
    """What the text names comes first, then what has it in its label, its name or its place."""
    table = catalogue(parts.network).drop(columns="position").reset_index()
    wanted = folded(text)
    if not wanted:
        return table
    labels, names, places = (table[column].map(folded) for column in ("element", "name", "where"))
    tests = [
        table["element"].isin(parts.context.names.matches(text)) | (labels == wanted),
        names == wanted,
        *(texts.str.contains(wanted, regex=False) for texts in (labels, names, places)),
    ]
    rank = np.select(tests, list(range(len(tests))), len(tests))
    return table.iloc[np.argsort(rank, kind="stable")[: (rank < len(tests)).sum()]].reset_index(
        drop=True
    )


def catalogue_entry(parts: Parts, text: str) -> pd.Series:
    """The row of the one that is meant, or an InputError that says why there is none."""
    network, table = parts.network, catalogue(parts.network)
    if not isinstance(text, str):
        raise InputError(f"An element goes by its label or name, such as '{table.index[0]}'.")
    label = text if text in table.index else parts.context.names.label(text)
    if label in table.index:
        return table.loc[label]
    if label in network.injections.index:
        bus = network.injections.at[label, "bus"]
        raise InputError(f"{label} is not dispatched. Its power counts at bus {bus}.")
    ends = [end for end in table.index if end.startswith(f"{label} ")]
    hint = f" Its parts are {list_some(ends)}." if ends else ""
    raise InputError(f"{label} is not one bus, branch or unit.{hint}")


def element_data(parts: Parts, entry: pd.Series) -> dict[str, Any]:
    """Only the values that are stated."""
    network, at = parts.network, entry["position"]
    if entry["kind"] == "bus":
        there = (network.injections["bus"] == network.buses.index[at]).to_numpy()
        drawn = -network.injections["sign"].to_numpy() * there * network.injections["is_load"]
        peak = (parts.schedule.injection_p_mw @ drawn.to_numpy()).max()
        data = {**network.buses.iloc[at][_OF_A_BUS], "peak_load_mw": peak or math.nan}
    elif entry["kind"] == "branch":
        data = _branch_data(network.branches.iloc[at])
    else:
        data = dict(generator_table(parts.units).iloc[at].reindex(_OF_A_UNIT))
    plain = {k: v.item() if isinstance(v, np.generic) else v for k, v in data.items()}
    return {k: v for k, v in plain.items() if (v if isinstance(v, str) else math.isfinite(v))}


def _branch_data(branch: pd.Series) -> dict[str, Any]:
    data = {
        "type": branch["kind"],
        **branch[["from_kv", "to_kv"]],
        "circuits": branch["parallel"] if branch["parallel"] > 1 else math.nan,
        "rating_mva": min(branch["rated_from_mva"], branch["rated_to_mva"]),
        **branch[["max_loading_percent", "emergency_loading_percent"]],
    }
    if branch["kind"] == "line" and branch["yft"]:  # a transformer's admittances hold its tap
        impedance = -1 / branch["yft"]
        data |= {"r_pu": impedance.real + 0.0, "x_pu": impedance.imag}
    return data


def connected(network: Network, entry: pd.Series) -> tuple[str, ...]:
    """A branch's or a unit's buses, or the branches and units at a bus."""
    branches, units, at = network.branches, network.units, entry["position"]
    if entry["kind"] == "bus":
        bus = network.buses.index[at]
        ends_here = (branches["from_bus"] == bus) | (branches["to_bus"] == bus)
        return (*units.index[units["bus"] == bus], *branches.index[ends_here])
    is_unit = entry["kind"] == "unit"
    buses = units.iloc[at][["bus"]] if is_unit else branches.iloc[at][["from_bus", "to_bus"]]
    return tuple(f"bus {bus}" for bus in buses if bus in network.buses.index)
