"""The edit that adds a line."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...network import Network, tables
from ...network.bus_branch import two_port
from ...network.tables import make_table, stack_tables
from .actions import LINE_BASE_MVA, Edit
from .additions import identity, node_of
from .limits import branch_rows

_IN_OHMS, _IN_PER_UNIT = ("r_ohm", "x_ohm", "c_nf"), ("r_pu", "x_pu", "b_pu")
_LIMITS = ("limits_current", "max_loading_percent", "emergency_loading_percent")
_SMALLEST_IMPEDANCE = 1e-9  # per unit


def add_line(network: Network, edit: Edit) -> Network:
    model = _model(network, edit["like"]) if "like" in edit else {}
    ends: dict[str, Any] = {}
    for end in ("from", "to"):
        if (bus := edit.get(f"{end}_bus", model.get(f"{end}_bus"))) is None:
            raise InputError("add_line needs from_bus and to_bus, or a line that it is like.")
        ends |= {f"{end}_bus": bus, f"{end}_node": node_of(network, bus)}
        ends[f"{end}_kv"] = network.buses["vn_kv"][bus]
    kv = ends["from_kv"]
    if ends["from_node"] == ends["to_node"]:
        raise InputError("both ends of the line are on one bus.")
    for other in (ends["to_kv"], model.get("from_kv", kv)):
        if abs(other - kv) > 1e-6 * kv:
            raise InputError(f"a line has one nominal voltage, not {kv:g} and {other:g} kV.")
    series, shunt = _admittances(network, edit, model, kv)
    rated = edit.get("rating_mva", model.get("rated_from_mva", np.inf) / model.get("parallel", 1))
    limits = {"limits_current": network.branches.query("kind == 'line'")["limits_current"].any()}
    limits |= {column: model[column] for column in _LIMITS if model}
    if "rating_mva" in edit and limits.get("max_loading_percent", np.inf) == np.inf:
        limits["max_loading_percent"] = 100.0
    row = make_table(
        tables.BRANCHES,
        [edit["label"]],
        **identity(edit),
        element=edit["label"],
        **ends,
        **two_port(np.array([series]), from_shunt=shunt, to_shunt=shunt),
        rated_from_mva=rated,
        rated_to_mva=rated,
        **limits,
    )
    return replace(network, branches=stack_tables(tables.BRANCHES, [network.branches, row]))


def _model(network: Network, label: str) -> dict[Any, Any]:
    row = network.branches[branch_rows(network, label)].iloc[0]
    if row["kind"] != "line" or row["element"] != label:
        raise InputError(f"{label} is not a line.")
    return row.to_dict()


def _admittances(network: Network, edit: Edit, model: dict[Any, Any], kv: float) -> Any:
    """In series, and to ground at each end, in the network's per unit."""
    in_ohms, in_per_unit = (any(key in edit for key in keys) for keys in (_IN_OHMS, _IN_PER_UNIT))
    if in_ohms and in_per_unit:
        raise InputError("give the impedance in ohms or in per unit, not both.")
    if model and not (in_ohms or in_per_unit):
        shunt = (model["yff"] + model["ytt"]) / 2 + model["yft"]
        return -model["yft"] / model["parallel"], shunt / model["parallel"]
    if in_ohms and np.isnan(kv):
        raise InputError("the buses have no nominal voltage, so give r_pu, x_pu and b_pu.")
    r, x, b = (edit.get(key, 0.0) for key in (_IN_OHMS if in_ohms else _IN_PER_UNIT))
    base = (kv**2 if in_ohms else LINE_BASE_MVA) / network.base_mva
    if in_ohms:
        b *= 2 * np.pi * network.frequency_hz * 1e-9
    if abs(impedance := complex(r, x) / base) < _SMALLEST_IMPEDANCE:
        raise InputError("the line needs an impedance, such as x_ohm, or a line that it is like.")
    return 1 / impedance, 0.5j * b * base
