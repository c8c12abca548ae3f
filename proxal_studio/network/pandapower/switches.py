"""Switches without an impedance. One that a study opens at times is given a very small one."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .. import tables
from ..model import Network
from ..tables import OPEN_RANGE, make_table, stack_tables
from .reading import Reading

IMPEDANCE = 1e-5  # per unit
_TABLES = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}


def ideal_switches(reading: Reading) -> pd.DataFrame:
    switches, is_branch = reading.elements("switch"), reading.circuit.switch_is_branch
    targets = zip(switches.texts("et"), switches.values("element"), strict=True)
    table = make_table(
        tables.SWITCHES,
        switches.labels,
        **switches.identity(),
        bus=reading.placed(switches)["bus"],
        target=[f"{_TABLES.get(kind)} {number:.0f}" for kind, number in targets],
        closed=switches.flags("closed", True),
    )
    return table[~is_branch] if is_branch.any() else table


def set_switch(net: Mapping[str, Any], index: int, closed: bool, base_mva: float) -> None:
    """Between two buses, pandapower then takes it for a branch."""
    switches = net["switch"]
    switches.loc[index, "closed"] = closed
    if closed and switches.at[index, "et"] == "b" and not switches.at[index, "z_ohm"] > 0:
        kv = net["bus"].at[switches.at[index, "bus"], "vn_kv"]
        switches["z_ohm"] = switches["z_ohm"].astype(float)
        switches.loc[index, "z_ohm"] = IMPEDANCE * kv**2 / base_mva


def with_end_switches(network: Network, labels: Iterable[str]) -> Network:
    """Each that is at a branch's end becomes a branch too, between the bus and that end."""
    nodes, branches, inactive = network.nodes, network.branches.copy(), network.inactive
    for label, switch in network.switches[network.switches.index.isin(list(labels))].iterrows():
        own, bus = switch[["table", "number", "name"]].to_dict(), switch["bus"]
        at = (branches["element"] == switch["target"]).to_numpy()[:, None]
        ends = np.argwhere(at & (branches[["from_bus", "to_bus"]].to_numpy() == bus))
        if not len(ends):
            idle = make_table(tables.INACTIVE, [label], **own, reason="not supplied")
            inactive = stack_tables(tables.INACTIVE, [inactive, idle])
            continue
        row, end = branches.index[ends[0, 0]], ("from", "to")[ends[0, 1]]
        node, kv, inner = branches.at[row, f"{end}_node"], branches.at[row, f"{end}_kv"], len(nodes)
        point = make_table(
            tables.NODES,
            [inner],
            **nodes.loc[node, ["island", "vm_start", "va_start"]].to_dict(),
            **dict(zip(("min_vm_pu", "max_vm_pu"), OPEN_RANGE, strict=True)),
            label=f"{label} end",
            auxiliary=True,
        )
        y = 1 / (1j * IMPEDANCE)
        link = make_table(
            tables.BRANCHES,
            [label],
            **own,
            **{"yff": y, "ytt": y, "yft": -y, "ytf": -y, "from_kv": kv, "to_kv": kv},
            element=label,
            kind="switch",
            from_bus=bus,
            from_node=node,
            to_node=inner,
        )
        branches.at[row, f"{end}_node"] = inner
        nodes, branches = pd.concat([nodes, point]), pd.concat([branches, link])
    return replace(
        network, nodes=nodes, branches=branches, inactive=inactive[~inactive.index.duplicated()]
    )
