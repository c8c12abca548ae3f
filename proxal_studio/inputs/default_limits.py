"""The study's own flow and voltage limits, wherever the network states none."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, list_some
from ..network import Finding, Network

# An impedance's sn_mva is the base of its per-unit values, and no rating.
_RATED_KINDS = ("line", "transformer", "switch")


def with_default_limits(network: Network, settings: Mapping[str, Any]) -> Network:
    """A copy, if there is anything to fill in."""
    low, high = settings["default_min_vm_pu"], settings["default_max_vm_pu"]
    if low and high and low >= high:
        message = f"default_min_vm_pu must be below default_max_vm_pu, not {low:g} and {high:g}."
        raise InputError(message, setting="default_min_vm_pu")
    if settings["allow_line_limits"] and (percent := settings["default_max_loading_percent"]):
        network = _with_loading_limit(network, percent)
    network = _with_voltage_limit(network, "min_vm_pu", low) if low else network
    network = _with_voltage_limit(network, "max_vm_pu", high) if high else network
    if not (lacks_limit(network, "min_vm_pu") | lacks_limit(network, "max_vm_pu")).any():
        network = _without_finding(network, "voltage limits", "none is enforced")
    return network


def lacks_loading_limit(network: Network) -> pd.Series:
    """By branch: it has a rating, which nothing enforces."""
    branches = network.branches
    rated = branches[["rated_from_mva", "rated_to_mva"]].min(axis=1) < np.inf
    return rated & branches["kind"].isin(_RATED_KINDS) & np.isinf(branches["max_loading_percent"])


def lacks_limit(network: Network, column: str) -> pd.Series:
    """By bus: neither it nor a bus fused with it states `min_vm_pu`, or `max_vm_pu`."""
    buses = network.buses
    stated = (buses[column] > 0) & (buses[column] < np.inf)
    return ~buses["node"].isin(buses["node"][stated])


def _with_loading_limit(network: Network, percent: float) -> Network:
    branches, lacking = network.branches, lacks_loading_limit(network)
    if not lacking.any():
        return network
    limit = branches["max_loading_percent"].mask(lacking, percent)
    network = _without_finding(network, "flow limits", "has no limit")
    text = f"No limit is stated, so default_max_loading_percent = {percent:g} applies"
    findings = [_naming("info", "flow limits", text, branches["element"][lacking])]
    if (unrated := np.isinf(limit) & branches["kind"].isin(["line", "transformer"])).any():
        text = "No rating is stated, so the flow has no limit"
        findings.append(_naming("warning", "flow limits", text, branches["element"][unrated]))
    return replace(
        network,
        branches=branches.assign(max_loading_percent=limit),
        findings=(*network.findings, *findings),
    )


def _with_voltage_limit(network: Network, column: str, limit: float) -> Network:
    """As if the bus stated it: a unit's tighter limit stays, and so does the opposite limit."""
    buses, nodes, lacking = network.buses, network.nodes, lacks_limit(network, column)
    if not lacking.any():
        return network
    filled = nodes.index.isin(buses["node"][lacking])
    limits = nodes[column].mask(filled, np.clip(limit, nodes["min_vm_pu"], nodes["max_vm_pu"]))
    text = f"No {column} is stated, so default_{column} = {limit:g} applies"
    finding = _naming("info", "voltage limits", text, nodes["label"][filled])
    return replace(
        network,
        nodes=nodes.assign(**{column: limits}),
        buses=buses.assign(**{column: buses[column].mask(lacking, limit)}),
        findings=(*network.findings, finding),
    )


def _without_finding(network: Network, topic: str, words: str) -> Network:
    """Without what the reader said of the limits that have since been filled in."""
    kept = tuple(f for f in network.findings if f.topic != topic or words not in f.message)
    return network if len(kept) == len(network.findings) else replace(network, findings=kept)


def _naming(level: Any, topic: str, text: str, labels: pd.Series) -> Finding:
    return Finding(level, topic, f"{text}: {list_some(labels.unique().tolist())}.")
