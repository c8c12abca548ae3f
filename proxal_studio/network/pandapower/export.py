"""Writing a solved state into a new pandapower net."""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.results import reset_results

from ..model import Network
from ..state import SolvedState
from ..topology import islands
from .circuit import chosen_options
from .edited import make_edits
from .files import load_net, switch_net
from .from_tables import exported_branches, net_from_tables, with_pooled_shares
from .guard import quietly
from .injections import FLEXIBLE, SHARE_COLUMNS
from .positions import set_positions, with_positions

_LIMITS = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
_LEAST_LOAD = 1e-8  # per unit; an interior-point method leaves less at every bus


def export_state(network: Network, state: SolvedState) -> Any:
    with quietly():
        if network.conventions.source_is_net:
            net = load_net(network.source, network.source_suffix, network.name)[0]
            switch_net(net, network.switched)
        else:
            network, state = with_pooled_shares(with_positions(network, state), state)
            net = net_from_tables(network)
        make_edits(net, network)
        # The other options would move set points, or start from results that are gone.
        net.user_pf_options = chosen_options(net)
        reset_results(net)
        net.converged = net.OPF_converged = False
        units = network.units.assign(
            p_mw=state.unit_p_mw,
            q_mvar=state.unit_q_mvar,
            on=state.unit_on,
            vm_pu=state.vm[network.units["node"]],
            va_degree=np.degrees(state.va[network.units["node"]]),
        )
        set_positions(net, network, state)
        _set_injections(net, network, state)
        added = _add_loads(net, network, state)
        factors = _voltage_factors(net, network, state)
        for rows in (units, *added):
            _set_units(net, rows, factors)
        _set_limits(net, units, state)
        _set_dc_lines(net, network, units)
        _set_outages(net, network, state, units)
        _give_islands_a_slack(net, network, state, units)
    return net


def _write(net: Any, table: str, rows: pd.DataFrame, **columns: Any) -> None:
    for column, values in columns.items() if len(rows) else ():
        if np.asarray(values).dtype.kind == "f" and column in net[table]:
            net[table][column] = net[table][column].astype(float)
        net[table].loc[rows["number"], column] = values if np.isscalar(values) else list(values)


def _set_injections(net: Any, network: Network, state: SolvedState) -> None:
    fixed = network.injections.assign(p=state.injection_p_mw, q=state.injection_q_mvar)
    for table, rows in fixed.groupby("table"):
        if table in FLEXIBLE:
            rows = rows[rows["number"].isin(net[table].index) | (rows["p"] != 0) | (rows["q"] != 0)]
            new = rows[~rows["number"].isin(net[table].index)]  # a MATPOWER bus that had no load
            if len(new):
                pp.create_loads(net, new["bus"], 0.0, name=new.index, index=new["number"])
            _write(net, str(table), rows, p_mw=rows["p"], q_mvar=rows["q"], scaling=1.0)
        elif table in ("ward", "xward"):
            _write(net, str(table), rows, ps_mw=rows["p"], qs_mvar=rows["q"])
        else:
            _scale_or_replace(net, str(table), rows)


def _add_loads(net: Any, network: Network, state: SolvedState) -> list[pd.DataFrame]:
    """They are returned as units, whose powers are then set for the bus's voltage dependence."""
    added, buses = [], network.buses.drop_duplicates("node")
    for name, by_node in state.added_loads.items():
        rows = buses[abs(by_node[buses["node"]]) > _LEAST_LOAD * network.base_mva]
        if len(rows):
            number, mva = pp.create_loads(net, rows.index, 0.0, name=name), by_node[rows["node"]]
            own = {"table": "load", "number": number, "sign": -1, "on": True}
            added.append(rows.assign(**own, p_mw=-mva.real, q_mvar=-mva.imag))
    return added


def _set_limits(net: Any, units: pd.DataFrame, state: SolvedState) -> None:
    """The study's own in this period, for those units whose limits a power flow can enforce."""
    if state.unit_limits is None:
        return
    limits = np.where(np.isfinite(state.unit_limits), state.unit_limits, np.nan)
    units = units.assign(**dict(zip(_LIMITS, limits, strict=True)))
    for table in ("gen", "ext_grid"):
        rows = units[units["table"] == table]
        _write(net, table, rows, **{limit: rows[limit] for limit in _LIMITS})
    for end in ("from", "to"):
        rows = units[(units["table"] == "dcline") & units.index.str.endswith(end)]
        _write(
            net,
            "dcline",
            rows,
            **{f"{s}_q_{end}_mvar": rows[f"{s}_q_mvar"] for s in ("min", "max")},
        )


def _scale_or_replace(net: Any, table: str, rows: pd.DataFrame) -> None:
    """Motors and asymmetric elements have no P and Q to set, so a change of ratio needs a load."""
    before, after = rows["p_mw"] + 1j * rows["q_mvar"], rows["p"] + 1j * rows["q"]
    factor = np.nan_to_num((after / before).to_numpy().real, nan=1.0, posinf=1.0, neginf=1.0)
    scales = np.isclose(factor * before, after, rtol=1e-12, atol=0) & (factor >= 0)
    _write(net, table, rows[scales], scaling=(rows["scaling"] * factor)[scales])
    _write(net, table, rows[~scales], in_service=False)
    for label, row in rows[~scales].iterrows():
        pp.create_load(
            net, row["bus"], -row["sign"] * row["p"], -row["sign"] * row["q"], name=label
        )


def _voltage_factors(net: Any, network: Network, state: SolvedState) -> pd.DataFrame:
    """What runpp will multiply each node's loads and static generators by.

    It takes the mean shares of a bus's loads, so they are all given the ones that were solved with.
    """
    shares = network.injections.groupby("node")[list(SHARE_COLUMNS)].first()
    shares = shares.reindex(network.nodes.index, fill_value=0.0)
    if chosen_options(net).get("voltage_depend_loads", True):
        loads = net.load[net.load["bus"].isin(network.buses.index)]
        at_loads = shares.loc[network.buses["node"][loads["bus"]]]
        for ours, theirs in SHARE_COLUMNS.items():
            net.load.loc[loads.index, theirs] = 100 * at_loads[ours].to_numpy()
    return pd.DataFrame(
        {
            kind: 1
            + shares[f"current_share_{kind}"] * (state.vm - 1)
            + shares[f"impedance_share_{kind}"] * (state.vm**2 - 1)
            for kind in "pq"
        }
    )


def _set_units(net: Any, units: pd.DataFrame, factors: pd.DataFrame) -> None:
    for table, rows in units[units["on"]].groupby("table"):
        if table == "ext_grid":
            _write(net, "ext_grid", rows, vm_pu=rows["vm_pu"], va_degree=rows["va_degree"])
        elif table == "gen":
            slack = _can_be_slack(rows)
            _write(
                net, "gen", rows, p_mw=rows["p_mw"], vm_pu=rows["vm_pu"], scaling=1.0, slack=slack
            )
        elif table in FLEXIBLE:
            p_factor, q_factor = factors.loc[rows["node"]].to_numpy().T
            p_mw, q_mvar = rows["p_mw"] / p_factor, rows["q_mvar"] / q_factor
            own = {"p_mw": rows["sign"] * p_mw, "q_mvar": rows["sign"] * q_mvar}
            _write(net, str(table), rows, **own, scaling=1.0)


def _can_be_slack(units: pd.DataFrame) -> pd.Series:
    """runpp puts a slack gen at an angle of zero."""
    at_zero = units["slack"] & (units["table"] == "gen") & (units["va_degree"].abs() < 1e-9)
    return (units["table"] == "ext_grid") | at_zero


def _set_dc_lines(net: Any, network: Network, units: pd.DataFrame) -> None:
    for element, line in network.dc_lines.iterrows():
        start, end = units.loc[f"{element} from"], units.loc[f"{element} to"]
        if not (start["on"] and end["on"]):
            continue
        forward = units.index[int(line["sending"])] == start.name
        sent, number = -(start if forward else end)["p_mw"], start["number"]
        if line["two_way"] or sent < -1e-6:  # near zero, both ends draw a part of the loss
            forward, sent = start["p_mw"] <= end["p_mw"], -min(start["p_mw"], end["p_mw"])
            loss = -start["p_mw"] - end["p_mw"]
            net.dcline.loc[number, ["loss_percent", "loss_mw"]] = 0.0, loss
        p_mw = max(sent, 1e-12) * (1 if forward else -1)  # only the sign gives the direction
        set_points = p_mw, start["vm_pu"], end["vm_pu"]
        net.dcline.loc[number, ["p_mw", "vm_from_pu", "vm_to_pu"]] = set_points
    cut_off = network.inactive[network.inactive["table"] == "dcline"]
    _write(net, "dcline", cut_off[cut_off["number"].isin(net.dcline.index)], in_service=False)


def _set_outages(net: Any, network: Network, state: SolvedState, units: pd.DataFrame) -> None:
    branches = network.branches.assign(share=state.branch_share)
    if not network.conventions.source_is_net:
        branches = exported_branches(network).assign(share=state.branch_share)
        charging = [f"{label} charging" for label in branches.index[branches["share"] == 0]]
        net.shunt.loc[net.shunt["name"].isin(charging), "in_service"] = False
    for table, rows in branches[branches["share"] < 1].groupby("table"):
        out, fewer = rows[rows["share"] == 0], rows[rows["share"] > 0]
        _write(net, str(table), out, **{"closed" if table == "switch" else "in_service": False})
        left = (fewer["parallel"] * fewer["share"]).round().astype(int)
        _write(net, str(table), fewer, parallel=left)
    for table, rows in units[~units["on"] & (units["table"] != "shunt")].groupby("table"):
        _write(net, str(table), rows, in_service=False)
    # An outage takes away an xward's source, but the model keeps its fixed part.
    for number in units["number"][~units["on"] & (units["table"] == "xward")]:
        fixed_part = net.xward.loc[number, ["bus", "ps_mw", "qs_mvar", "pz_mw", "qz_mvar"]]
        pp.create_ward(net, **fixed_part, name=f"xward {number}")


def _give_islands_a_slack(
    net: Any, network: Network, state: SolvedState, units: pd.DataFrame
) -> None:
    """Where no slack is left, add one that sets the angle. The island is balanced without it."""
    live = network.branches[state.branch_share > 0]
    island = islands(len(network.nodes), live["from_node"], live["to_node"])
    running = units[
        units["on"] & state.node_on[units["node"]] & ~units["table"].isin(["xward", "shunt"])
    ]
    running = running.assign(island=island[running["node"]])
    lacking = running[~running["island"].isin(running["island"][_can_be_slack(running)])]
    by_preference = lacking.sort_values(["slack", "p_mw"], ascending=False)
    for _, unit in by_preference.drop_duplicates("island").iterrows():
        pp.create_ext_grid(net, unit["bus"], unit["vm_pu"], unit["va_degree"], name="reference")
