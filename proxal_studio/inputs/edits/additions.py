"""Edits that add a unit, a load or a shunt at a bus."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...network import Network, tables
from ...network.tables import OPEN_RANGE, REGULATED_RANGE, make_table, stack_tables
from .actions import BATTERY_HOURS, GENERATOR_Q_SHARE, Edit


def node_of(network: Network, bus: int) -> int:
    if bus not in network.buses.index:
        raise InputError(f"bus {bus} is {network.inactive.at[f'bus {bus}', 'reason']}.")
    return int(network.buses["node"][bus])


def identity(edit: Edit) -> dict[str, Any]:
    table, number = edit["label"].split()
    return {"table": table, "number": int(number), "name": edit.get("name", "")}


def battery_mwh(edit: Edit) -> float:
    return float(edit.get("max_e_mwh", BATTERY_HOURS * edit["max_p_mw"]))


def add_battery(network: Network, edit: Edit) -> Network:
    capacity, efficiency = battery_mwh(edit), edit["efficiency_percent"] / 100
    energy = capacity * edit["soc_percent"] / 100
    return _with_unit(
        network,
        edit,
        edit["max_q_mvar"],
        sign=-1,
        min_p_mw=-edit["max_p_mw"],
        ramp_mw_per_min=np.inf,
        min_e_mwh=0.0,
        max_e_mwh=capacity,
        initial_e_mwh=energy,
        final_e_mwh=energy,
        charge_efficiency=efficiency,
        discharge_efficiency=efficiency,
    )


def add_farm(network: Network, edit: Edit) -> Network:
    """It keeps no reserve, so it takes no part in frequency control."""
    own = {"p_mw": edit["max_p_mw"], "cp1": edit["cp1"], "ramp_mw_per_min": np.inf, "droop": 0.0}
    return _with_unit(network, edit, edit["max_q_mvar"], min_p_mw=0.0, **own)


def add_generator(network: Network, edit: Edit) -> Network:
    if edit["min_p_mw"] > edit["max_p_mw"]:
        raise InputError("min_p_mw is above max_p_mw.")
    node, units = node_of(network, edit["bus"]), network.units
    beside = units["vm_pu"][(units["node"] == node) & units["controls_voltage"]].dropna()
    return _with_unit(
        network,
        edit,
        edit.get("max_q_mvar", GENERATOR_Q_SHARE * edit["max_p_mw"]),
        controls_voltage=True,
        vm_pu=next(iter(beside), network.nodes["vm_start"][node]),
        p_mw=edit["min_p_mw"],
        **{key: edit[key] for key in ("min_p_mw", "cp1", "cp2")},
    )


def add_load(network: Network, edit: Edit) -> Network:
    node, fixed = node_of(network, edit["bus"]), network.injections
    # As in runpp, the fixed powers at one of a net's buses share their voltage dependence.
    beside = fixed[(fixed["node"] == node) & network.conventions.source_is_net]
    shares = beside.filter(like="_share_").iloc[0].to_dict() if len(beside) else {}
    powers = {key: edit[key] for key in ("bus", "p_mw", "q_mvar")}
    row = make_table(
        tables.INJECTIONS, [edit["label"]], **identity(edit), node=node, **powers, **shares
    )
    return replace(network, injections=stack_tables(tables.INJECTIONS, [fixed, row]))


def add_shunt(network: Network, edit: Edit) -> Network:
    shunt = network.nodes["shunt"].to_numpy(copy=True)
    shunt[node_of(network, edit["bus"])] -= 1j * edit["b_mvar"] / network.base_mva
    return replace(network, nodes=network.nodes.assign(shunt=shunt))


def _with_unit(network: Network, edit: Edit, q_mvar: float, **columns: Any) -> Network:
    node = node_of(network, edit["bus"])
    row = make_table(
        tables.UNITS,
        [edit["label"]],
        **identity(edit),
        element=edit["label"],
        bus=edit["bus"],
        node=node,
        max_p_mw=edit["max_p_mw"],
        rated_mw=edit["max_p_mw"],
        min_q_mvar=0.0 - q_mvar,
        max_q_mvar=q_mvar,
        **columns,
    )
    network = replace(network, units=stack_tables(tables.UNITS, [network.units, row]))
    return _regulated(network, node) if q_mvar else network


def _regulated(network: Network, node: int) -> Network:
    """A bus with no limits gets those that a reader assumes where a unit sets the voltage."""
    nodes, buses = network.nodes.copy(), network.buses[network.buses["node"] == node]
    start = nodes["vm_start"][node]
    for side, (column, wider) in enumerate((("min_vm_pu", min), ("max_vm_pu", max))):
        if buses[column].isna().all() and nodes[column][node] == OPEN_RANGE[side]:
            nodes.loc[node, column] = wider(REGULATED_RANGE[side], start)
    return replace(network, nodes=nodes)
