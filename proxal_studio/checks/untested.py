"""What the study leaves untested, so that a result's pass is not taken for more than it is."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..errors import list_some
from ..inputs.default_limits import lacks_loading_limit
from ..inputs.parts import Parts
from ..network.tables import OPEN_RANGE
from .finding import CheckFinding, counted


def untested_summary(parts: Parts) -> str:
    """Empty if everything is tested."""
    flows, voltages = _unlimited_flows(parts), _unlimited_voltages(parts)
    left_out = len(parts.candidates) - len(parts.studied)
    clauses = [
        f"the flow on {_share(flows, 'branches')}" * bool(flows.any()),
        f"the voltage at {_share(voltages, 'buses')}" * bool(voltages.any()),
        f"{counted(left_out, 'outage', 'outages')} left out" * bool(left_out),
    ]
    return "; ".join(filter(None, clauses))


def untested_findings(parts: Parts) -> Iterator[CheckFinding]:
    flows, voltages = _unlimited_flows(parts), _unlimited_voltages(parts)
    rated = int(lacks_loading_limit(parts.network).sum())
    if parts.settings["allow_line_limits"] and (rated or (len(flows) and flows.all())):
        remedy = f" default_max_loading_percent limits the {rated:,} with a rating." * bool(rated)
        message = f"Loading is not tested on {_share(flows, 'branches')}.{remedy}"
        yield CheckFinding("warning", "flow limits", message)
    if voltages.any():
        yield CheckFinding(
            "warning",
            "voltage limits",
            f"Voltage is not tested at {_share(voltages, 'buses')}. default_min_vm_pu and "
            "default_max_vm_pu limit every bus that states no limit.",
        )
    if idle := _already_open(parts):
        rest = len(parts.studied) - len(idle)
        yield CheckFinding(
            "warning",
            "contingencies",
            f"These are open already, so their loss tests next to nothing: {list_some(idle)}."
            + " No other contingency is studied." * (not rest),
        )


def _unlimited_flows(parts: Parts) -> pd.Series:
    branches = parts.network.branches
    unlimited = np.isinf(branches["max_loading_percent"]) | (
        not parts.settings["allow_line_limits"]
    )
    return unlimited[branches["kind"].isin(["line", "transformer"]) | _is_rated(parts)]


def _is_rated(parts: Parts) -> pd.Series:
    network = parts.network
    return lacks_loading_limit(network) | np.isfinite(network.branches["max_loading_percent"])


def _unlimited_voltages(parts: Parts) -> pd.Series:
    """By bus: on either side, nothing but the range that rules out collapse bounds it."""
    nodes = parts.network.nodes
    is_open = (nodes["min_vm_pu"] <= OPEN_RANGE[0]) | (nodes["max_vm_pu"] >= OPEN_RANGE[1])
    is_open &= nodes["held_vm_pu"].isna() & ~nodes["slack_holds"]
    return parts.network.buses["node"].map(is_open)


def _already_open(parts: Parts) -> list[str]:
    """The contingencies that take only branches with an open switch at one end."""
    branches, auxiliary = parts.network.branches, parts.network.nodes["auxiliary"].to_numpy()
    is_open = np.zeros(len(branches), bool)
    for end in ("from", "to"):
        is_open |= auxiliary[branches[f"{end}_node"]] & (branches[f"{end}_bus"] >= 0).to_numpy()
    labels = set(branches.index[is_open])
    return [c.name for c in parts.studied if labels.issuperset(c.labels)]


def _share(chosen: pd.Series, noun: str) -> str:
    return f"{chosen.sum():,} of {len(chosen):,} {noun}"
