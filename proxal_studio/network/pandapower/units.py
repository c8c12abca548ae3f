"""What can move in a net, and within which limits."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools, Floats, Response
from .. import tables
from ..dc_lines import dc_line_ends
from ..tables import element_labels, make_table
from .buses import stated_voltage_limits
from .circuit import dc_line_range
from .elements import Elements
from .energy import energy_columns
from .injections import FLEXIBLE
from .reading import Reading

_Range = tuple[Floats, Floats]


def add_units(reading: Reading) -> None:
    parts = [_ext_grids(reading), _gens(reading)]
    parts += [_flexible(reading, reading.elements(table)) for table in FLEXIBLE]
    parts += [*_dc_line_ends(reading), _xward_sources(reading)]
    reading.draft.units = tables.stack_tables(tables.UNITS, parts)


def _ext_grids(reading: Reading) -> pd.DataFrame:
    grids = reading.elements("ext_grid")
    holds = ~grids.flags("controllable", False)
    _set_voltages(reading, grids, "bus", "vm_pu", holds, slack=np.ones(len(grids), bool))
    table = _table(reading, grids, _range(grids, "p_mw"), _range(grids, "q_mvar"), slack=True)
    return reading.keep_in_use(table.assign(holds_voltage=holds, **_control(grids)), grids)


def _gens(reading: Reading) -> pd.DataFrame:
    gens, nodes = reading.elements("gen"), reading.draft.nodes
    slack, holds = gens.flags("slack", False), ~gens.flags("controllable", True)
    fixed, on = holds & ~slack, reading.in_use(gens)
    p_mw = gens.values("p_mw") * gens.values("scaling", 1.0)
    low, high = _range(gens, "p_mw")
    low = _assume_floor(reading, gens, low, np.fmin(p_mw, high), on & ~holds & ~slack)
    p_range = np.where(fixed, p_mw, low), np.where(fixed, p_mw, high)
    table = _table(reading, gens, p_range, _range(gens, "q_mvar"), slack=slack, p_mw=p_mw)
    table.loc[fixed, "droop"] = 0.0

    _set_voltages(reading, gens, "bus", "vm_pu", holds, slack)
    for column, limit, tighter in zip(
        ("min_vm_pu", "max_vm_pu"), stated_voltage_limits(gens), (np.fmax, np.fmin), strict=True
    ):
        limits = nodes[column].to_numpy(copy=True)
        tighter.at(limits, table["node"][on & ~holds], limit[on & ~holds])
        nodes[column] = limits
    return reading.keep_in_use(table.assign(holds_voltage=holds, **_control(gens)), gens)


def _flexible(reading: Reading, elements: Elements) -> pd.DataFrame:
    """Controllable static generators, loads and storage. The others are injections."""
    chosen = elements.flags("controllable", False) & reading.in_use(elements)
    sign = 1 if elements.table == "sgen" else -1
    scaling = elements.values("scaling", 1.0)
    p_mw, q_mvar = elements.values("p_mw") * scaling, elements.values("q_mvar") * scaling
    low, high = _range(elements, "p_mw")
    columns: dict[str, Any] = {}
    if elements.table == "storage":
        low, high = _assume_converter_rating(reading, elements, (low, high), chosen)
        columns = energy_columns(reading.draft, elements, chosen)
    else:
        low = _assume_floor(reading, elements, low, np.fmin(p_mw, high), chosen)
    q_low, q_high = _range(elements, "q_mvar")
    no_q_limits = np.isnan(q_low) & np.isnan(q_high)
    reading.draft.note(
        "unit limits",
        "No reactive limits are stated, so q_mvar stays at its set point",
        elements.labels[chosen & no_q_limits],
    )
    q_low, q_high = np.where(no_q_limits, q_mvar, q_low), np.where(no_q_limits, q_mvar, q_high)
    p_range, q_range = (
        ((low, high), (q_low, q_high)) if sign > 0 else ((-high, -low), (-q_high, -q_low))
    )
    columns |= {"sign": sign, "p_mw": sign * p_mw, "q_mvar": sign * q_mvar}
    return _table(reading, elements, p_range, q_range, **columns)[chosen]


def _dc_line_ends(reading: Reading) -> Iterator[pd.DataFrame]:
    lines, buses = reading.elements("dcline"), ("from_bus", "to_bus")
    on, (low, high) = reading.in_use(lines, buses), dc_line_range(lines)
    fixed = np.isnan(lines.limit("max_p_mw")) | ~lines.flags("controllable", True)
    p_mw = lines.values("p_mw")
    # runpp takes a set point of 0 as backwards.
    forward = (p_mw > 0) | ((p_mw == 0) & ~fixed)
    losses = lines.values("loss_percent", 0.0) / 100, lines.values("loss_mw", 0.0)
    ends = dc_line_ends(reading.draft, lines.numbers, on, p_mw, (low, high), losses, forward)
    reading.draft.note(
        "dc lines",
        "With no max_p_mw, or not controllable, a DC line keeps its power and voltage set points",
        lines.labels[fixed & on],
    )
    for end, columns in ends.items():
        _set_voltages(reading, lines, f"{end}_bus", f"vm_{end}_pu", fixed, bus_columns=buses)
        q_low, q_high = _range(lines, f"q_{end}_mvar")
        table = make_table(
            tables.UNITS,
            element_labels("dcline", lines.numbers, f" {end}"),
            **columns,
            **reading.placed(lines, f"{end}_bus"),
            name=lines.texts("name"),
            holds_voltage=fixed,
            vm_pu=_control(lines, f"vm_{end}_pu")["vm_pu"],
            min_q_mvar=np.fmax(q_low, -np.inf),
            max_q_mvar=np.fmin(q_high, np.inf),
        )
        yield reading.keep_in_use(table, lines, buses)


def _xward_sources(reading: Reading) -> pd.DataFrame:
    xwards, circuit = reading.elements("xward"), reading.circuit
    node = circuit.ends[circuit.rows.get("xward", slice(0)), 1]
    on, vm_pu = reading.in_use(xwards), xwards.values("vm_pu")
    xwards.refuse(on & ~(np.isfinite(vm_pu) & (vm_pu > 0)), "vm_pu must be above zero")
    reading.draft.nodes.loc[node[on], "held_vm_pu"] = vm_pu[on]
    return make_table(
        tables.UNITS,
        element_labels("xward", xwards.numbers, " source"),
        **xwards.identity(),
        element=xwards.labels,
        bus=reading.placed(xwards)["bus"],
        node=node,
        holds_voltage=True,
        **_control(xwards),
        **dict.fromkeys(("min_p_mw", "max_p_mw", "rated_mw", "droop"), 0.0),
    )[on]


def _control(elements: Elements, column: str = "vm_pu") -> dict[str, Any]:
    """A unit whose voltage the solver chooses needs no set point, and then has 1 per unit."""
    vm_pu = elements.values(column)
    usable = np.isfinite(vm_pu) & (vm_pu > 0)
    return {"controls_voltage": True, "vm_pu": np.where(usable, vm_pu, 1.0)}


def _range(elements: Elements, quantity: str) -> _Range:
    return elements.limit(f"min_{quantity}"), elements.limit(f"max_{quantity}")


def _assume_floor(
    reading: Reading, elements: Elements, low: Floats, at_most: Floats, chosen: Bools
) -> Floats:
    """pandapower would let a generator with no minimum consume, and be paid for it."""
    missing = chosen & np.isnan(low)
    reading.draft.note(
        "unit limits", "No min_p_mw is stated, so 0 is assumed", elements.labels[missing]
    )
    return np.where(missing, np.fmin(at_most, 0.0), low)


def _assume_converter_rating(
    reading: Reading, storage: Elements, stated: _Range, chosen: Bools
) -> _Range:
    (low, high), rating = stated, storage.limit("sn_mva")
    rating = np.where(rating > 0, rating, np.nan)
    reading.draft.note(
        "unit limits",
        "No min_p_mw or max_p_mw is stated, so sn_mva stands in for it",
        storage.labels[chosen & np.isnan(low + high) & ~np.isnan(rating)],
    )
    return np.where(np.isnan(low), -rating, low), np.where(np.isnan(high), rating, high)


def _table(
    reading: Reading, elements: Elements, p_range: _Range, q_range: _Range, **columns: Any
) -> pd.DataFrame:
    """The ranges are in the generator sign convention, with NaN for no limit."""
    low, high = np.fmax(p_range[0], -np.inf), np.fmin(p_range[1], np.inf)
    rated = np.where(high > 0, high, -low)
    if elements.table in ("load", "storage"):
        rated = np.maximum(high, -low)
    ramp = elements.values("ramp_mw_per_min", np.nan)
    droop = elements.values("droop", 0.0 if elements.table == "load" else np.nan)
    used = reading.in_use(elements)
    if elements.table in FLEXIBLE:
        used = used & elements.flags("controllable", False)
    elements.refuse(used & (ramp < 0), "ramp_mw_per_min is negative")
    elements.refuse(used & (droop < 0), "droop is negative")
    percent = used & (droop > 1) & (droop < np.inf)
    elements.refuse(percent, "droop is a fraction, such as 0.04 for 4 %")
    return make_table(
        tables.UNITS,
        elements.labels,
        **elements.identity(),
        **reading.placed(elements),
        **columns,
        element=elements.labels,
        response=np.where(np.isfinite(rated), Response.LINKED, Response.FREE),
        scaling=elements.values("scaling", 1.0),
        min_p_mw=low,
        max_p_mw=high,
        min_q_mvar=np.fmax(q_range[0], -np.inf),
        max_q_mvar=np.fmin(q_range[1], np.inf),
        rated_mw=rated,
        ramp_mw_per_min=ramp,
        droop=droop,
    )


def _set_voltages(
    reading: Reading,
    elements: Elements,
    bus_column: str,
    column: str,
    holds: Bools,
    slack: Bools | None = None,
    bus_columns: tuple[str, ...] = ("bus",),
) -> None:
    """Record the set points of slacks, and of the other units that hold their voltage."""
    nodes, on = reading.draft.nodes, reading.in_use(elements, bus_columns)
    node, vm_pu = reading.placed(elements, bus_column)["node"], elements.values(column)
    slack = np.zeros(len(elements), bool) if slack is None else slack
    needed = on & (holds | slack)
    elements.refuse(needed & ~(np.isfinite(vm_pu) & (vm_pu > 0)), f"{column} must be above zero")
    held = nodes["slack_vm_pu"].where(nodes["slack_holds"], nodes["held_vm_pu"]).to_numpy(copy=True)
    for row in np.flatnonzero(needed):
        at = node[row]
        if holds[row]:
            if not (np.isnan(held[at]) or np.isclose(held[at], vm_pu[row])):
                cause = (
                    f"{column} is {vm_pu[row]:g}, but another unit holds its bus at {held[at]:g}"
                )
                reading.draft.refuse([elements.labels[row]], cause)
            held[at] = vm_pu[row]
        if not slack[row]:
            nodes.at[at, "held_vm_pu"] = vm_pu[row]
        elif not nodes.at[at, "slack_holds"]:
            nodes.at[at, "slack_vm_pu"], nodes.at[at, "slack_holds"] = vm_pu[row], holds[row]
