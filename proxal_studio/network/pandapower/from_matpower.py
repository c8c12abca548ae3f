"""A MATPOWER case as a pandapower net with the same equations.

Buses keep their numbers, and gens, lines, trafos and dclines have their rows' as index.
"""

from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from ..matpower.case import Case
from ..matpower.files import load_case
from ..model import Network

# pandapower needs a nominal voltage, though none of the per-unit values depends on it.
_STAND_IN_KV = 100.0


def net_from_case(network: Network) -> Any:
    """What is in service and supplied, with its limits but not its costs."""
    case = load_case(network.source, network.source_suffix, network.name)
    net = pp.create_empty_network(network.name, network.frequency_hz, network.base_mva)
    buses = network.buses
    stated_kv = buses["vn_kv"].notna().all()
    pp.create_buses(
        net,
        len(buses),
        vn_kv=buses["vn_kv"].to_numpy() if stated_kv else _STAND_IN_KV,
        index=buses.index,
        name=buses["name"].to_numpy(),
        min_vm_pu=buses["min_vm_pu"].to_numpy(),
        max_vm_pu=buses["max_vm_pu"].to_numpy(),
    )
    loads = network.injections.query("p_mw != 0 or q_mvar != 0")
    if len(loads):
        pp.create_loads(net, loads["bus"], 0.0, name=loads.index, index=loads["number"])
    shunt = network.nodes["shunt"].to_numpy()[buses["node"]] * network.base_mva
    _add_shunts(net, buses.index.to_numpy(), shunt, np.full(len(buses), "bus shunt"))
    is_line = network.branches["kind"] == "line"
    if is_line.any():
        _add_lines(net, case, network.branches[is_line])
    if not is_line.all():
        _add_transformers(net, case, network.branches[~is_line])
    _add_units(net, network)
    return net


def _add_shunts(net: Any, buses: np.ndarray, mva: np.ndarray, names: np.ndarray) -> None:
    if (used := mva != 0).any():
        kv = net.bus["vn_kv"][buses[used]].to_numpy()
        pp.create_shunts(net, buses[used], mva.imag[used], mva.real[used], kv, name=names[used])


def _add_lines(net: Any, case: Case, lines: pd.DataFrame) -> None:
    r, x, b = (case.branch[column][lines["number"] - 1] for column in ("BR_R", "BR_X", "BR_B"))
    kv = net.bus["vn_kv"][lines["from_bus"]].to_numpy()
    ohms = kv**2 / case.base_mva
    pp.create_lines_from_parameters(
        net,
        lines["from_bus"].to_numpy(),
        lines["to_bus"].to_numpy(),
        length_km=1.0,
        r_ohm_per_km=r * ohms,
        x_ohm_per_km=x * ohms,
        c_nf_per_km=1e9 * b / ohms / (2 * np.pi * net.f_hz),
        max_i_ka=lines["rated_from_mva"].to_numpy() / (np.sqrt(3) * kv),
        max_loading_percent=lines["max_loading_percent"].replace(np.inf, np.nan).to_numpy(),
        name=lines.index.to_numpy(),
        index=lines["number"].to_numpy(),
    )


def _add_transformers(net: Any, case: Case, trafos: pd.DataFrame) -> None:
    """MATPOWER's tap is at the from bus, so that is the hv side whichever voltage is higher."""
    columns = ("BR_R", "BR_X", "BR_B", "TAP", "SHIFT")
    r, x, b, tap, shift = (case.branch[column][trafos["number"] - 1] for column in columns)
    start, end = trafos["from_bus"].to_numpy(), trafos["to_bus"].to_numpy()
    ratio = np.where(tap == 0, 1.0, tap)
    rated = trafos["rated_from_mva"].replace(np.inf, case.base_mva).to_numpy()
    percent = 100 * rated / case.base_mva
    pp.create_transformers_from_parameters(
        net,
        start,
        end,
        sn_mva=rated,
        vn_hv_kv=ratio * net.bus["vn_kv"][start].to_numpy(),
        vn_lv_kv=net.bus["vn_kv"][end].to_numpy(),
        vkr_percent=r * percent,
        vk_percent=np.copysign(np.hypot(r, x), x) * percent,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=shift,
        max_loading_percent=trafos["max_loading_percent"].replace(np.inf, np.nan).to_numpy(),
        name=trafos.index.to_numpy(),
        index=trafos["number"].to_numpy(),
    )
    # A pandapower trafo cannot be capacitive, so its charging stands beside it.
    charging, names = -0.5j * b * case.base_mva, (trafos.index + " charging").to_numpy()
    _add_shunts(net, start, charging / ratio**2, names)
    _add_shunts(net, end, charging, names)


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
