"""A study's edits, made again in the pandapower net that is exported."""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.toolbox import drop_elements

from ..model import Network

_SWITCHED_BY = {"switch": "closed"}


def make_edits(net: Any, network: Network) -> None:
    """A net that was built from the tables lacks only the batteries."""
    if (before := network.unedited) is None:
        return
    units = network.units[network.added(network.units)]
    for label, unit in units.iterrows():
        if unit["number"] not in net[unit["table"]].index:
            _add_unit(net, str(label), unit)
    if not network.conventions.source_is_net:
        return
    for label, load in network.injections[network.added(network.injections)].iterrows():
        pp.create_load(net, load["bus"], 0.0, name=load["name"] or label, index=load["number"])
    for label, line in network.branches[network.added(network.branches)].iterrows():
        _add_line(net, str(label), line, network.base_mva)
    for edit in network.edits:
        if edit["action"] == "add_shunt" and edit["bus"] in network.buses.index:
            pp.create_shunt(net, edit["bus"], -edit["b_mvar"], name="added shunt")
        for column in {"min_vm_pu", "max_vm_pu"} & edit.keys():
            net.bus.loc[network.buses.index, column] = network.buses[column]
    _set_ratings(net, network.branches, before.branches)
    _take_out(net, network.inactive)


def _add_unit(net: Any, label: str, unit: pd.Series) -> None:
    table, bus, number = unit["table"], unit["bus"], unit["number"]
    own = {f"{side}_{power}": unit[f"{side}_{power}"] for side in ("min", "max")
           for power in ("p_mw", "q_mvar")}  # fmt: skip
    own |= {"name": unit["name"] or label, "index": number}
    if table != "gen" or "controllable" in net.gen:  # without the column, every gen is
        own["controllable"] = True
    if table == "storage":
        share = unit["initial_e_mwh"] / (unit["max_e_mwh"] or 1.0)
        own |= {column: unit[column] for column in ("charge_efficiency", "discharge_efficiency")}
        own |= {"max_e_mwh": unit["max_e_mwh"], "soc_percent": 100 * share}
    getattr(pp, f"create_{table}")(net, bus, 0.0, **own)
    if len(net.poly_cost) or len(net.pwl_cost):
        pp.create_poly_cost(net, number, table, unit["cp1"], cp2_eur_per_mw2=unit["cp2"])


def _add_line(net: Any, label: str, line: pd.Series, base_mva: float) -> None:
    ohms = line["from_kv"] ** 2 / base_mva
    impedance, shunt = -ohms / line["yft"], 2 * (line["yff"] + line["yft"]) / ohms
    limit = line["max_loading_percent"]
    pp.create_line_from_parameters(
        net,
        line["from_bus"],
        line["to_bus"],
        length_km=1.0,
        r_ohm_per_km=impedance.real,
        x_ohm_per_km=impedance.imag,
        c_nf_per_km=1e9 * shunt.imag / (2 * np.pi * net.f_hz),
        g_us_per_km=1e6 * shunt.real,
        max_i_ka=line["rated_from_mva"] / (np.sqrt(3) * line["from_kv"]),
        max_loading_percent=limit if limit < np.inf else np.nan,
        name=line["name"] or label,
        index=line["number"],
    )
    if "temperature_degree_celsius" in net.line:  # at which the resistance is as given
        net.line.loc[line["number"], ["temperature_degree_celsius", "alpha"]] = 20.0, 0.0


def _set_ratings(net: Any, branches: pd.DataFrame, before: pd.DataFrame) -> None:
    """Where the rating is also the impedance's base, the limit on loading moves in its place."""
    columns, common = ["rated_from_mva", "rated_to_mva"], branches.index.intersection(before.index)
    new, old = (table.loc[common, columns].min(axis=1) for table in (branches, before))
    changed = branches.loc[common].assign(factor=new / old)[new != old]
    for _, branch in changed.drop_duplicates("element").iterrows():
        table, number, limit = net[branch["table"]], branch["number"], branch["max_loading_percent"]
        ka = branch["rated_from_mva"] / (np.sqrt(3) * branch["from_kv"])
        if branch["table"] == "line":
            table.loc[number, "max_i_ka"] = ka / table.loc[number, ["df", "parallel"]].prod()
        elif branch["table"] == "switch":
            table.loc[number, "in_ka"] = ka
        elif branch["table"] == "trafo":
            table.loc[number, "df"] *= branch["factor"]
        else:
            limit *= branch["factor"]
        if limit < np.inf:
            table.loc[number, "max_loading_percent"] = limit


def _take_out(net: Any, inactive: pd.DataFrame) -> None:
    for table, number, reason in inactive[["table", "number", "reason"]].itertuples(False):
        if reason.startswith(("removed", "switched off")) and number in net[table].index:
            net[table].loc[number, _SWITCHED_BY.get(table, "in_service")] = False
            if reason.startswith("removed"):
                drop_elements(net, table, [number])
