"""The solver's arrays, from a network's tables."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..solver.data.problem import Branches, Buses, Complexes, Demand, Floats
from ..solver.data.sparse import ByContingency
from .model import Network

_PERIODS_AT_ONCE = 2048


def solver_buses(
    network: Network, free_slack_voltage: bool | None = None, emergency_margin: float = 0.0
) -> Buses:
    """True frees every slack's voltage, False holds it, and None does as the source says."""
    nodes = network.nodes
    holds = nodes["slack_holds"] if free_slack_voltage is None else not free_slack_voltage
    slack = np.where(holds, nodes["slack_vm_pu"], np.nan)
    held = np.where(np.isnan(slack), nodes["held_vm_pu"], slack)
    low = np.where(np.isnan(held), nodes["min_vm_pu"], held)
    high = np.where(np.isnan(held), nodes["max_vm_pu"], held)
    start = np.clip(nodes["vm_start"].to_numpy(), low, high)
    va, least, most = (nodes[c].to_numpy(copy=True) for c in ("va_start", "min_vm_pu", "max_vm_pu"))
    internal = ~np.isin(np.arange(len(nodes)), network.buses["node"])
    stated = (nodes[f"emergency_{side}_vm_pu"].to_numpy() for side in ("min", "max"))
    widened = (np.maximum(least - emergency_margin, 0), most + emergency_margin)
    after = (
        np.where(np.isnan(own), other, own) for own, other in zip(stated, widened, strict=True)
    )
    return Buses(low, high, start, va, least, most, internal, *after)


def released_nodes(
    network: Network, unit_on: ByContingency, free_slack_voltage: bool | None = None
) -> ByContingency:
    """(K, B) from (K, G): where every unit that holds the voltage is out."""
    units = network.units
    holds = units["holds_voltage"].to_numpy()
    if free_slack_voltage is not None:
        holds = np.where(units["slack"], not free_slack_voltage, holds)
    node = units["node"].to_numpy()[holds]
    has_holder = np.bincount(node, minlength=len(network.nodes)) > 0
    return ByContingency.of(
        has_holder & (np.bincount(node, on[holds], len(has_holder)) == 0) for on in unit_on
    )


def solver_branches(
    network: Network,
    limit_current: bool | None = None,
    emergency_factor: float = 1.0,
    stated_emergency: bool | None = None,
) -> Branches:
    """With None, the quantity limited and the use of emergency ratings are the source's own.

    `emergency_factor` raises the limit after an outage wherever no stated one is used.
    """
    table = network.branches
    rated = table[["rated_from_mva", "rated_to_mva"]].to_numpy() / (100 * network.base_mva)
    normal = table["max_loading_percent"]
    emergency = normal * emergency_factor
    if network.conventions.uses_emergency_ratings if stated_emergency is None else stated_emergency:
        emergency = table["emergency_loading_percent"].fillna(emergency)
    on_current = table["limits_current"].to_numpy(bool)
    copied = ("from_node", "to_node", "yff", "yft", "ytf", "ytt")
    from_bus, to_bus, yff, yft, ytf, ytt = (table[c].to_numpy(copy=True) for c in copied)
    return Branches(
        from_bus=from_bus,
        to_bus=to_bus,
        yff=yff,
        yft=yft,
        ytf=ytf,
        ytt=ytt,
        rating=np.ascontiguousarray(rated * normal.to_numpy()[:, None]),
        emergency_rating=np.ascontiguousarray(rated * emergency.to_numpy()[:, None]),
        angle_min=np.radians(table["min_angle_degree"].to_numpy()),
        angle_max=np.radians(table["max_angle_degree"].to_numpy()),
        limit_current=on_current if limit_current is None else np.full(len(table), limit_current),
        rated=np.ascontiguousarray(100 * rated),
    )


def solver_demand(network: Network, p_mw: Floats, q_mvar: Floats, by_part: bool = False) -> Demand:
    """Demand with shunts, from each injection's power by period: (T, injections), own sign."""
    table = network.injections
    consumption = -table["sign"].to_numpy() / network.base_mva
    at_node = csr_array(
        (consumption, (np.arange(len(table)), table["node"].to_numpy())),
        shape=(len(table), len(network.nodes)),
    )
    shape = len(p_mw), len(network.nodes)

    def by_node(share_p: np.ndarray, share_q: np.ndarray) -> Complexes:
        total = np.empty(shape, complex)
        for first in range(0, len(total), _PERIODS_AT_ONCE):
            rows = slice(first, first + _PERIODS_AT_ONCE)
            p, q = (np.broadcast_to(share, p_mw.shape)[rows] for share in (share_p, share_q))
            total[rows] = (p_mw[rows] * p + 1j * q_mvar[rows] * q) @ at_node
        return total

    def part(share_p: np.ndarray, share_q: np.ndarray, fixed: Complexes | complex) -> Complexes:
        """Over a long horizon, a part that never changes takes the memory of one period."""
        if shape[0] > _PERIODS_AT_ONCE and not (share_p.any() or share_q.any()):
            return np.broadcast_to(fixed + np.zeros(shape[1], complex), shape)
        return by_node(share_p, share_q) + fixed

    shares = ("current_share_p", "current_share_q", "impedance_share_p", "impedance_share_q")
    ip, iq, zp, zq = (table[column].to_numpy() for column in shares)
    demand = Demand(
        power=by_node(1 - ip - zp, 1 - iq - zq),
        current=part(ip, iq, 0),
        impedance=part(zp, zq, network.nodes["shunt"].to_numpy()),
    )
    if not by_part:
        return demand
    consumes = p_mw * consumption > 0
    is_load = consumes & table["is_load"].to_numpy()
    return replace(
        demand, load=by_node(is_load, is_load), generation=-by_node(~consumes, 0 * iq).real
    )
