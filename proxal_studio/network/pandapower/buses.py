"""A net's buses, the nodes that they fuse into, and their voltage limits."""

import json
import re
from typing import Any

import numpy as np

from ...solver.data.problem import Floats
from .. import tables
from ..draft import Draft
from ..tables import OPEN_RANGE, REGULATED_RANGE, element_labels, make_table
from .elements import Elements
from .reading import Reading


def add_buses(reading: Reading) -> None:
    draft, circuit, buses = reading.draft, reading.circuit, reading.elements("bus")
    low, high = stated_voltage_limits(buses)
    points = np.array([_point(geo) for geo in buses.frame.get("geo", [None] * len(buses))])
    draft.buses = make_table(
        tables.BUSES,
        buses.numbers,
        name=buses.texts("name"),
        node=circuit.bus_node,
        **{key: [_group(text) for text in buses.texts(key)] for key in ("area", "zone")},
        vn_kv=buses.values("vn_kv"),
        min_vm_pu=low,
        max_vm_pu=high,
        x=points[:, 0],
        y=points[:, 1],
    )
    draft.keep_buses(buses.flags("in_service", True), "out of service")

    # The limits stay NaN where none is stated, until `assume_voltage_limits`.
    index = np.arange(len(circuit.node_kv))
    fused = draft.buses.assign(label=element_labels("bus", draft.buses.index)).groupby("node")
    label = fused["label"].first().reindex(index)
    draft.nodes = make_table(
        tables.NODES,
        index,
        label=label.where(label.notna(), ""),
        auxiliary=label.isna(),
        min_vm_pu=fused["min_vm_pu"].max().reindex(index),
        max_vm_pu=fused["max_vm_pu"].min().reindex(index),
        shunt=circuit.node_shunt,
    )
    if (sizes := fused.size()).max() > 1:
        draft.note(
            "topology",
            f"Closed switches fuse {sizes[sizes > 1].sum():,} buses into {(sizes > 1).sum():,}, "
            "each with the tightest of their voltage limits",
        )


def stated_voltage_limits(elements: Elements) -> tuple[Floats, Floats]:
    """NaN for none, which pandapower also writes as 0 and 2."""
    low, high = elements.values("min_vm_pu", np.nan), elements.values("max_vm_pu", np.nan)
    return np.where(low > 0, low, np.nan), np.where(high < 2, high, np.nan)


def assume_voltage_limits(draft: Draft) -> None:
    nodes, units = draft.nodes, draft.units
    low, high, start = (nodes[c].to_numpy() for c in ("min_vm_pu", "max_vm_pu", "vm_start"))
    regulated = nodes.index.isin(units["node"][units["min_q_mvar"] < units["max_q_mvar"]])
    regulated &= nodes["held_vm_pu"].isna().to_numpy()
    usual = np.where(regulated[:, None], REGULATED_RANGE, OPEN_RANGE)
    nodes["min_vm_pu"] = np.where(np.isnan(low), np.fmin(np.fmin(usual[:, 0], start), high), low)
    nodes["max_vm_pu"] = np.where(np.isnan(high), np.fmax(np.fmax(usual[:, 1], start), low), high)

    held = nodes["slack_vm_pu"].where(nodes["slack_holds"], nodes["held_vm_pu"])
    unstated = (np.isnan(low) | np.isnan(high)) & ~nodes["auxiliary"] & held.isna()
    draft.warn(
        "voltage limits",
        "No min_vm_pu or max_vm_pu is stated, so none is enforced",
        nodes["label"][unstated & ~regulated],
    )
    draft.note(
        "voltage limits",
        "A unit sets the voltage and no limit is stated, so {} to {} per unit is assumed".format(
            *REGULATED_RANGE
        ),
        nodes["label"][unstated & regulated],
    )
    draft.warn(
        "voltage limits",
        "The voltage is held at a set point outside the limits of the bus",
        nodes["label"][(held < low) | (held > high)],
    )


def _group(text: str) -> str:
    """An area's or zone's name. A column with gaps holds its numbers as floats."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", text.strip())


def _point(geo: Any) -> tuple[float, float]:
    """A GeoJSON point, which pandapower keeps as text or as an object. It only places a dot."""
    try:
        x, y = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"][:2]
        point = float(x), float(y)
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        return np.nan, np.nan
    return point if np.isfinite(point).all() else (np.nan, np.nan)
