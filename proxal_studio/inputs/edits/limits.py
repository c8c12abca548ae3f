"""Edits of ratings and voltage limits, of one element or of many."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...network import Network
from ..names import region_buses
from .actions import Edit, listed

_RATED = ["rated_from_mva", "rated_to_mva"]
_KINDS = {
    "all branches": ["line", "transformer"],
    "all lines": ["line"],
    "all transformers": ["transformer"],
}


def set_rating(network: Network, edit: Edit) -> Network:
    """A three-winding transformer's windings keep their proportions, and the largest counts."""
    if ("rating_mva" in edit) == ("rating_scale" in edit):
        raise InputError("set_rating needs one of rating_mva and rating_scale.")
    branches = network.branches.copy()
    chosen = np.any([branch_rows(network, label) for label in listed(edit["element"])], axis=0)
    chosen = _at_level(chosen, np.fmax(branches["from_kv"], branches["to_kv"]), edit, "branch")
    rated = branches.loc[chosen, _RATED]
    before = rated.min(axis=1).groupby(branches["element"]).transform("max")
    if "rating_scale" in edit:
        if np.isinf(before).all():
            raise InputError(f"there is no rating to scale: {list_some(before.index.tolist())}.")
        branches.loc[chosen, _RATED] = rated * edit["rating_scale"]
        return replace(network, branches=branches)
    scaled = rated.mul(edit["rating_mva"] / before, axis=0)
    scaled[np.isinf(before)] = edit["rating_mva"]
    branches.loc[chosen, _RATED] = scaled
    branches.loc[chosen & np.isinf(branches["max_loading_percent"]), "max_loading_percent"] = 100.0
    return replace(network, branches=branches)


def set_voltage_limits(network: Network, edit: Edit) -> Network:
    """The limits after an outage are widened where they would be the tighter."""
    if "min_vm_pu" not in edit and "max_vm_pu" not in edit:
        raise InputError("set_voltage_limits needs min_vm_pu or max_vm_pu.")
    buses, nodes = network.buses.copy(), network.nodes.copy()
    chosen = np.any([_bus_rows(network, label) for label in listed(edit["element"])], axis=0)
    at = buses["node"][_at_level(chosen, buses["vn_kv"], edit, "bus")].unique()
    for table, rows in ((buses, buses["node"].isin(at)), (nodes, nodes.index.isin(at))):
        for column, wider in (("min_vm_pu", np.minimum), ("max_vm_pu", np.maximum)):
            if column in edit:
                after = f"emergency_{column}"
                table.loc[rows, column] = edit[column]
                table.loc[rows, after] = wider(table[after][rows], edit[column])
    if crossed := nodes["label"][nodes["min_vm_pu"] > nodes["max_vm_pu"]].tolist():
        raise InputError(f"min_vm_pu would be above max_vm_pu at {list_some(crossed)}.")
    return replace(network, buses=buses, nodes=nodes)


def branch_rows(network: Network, label: str) -> pd.Series:
    """A branch belongs to an area or a zone if either of its ends does."""
    branches = network.branches
    if label in _KINDS:
        return branches["kind"].isin(_KINDS[label])
    if (rows := (branches["element"] == label) & (branches["kind"] != "internal")).any():
        return rows
    inside = _region(network, label, "a branch")
    at_ends = branches[["from_bus", "to_bus"]].isin(inside).any(axis=1)
    return at_ends & branches["kind"].isin(_KINDS["all branches"])


def _bus_rows(network: Network, label: str) -> np.ndarray:
    numbers = network.buses.index
    if (rows := ("bus " + numbers.astype(str) == label) | (label == "all buses")).any():
        return np.asarray(rows)
    return numbers.isin(_region(network, label, "a bus"))


def _region(network: Network, label: str, wanted: str) -> list[int]:
    if label in network.inactive.index:
        raise InputError(f"{label} is {network.inactive.at[label, 'reason']}.")
    if label not in (regions := region_buses(network)):
        raise InputError(f"{label} is not {wanted}.")
    return regions[label]


def _at_level(chosen: np.ndarray, kv: pd.Series, edit: Edit, noun: str) -> np.ndarray:
    kept = chosen & np.isclose(kv, edit["vn_kv"], rtol=1e-3) if "vn_kv" in edit else chosen
    if not kept.any():
        levels = [f"{level:g}" for level in sorted(set(kv[chosen].dropna()))]
        hint = f" Their levels are {list_some(levels, 8)} kV." if levels else ""
        raise InputError(f"no {noun} is chosen.{hint}")
    return np.asarray(kept)
