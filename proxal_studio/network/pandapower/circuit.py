"""pandapower's own conversion to nodes and admittances. Only this module uses its internals."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.auxiliary import _init_runpp_options
from pandapower.build_branch import _calc_trafo3w_parameter, _calc_trafo_parameter
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus
from pandapower.pypower.makeYbus import branch_vectors

from ...errors import InputError
from ...solver.data.problem import Bools, Complexes, Floats, Ints
from .elements import Elements
from .guard import blaming_input

BUS_COLUMNS = {
    **dict.fromkeys(("line", "impedance", "dcline"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    **dict.fromkeys(("ext_grid", "gen", "sgen", "load", "motor", "storage", "switch"), ("bus",)),
    **dict.fromkeys(("shunt", "ward", "xward", "asymmetric_load", "asymmetric_sgen"), ("bus",)),
}
# Those of `user_pf_options` that change the equations, with runpp's defaults.
MODEL_OPTIONS = {
    "calculate_voltage_angles": True,
    "trafo_model": "t",
    "trafo3w_losses": "hv",
    "switch_rx_ratio": 2,
    "voltage_depend_loads": True,
    "consider_line_temperature": False,
    "neglect_open_switch_branches": False,
}
_LOOKUP_TABLES = ("characteristic", "trafo_characteristic_table", "shunt_characteristic_table")
_FLAGS = {"in_service": True, "closed": True, "slack": False}
_MAX_ITERATIONS = 30


@dataclass(frozen=True)
class EquivalentCircuit:
    """Nodes and two-ports, in per unit, whether in use or not."""

    bus_node: Ints  # by position in the bus table
    node_kv: Floats
    node_shunt: Complexes
    node_shares: Floats  # (nodes, 4): current and impedance shares of P, then of Q
    rows: Mapping[str, slice]  # each table's branches; trafo3w has all hv, then mv, then lv
    switch_is_branch: Bools
    ends: Ints  # (branches, 2)
    live: Bools
    admittance: Complexes  # (branches, 4): ff, ft, tf, tt; NaN for an impedance of zero
    shift: Floats  # radians
    voltage: Complexes | None  # by node, from the power flow, if that converges
    # A table's admittances, ratios and shifts in degrees, with its taps at the given positions.
    at_positions: Callable[[str, Floats], tuple[Complexes, Floats, Floats]]


def build_circuit(net: Mapping[str, Any], base_mva: float, where: str) -> EquivalentCircuit:
    with blaming_input(where, "convert this network"):
        work = _working_copy(net, base_mva, where)
        options = MODEL_OPTIONS | chosen_options(net)
        ppc = _convert(work, options)
        while _add_slack_behind_dc_line(work, ppc, Elements(net, "dcline", where)):
            ppc = _convert(work, options)
        converted = copy.copy(work)  # before the power flow numbers the nodes its own way
        converted._pd2ppc_lookups = copy.deepcopy(work._pd2ppc_lookups)
        bus, branch = ppc["bus"].real, ppc["branch"].real
        lookups = work._pd2ppc_lookups
        ends = branch[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(np.int64)
        bus_node = lookups["bus"][: len(work.bus)].astype(np.int64)
        return EquivalentCircuit(
            bus_node=bus_node,
            node_kv=bus[:, idx_bus.BASE_KV],
            node_shunt=(bus[:, idx_bus.GS] - 1j * bus[:, idx_bus.BS]) / base_mva,
            node_shares=bus[:, [idx_bus.CID_P, idx_bus.CZD_P, idx_bus.CID_Q, idx_bus.CZD_Q]],
            rows={table: slice(*span) for table, span in lookups["branch"].items()},
            switch_is_branch=np.asarray(work._impedance_bb_switches, bool),
            ends=ends,
            live=ppc["live"],
            admittance=_admittances(branch),
            shift=np.radians(branch[:, idx_brch.SHIFT]),
            voltage=_power_flow(work, options, bus_node, ends, len(bus)),
            at_positions=partial(_at_positions, converted, ppc),
        )


def chosen_options(net: Mapping[str, Any]) -> dict[str, Any]:
    stated = net.get("user_pf_options")
    stated = stated if isinstance(stated, dict) else {}
    return {name: value for name, value in stated.items() if name in MODEL_OPTIONS}


@cache
def empty_net() -> Any:
    """Creating one takes longer than converting a small network does."""
    return pp.create_empty_network(add_stdtypes=False)


def _working_copy(net: Mapping[str, Any], base_mva: float, where: str) -> Any:
    """The AC tables, with buses numbered from 0: pandapower allocates up to the largest index."""
    work = copy.deepcopy(empty_net())
    work.f_hz, work.sn_mva = float(net["f_hz"]), base_mva
    for table in ("bus", *BUS_COLUMNS):
        elements = Elements(net, table, where)
        if not len(elements):
            continue
        frame = elements.frame.copy()
        for column in BUS_COLUMNS.get(table, ()):
            frame[column] = elements.bus_rows(column)
        for column, dtype in work[table].dtypes.items():
            if column in _FLAGS:
                frame[column] = elements.flags(column, _FLAGS[column])
            elif column in frame and dtype == np.float64:
                frame[column] = elements.values(column)
        if table == "switch":
            frame["element"] = _switch_targets(net, elements)
        work[table] = frame.reset_index(drop=True)
    for table in _LOOKUP_TABLES:
        if isinstance(net.get(table), pd.DataFrame):
            work[table] = net[table].copy()
    if not (work.ext_grid["in_service"].any() or work.gen.eval("in_service & slack").any()):
        raise InputError(f"{where}: no ext_grid, and no gen with slack=True, is in service.")
    return work


def _switch_targets(net: Mapping[str, Any], switches: Elements) -> Ints:
    kind = np.array(switches.texts("et"))
    targets = switches.bus_rows("element", wanted=kind == "b")
    numbers = pd.Index(switches.values("element"))
    is_open = ~switches.flags("closed", True)
    for letter, table in (("l", "line"), ("t", "trafo"), ("t3", "trafo3w")):
        rows = net[table].index.get_indexer(numbers)
        switches.refuse((kind == letter) & is_open & (rows < 0), f"its {table} does not exist")
        targets = np.where(kind == letter, rows, targets)
    return targets


def _convert(work: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Convert with equal set points, since an OPF may have two that differ at one bus."""
    sources = work.gen, work.ext_grid
    work.gen = work.gen.assign(vm_pu=1.0)
    work.ext_grid = work.ext_grid.assign(vm_pu=1.0, va_degree=0.0)
    _init_runpp_options(
        work,
        algorithm="nr",
        init="flat",
        max_iteration=_MAX_ITERATIONS,
        tolerance_mva=1e-8,
        trafo_loading="current",
        enforce_p_lims=False,
        enforce_q_lims=False,
        check_connectivity=True,
        numba=False,
        lightsim2grid=False,
        **options,
    )
    ppc, internal = _pd2ppc(work)
    work.gen, work.ext_grid = sources
    return {**ppc, "live": internal["internal"]["branch_is"]}


def _add_slack_behind_dc_line(work: Any, ppc: Mapping[str, Any], lines: Elements) -> bool:
    """Energise one island that a DC line can feed, as pandapower converts only what is live."""
    dead = ppc["bus"].real[work._pd2ppc_lookups["bus"][: len(work.bus)], idx_bus.BUS_TYPE]
    dead = dead == idx_bus.NONE
    low, high = dc_line_range(lines)
    for end, other, delivers in (("to", "from", high > 0), ("from", "to", low < 0)):
        here, there = lines.bus_rows(f"{end}_bus"), lines.bus_rows(f"{other}_bus")
        feeds = lines.flags("in_service", True) & (low < high) & delivers
        feeds &= dead[here] & ~dead[there] & work.bus["in_service"].to_numpy()[here]
        for row in np.flatnonzero(feeds & ~np.isin(here, work.ext_grid["bus"]))[:1]:
            pp.create_ext_grid(work, here[row], lines.values(f"vm_{end}_pu", 1.0)[row])
            return True
    return False


def dc_line_range(lines: Elements) -> tuple[Floats, Floats]:
    """The least and most MW sent from the from bus, where negative power is sent from the to bus.

    A line runs the way of `p_mw`, as in runopp, and both ways if that is 0.
    """
    p_mw, most, least = lines.values("p_mw"), lines.limit("max_p_mw"), lines.limit("min_p_mw")
    fixed = np.isnan(most) | ~lines.flags("controllable", True)
    low, high = np.where(p_mw > 0, 0.0, -most), np.where(p_mw < 0, 0.0, most)
    low, high = np.where(np.isnan(least), low, least), np.where(np.isnan(least), high, most)
    return np.where(fixed, p_mw, low), np.where(fixed, p_mw, high)


def _at_positions(
    work: Any, ppc: Mapping[str, Any], table: str, position: Floats
) -> tuple[Complexes, Floats, Floats]:
    work[table], moved = (
        work[table].assign(tap_pos=position),
        {**ppc, "branch": ppc["branch"].copy()},
    )
    (_calc_trafo_parameter if table == "trafo" else _calc_trafo3w_parameter)(work, moved)
    branch = moved["branch"].real[slice(*work._pd2ppc_lookups["branch"][table])]
    return _admittances(branch), branch[:, idx_brch.TAP], branch[:, idx_brch.SHIFT]


def _admittances(branch: Floats) -> Complexes:
    forward = branch[:, idx_brch.BR_R] + 1j * branch[:, idx_brch.BR_X]
    backward = forward + branch[:, idx_brch.BR_R_ASYM] + 1j * branch[:, idx_brch.BR_X_ASYM]
    others = [idx_brch.BR_G, idx_brch.BR_B, idx_brch.TAP, idx_brch.SHIFT]
    usable = np.isfinite(np.c_[forward, backward, branch[:, others]]).all(axis=1)
    usable &= (forward != 0) & (backward != 0)
    ytt, yff, yft, ytf = branch_vectors(branch[usable], usable.sum())
    admittance = np.full((len(branch), 4), np.nan, complex)
    admittance[usable] = np.c_[yff, yft, ytf, ytt]
    return admittance


def _power_flow(
    work: Any, options: Mapping[str, Any], bus_node: Ints, ends: Ints, count: int
) -> Complexes | None:
    try:
        pp.runpp(work, max_iteration=_MAX_ITERATIONS, numba=False, lightsim2grid=False, **options)
    except (pp.LoadflowNotConverged, UserWarning, ArithmeticError, ValueError, RuntimeError):
        return None  # an OPF can still find set points that work
    bus, branch = work._ppc["bus"].real, work._ppc["branch"].real
    solved = bus[:, idx_bus.VM] * np.exp(1j * np.radians(bus[:, idx_bus.VA]))
    # This run may number the nodes differently, but its buses and branches are in the same order.
    voltage = np.full(count, np.nan, complex)
    voltage[ends] = solved[branch[:, [idx_brch.F_BUS, idx_brch.T_BUS]].astype(np.int64)]
    voltage[bus_node] = solved[work._pd2ppc_lookups["bus"][: len(bus_node)]]
    return voltage
