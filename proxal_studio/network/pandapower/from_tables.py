"""A pandapower net with the same equations as a network that came from another format.

Buses keep their numbers, and other elements have their rows in the source as index.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from ..model import Network
from ..state import SolvedState

# pandapower needs a nominal voltage, though none of the per-unit values depends on it.
_STAND_IN_KV = 100.0
# What is left of an admittance by rounding alone, as a share of the series one.
_ROUNDING = 1e-13


def net_from_tables(network: Network) -> Any:
    """What is in service and supplied, with its limits but not its costs."""
    net = pp.create_empty_network(network.name, network.frequency_hz, network.base_mva)
    bus_of = _add_buses(net, network)
    shunt = network.nodes["shunt"].to_numpy() * network.base_mva
    _add_shunts(net, bus_of, shunt, np.full(len(bus_of), "bus shunt"))
    branches = exported_branches(network)
    branches["from_bus"], branches["to_bus"] = bus_of[branches[["from_node", "to_node"]].T]
    tap = branches["ratio"] * np.exp(1j * np.radians(branches["shift_degree"]))
    branches["series"] = -branches["ytf"] * tap
    for end, own, ratio in (("from", "yff", branches["ratio"]), ("to", "ytt", 1.0)):
        branches[f"{end}_shunt"] = branches[own] - branches["series"] / ratio**2
    is_line = branches["table"] == "line"
    branches["charging"] = 1j * is_line * np.imag(branches[["from_shunt", "to_shunt"]]).mean(axis=1)
    if is_line.any():
        _add_lines(net, branches[is_line])
    if not is_line.all():
        _add_transformers(net, branches[~is_line])
    # What pandapower's branch cannot hold, such as a trafo's charging, stands beside it.
    for end in ("from", "to"):
        rest = (branches[f"{end}_shunt"] - branches["charging"]).to_numpy().conj()
        rest[abs(rest) < _ROUNDING * abs(branches["series"])] = 0
        names = (branches.index + " charging").to_numpy()
        _add_shunts(net, branches[f"{end}_bus"].to_numpy(), rest * network.base_mva, names)
    _add_injections(net, network)
    _add_units(net, network)
    return net


def exported_branches(network: Network) -> pd.DataFrame:
    """The branches with their table and index in the net. A row that is taken gets a new index."""
    table = np.where(network.branches["kind"] == "transformer", "trafo", "line")
    branches = network.branches.assign(table=table)
    taken = branches.duplicated(["table", "number"])
    branches["number"] = branches["number"].mask(taken, branches["number"].max() + taken.cumsum())
    return branches


def with_pooled_shares(network: Network, state: SolvedState) -> tuple[Network, SolvedState]:
    """runpp has one voltage dependence for a bus, so its loads get their weighted mean.

    Where runpp would refuse that, they are constant at what they draw in this state.
    """
    fixed, powers = network.injections.copy(), {}
    node, sign = fixed["node"].to_numpy(), fixed["sign"].to_numpy()
    has_load = np.isin(node, node[fixed["is_load"]])
    for kind, name in (("p", "injection_p_mw"), ("q", "injection_q_mvar")):
        columns, power = [f"current_share_{kind}", f"impedance_share_{kind}"], getattr(state, name)
        own = fixed[columns].to_numpy().T
        with np.errstate(all="ignore"):
            parts = [np.bincount(node, sign * power * share)[node] for share in (1, *own)]
            pooled = np.array(parts[1:]) / parts[0]
            usable = has_load & np.isfinite(pooled).all(axis=0) & (pooled.sum(axis=0) < 1 - 1e-9)
        vm = state.vm[node]
        drawn = power * (1 + own[0] * (vm - 1) + own[1] * (vm**2 - 1))
        fixed[columns], powers[name] = np.where(usable, pooled, 0).T, np.where(usable, power, drawn)
    return replace(network, injections=fixed), replace(state, **powers)


def _add_buses(net: Any, network: Network) -> np.ndarray:
    """Each node's bus. Star points are numbered after the network's own."""
    buses, inner = network.buses, network.nodes[network.nodes["auxiliary"]]
    numbers = buses.index.max() + 1 + np.arange(len(inner))
    stars = pd.DataFrame({"name": inner["label"], "node": inner.index, "vn_kv": _STAND_IN_KV})
    buses = pd.concat([buses, stars.set_axis(numbers)]) if len(inner) else buses
    pp.create_buses(
        net,
        len(buses),
        vn_kv=buses["vn_kv"].to_numpy() if buses["vn_kv"].notna().all() else _STAND_IN_KV,
        index=buses.index,
        name=buses["name"].to_numpy(),
        min_vm_pu=buses["min_vm_pu"].to_numpy(),
        max_vm_pu=buses["max_vm_pu"].to_numpy(),
    )
    return buses.index.to_numpy()[np.argsort(buses["node"].to_numpy())]


def _add_shunts(net: Any, buses: np.ndarray, mva: np.ndarray, names: np.ndarray) -> None:
    if (used := mva != 0).any():
        kv = net.bus["vn_kv"][buses[used]].to_numpy()
        pp.create_shunts(net, buses[used], mva.imag[used], mva.real[used], kv, name=names[used])


def _common_columns(branches: pd.DataFrame) -> dict[str, Any]:
    return {
        "max_loading_percent": branches["max_loading_percent"].replace(np.inf, np.nan).to_numpy(),
        "name": branches.index.to_numpy(),
        "index": branches["number"].to_numpy(),
    }


def _add_lines(net: Any, lines: pd.DataFrame) -> None:
    kv = net.bus["vn_kv"][lines["from_bus"]].to_numpy()
    ohms = kv**2 / net.sn_mva
    impedance = ohms / lines["series"].to_numpy()
    pp.create_lines_from_parameters(
        net,
        lines["from_bus"].to_numpy(),
        lines["to_bus"].to_numpy(),
        length_km=1.0,
        r_ohm_per_km=impedance.real,
        x_ohm_per_km=impedance.imag,
        c_nf_per_km=1e9 * 2 * lines["charging"].to_numpy().imag / ohms / (2 * np.pi * net.f_hz),
        max_i_ka=lines["rated_from_mva"].to_numpy() / (np.sqrt(3) * kv),
        **_common_columns(lines),
    )


def _add_transformers(net: Any, trafos: pd.DataFrame) -> None:
    """The tap is at the from bus, so that is the hv side whichever voltage is higher."""
    start, end = trafos["from_bus"].to_numpy(), trafos["to_bus"].to_numpy()
    rated = trafos["rated_from_mva"].replace(np.inf, net.sn_mva).to_numpy()
    percent = 100 * rated / net.sn_mva / trafos["series"].to_numpy()
    pp.create_transformers_from_parameters(
        net,
        start,
        end,
        sn_mva=rated,
        vn_hv_kv=trafos["ratio"].to_numpy() * net.bus["vn_kv"][start].to_numpy(),
        vn_lv_kv=net.bus["vn_kv"][end].to_numpy(),
        vkr_percent=percent.real,
        vk_percent=np.copysign(abs(percent), percent.imag),
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=trafos["shift_degree"].to_numpy(),
        **_common_columns(trafos),
    )


def _add_injections(net: Any, network: Network) -> None:
    """Their powers come with the state. A static generator that trips is among the units."""
    powered = network.injections.query("p_mw != 0 or q_mvar != 0")
    for table, create in (("load", pp.create_loads), ("sgen", pp.create_sgens)):
        for rows in (part[part["table"] == table] for part in (powered, network.units)):
            if len(rows):
                create(net, rows["bus"], 0.0, name=rows.index, index=rows["number"])


def _add_units(net: Any, network: Network) -> None:
    gens = network.units[network.units["table"] == "gen"]
    limits = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
    pp.create_gens(
        net,
        gens["bus"].to_numpy(),
        gens["p_mw"].to_numpy(),
        name=gens.index.to_numpy(),
        index=gens["number"].to_numpy(),
        **{limit: gens[limit].to_numpy() for limit in limits},
    )
    for element, line in network.dc_lines.iterrows():
        start, end = (network.units.loc[f"{element} {side}"] for side in ("from", "to"))
        losses = 100 * (1 - line["efficiency"]), line["loss_mw"]
        pp.create_dcline(
            net, start["bus"], end["bus"], 0.0, *losses, 1.0, 1.0, int(start["number"]), element
        )
