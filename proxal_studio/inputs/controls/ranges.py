"""Ranges that a study states, for what has none in its network."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...network import Network
from ...network.bus_branch import two_port
from ...network.tables import TAPS, make_table
from ...network.taps import branch_steps, position_of, shunt_steps

_QUANTITIES = ("ratio", "shift_degree", "b_mvar")
_DEFAULT_POSITIONS = 33


def stated_range(
    network: Network, label: str, fields: Mapping[str, Any]
) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """Its rows of `Network.taps` and `tap_steps`, with positions from 1; None if none is stated."""
    stated = [name for name in _QUANTITIES if {f"min_{name}", f"max_{name}"} & fields.keys()]
    if not stated:
        if "positions" in fields:
            raise InputError("positions needs a range, such as min_ratio and max_ratio.")
        return None
    quantity, count = stated[0], fields.get("positions", _DEFAULT_POSITIONS)
    low, high = (fields.get(f"{side}_{quantity}", np.nan) for side in ("min", "max"))
    if len(stated) > 1:
        raise InputError(f"give one range, not both {stated[0]} and {stated[1]}.")
    if not low < high:
        raise InputError(f"give min_{quantity}, and a max_{quantity} above it.")
    values = np.linspace(low, high, count)
    if quantity == "b_mvar":
        own, now, steps = _added_shunt(network, label, values)
    else:
        own, now, steps = _transformer(network, label, quantity, values)
    position = position_of(np.array([now]), low, high, count)
    return make_table(
        TAPS, [label], **own, position=position, min_position=1, max_position=count
    ), steps


def _added_shunt(
    network: Network, label: str, b_mvar: np.ndarray
) -> tuple[dict[str, Any], float, pd.DataFrame]:
    table, _, number = label.partition(" ")
    if table != "bus":
        raise InputError("min_b_mvar and max_b_mvar add a shunt to a bus, so name that: 'bus 5'.")
    own = {"table": table, "number": int(number), "element": label, "bus": int(number)}
    own["name"] = network.buses["name"][int(number)]
    return own, 0.0, shunt_steps([label], [1], [1j * b_mvar / network.base_mva])


def _transformer(
    network: Network, label: str, quantity: str, values: np.ndarray
) -> tuple[dict[str, Any], float, pd.DataFrame]:
    """Charging stands behind the tap, and what else the from end draws stands before it."""
    if label not in network.branches.index or network.branches["kind"][label] != "transformer":
        raise InputError(f"{label} is not a transformer, or one winding of one.")
    branch = network.branches.loc[label]
    if np.isnan(branch["ratio"]):
        raise InputError(
            "a pandapower transformer has its range in the net: set tap_min, tap_max, tap_side, "
            "tap_changer_type and the size of a step there."
        )
    now = {name: branch[name] for name in _QUANTITIES[:2]}
    series = -branch["ytf"] * now["ratio"] * np.exp(1j * np.radians(now["shift_degree"]))
    behind, before = branch["ytt"] - series, branch["yff"] - branch["ytt"] / now["ratio"] ** 2
    at_steps = [
        two_port(series, **tap, from_shunt=before + behind / tap["ratio"] ** 2, to_shunt=behind)
        for tap in (now | {quantity: value} for value in values)
    ]
    steps = branch_steps([label], [label], np.array([1]), np.array([len(values)]), at_steps)
    return {name: branch[name] for name in TAPS if name in branch}, now[quantity], steps
