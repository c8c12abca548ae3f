"""A network with some units in another state of service than its source gives them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..errors import InputError
from .matpower.columns import CONSTANTS
from .matpower.convert import convert_case
from .matpower.files import load_case
from .model import Network

_NET_TABLES = ("gen", "sgen", "storage", "load", "ext_grid")


def can_switch(network: Network, label: str) -> bool:
    tables = _NET_TABLES if network.conventions.source_is_net else ("gen",)
    return label.partition(" ")[0] in tables


def in_service_at_source(network: Network, label: str) -> bool:
    if label in network.switched:
        return not network.switched[label]
    return network.inactive["reason"].get(label) != "out of service"


def with_switched(network: Network, wanted: Mapping[str, bool]) -> Network:
    """Every unit that `wanted` does not name is as the source has it.

    The source is converted again, since a unit may bring a cost, a slack or an island with it.
    """
    switched = {
        label: on for label, on in wanted.items() if on != in_service_at_source(network, label)
    }
    if switched == network.switched:
        return network
    name, source, suffix = network.name, network.source, network.source_suffix
    places = [(label.split()[0], int(label.split()[1]), on) for label, on in switched.items()]
    if network.conventions.source_is_net:
        from .pandapower.convert import convert_net
        from .pandapower.files import load_net

        net, findings = load_net(source, suffix, name)
        for table, index, on in places:
            net[table].loc[index, "in_service"] = on
        converted = convert_net(net, name, name, source, suffix)
        return replace(converted, findings=(*findings, *converted.findings), switched=switched)
    if suffix not in (".m", ".mat"):
        raise InputError(f"Units cannot be switched in a {suffix} file. Edit their status there.")
    case = load_case(source, suffix, name)
    for _, row, on in places:
        case.gen.values[row - 1, CONSTANTS["GEN_STATUS"] - 1] = on
    with np.errstate(all="ignore"):
        return replace(convert_case(case).finish(name, source, suffix), switched=switched)
