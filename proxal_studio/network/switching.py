"""A network with some elements in another state of service than its source gives them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from .matpower.columns import CONSTANTS
from .matpower.convert import convert_case
from .matpower.files import load_case
from .model import Network
from .psse import files as psse

_NET_TABLES = ("gen", "sgen", "storage", "load", "ext_grid")


def can_switch(network: Network, label: str) -> bool:
    tables = _NET_TABLES if network.conventions.source_is_net else ("gen",)
    return label.partition(" ")[0] in tables or any(label == e.get("label") for e in network.edits)


def in_service_at_source(network: Network, label: str) -> bool:
    if label in network.switched:
        return not network.switched[label]
    reason = network.inactive["reason"].get(label)
    if network.conventions.source_is_net and label.startswith(("line ", "trafo")):  # by switches
        nodes = network.nodes["label"][network.nodes["auxiliary"]]
        is_open = nodes.str.fullmatch(f"{label}( [hml]v)? open end").any()
        return not is_open and reason not in ("out of service", "not supplied")
    return reason != "out of service"


def with_switched(network: Network, wanted: Mapping[str, bool]) -> Network:
    """Every element that `wanted` does not name is as the source has it.

    The source is converted again, since a unit may bring a cost, a slack or an island with it.
    A switch that is on becomes a branch, so that a period or a contingency can open it.
    """
    switched = {
        label: on
        for label, on in wanted.items()
        if label in network.switches.index or on != in_service_at_source(network, label)
    }
    if switched == network.switched:
        return network
    if network.conventions.source_is_net:
        converted = _switched_net(network, switched)
    elif network.source_suffix in (".m", ".mat"):
        converted = _switched_case(network, switched)
    else:
        converted = _switched_raw(network, switched)
    return replace(converted, name=network.name, source=network.source, switched=switched)


def _switched_net(network: Network, switched: dict[str, bool]) -> Network:
    from .pandapower.convert import convert_net
    from .pandapower.files import load_net, switch_net
    from .pandapower.switches import with_end_switches

    name, suffix = network.name, network.source_suffix
    net, findings = load_net(network.source, suffix, name)
    switch_net(net, switched)
    converted = convert_net(net, name, name, network.source, suffix)
    findings = [*findings, *converted.findings]
    converted = replace(converted, findings=tuple(findings), switches=network.switches)
    closed = (
        label for label, on in switched.items() if on and label not in converted.branches.index
    )
    return with_end_switches(converted, closed)


def _switched_case(network: Network, switched: dict[str, bool]) -> Network:
    case = load_case(network.source, network.source_suffix, network.name)
    for label, on in switched.items():
        table, row = label.split()
        status = CONSTANTS["GEN_STATUS" if table == "gen" else "BR_STATUS"]
        getattr(case, table).values[int(row) - 1, status - 1] = on
    with np.errstate(all="ignore"):
        return convert_case(case).finish(network.name, network.source, network.source_suffix)


def _switched_raw(network: Network, switched: dict[str, bool]) -> Network:
    return psse.read_files(psse.source_files(network), Path(), network.name, switched)
