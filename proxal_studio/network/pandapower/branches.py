"""A net's two-ports, with ratings that give pandapower's `loading_percent`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools, Floats, Ints
from .. import tables
from ..tables import element_labels, make_table
from .elements import Elements
from .reading import Reading

_SQRT3 = np.sqrt(3)
# What pandapower's converters write for a line with no rating.
_UNRATED_KA = 99_999
# And what they once wrote for such a transformer: 99,999 kVA, which is low enough to bind.
_UNRATED_MVA = 99.999
_KINDS = {"trafo": "transformer", "trafo3w": "transformer", "xward": "internal"}


def add_branches(reading: Reading) -> None:
    draft, circuit = reading.draft, reading.circuit
    parts = [*_lines(reading), *_trafos(reading), *_windings(reading), *_others(reading)]
    # A branch is not live if either end is on a dead bus, whatever the reason for that.
    live = np.concatenate([np.zeros(0, bool), *(circuit.live[rows] for _, rows, _ in parts)])
    on = np.concatenate([np.zeros(0, bool), *(on for _, _, on in parts)])
    table = tables.stack_tables(tables.BRANCHES, [part for part, _, _ in parts])
    table = draft.keep(table, on, "out of service")
    draft.branches = table = draft.keep(table, live[on], "not supplied")
    _name_inner_nodes(draft.nodes, table)
    unlimited = (table["max_loading_percent"] == np.inf) & table["kind"].isin(
        ["line", "transformer"]
    )
    draft.warn(
        "flow limits",
        "No max_loading_percent or no rating is stated, so the flow has no limit",
        table["element"][unlimited],
    )


_Part = tuple[pd.DataFrame, Ints, np.ndarray]  # a table, its rows in the circuit, in service


def _lines(reading: Reading) -> Iterator[_Part]:
    lines = reading.elements("line")
    if len(lines):
        ka = lines.values("max_i_ka", np.inf)
        ka = np.where(ka < _UNRATED_KA, ka, np.inf) * lines.values("df", 1.0)
        mva_per_kv = _SQRT3 * ka * _circuits(lines)
        yield _part(reading, lines, ("from_bus", "to_bus"), (mva_per_kv, mva_per_kv))


def _trafos(reading: Reading) -> Iterator[_Part]:
    trafos = reading.elements("trafo")
    if len(trafos):
        mva = trafos.values("sn_mva") * trafos.values("df", 1.0) * _circuits(trafos)
        rated = mva / trafos.values("vn_hv_kv"), mva / trafos.values("vn_lv_kv")
        limited = trafos.flags("in_service", True) & (trafos.limit("max_loading_percent") > 0)
        reading.draft.warn(
            "flow limits",
            f"An sn_mva of {_UNRATED_MVA} looks like a converter's stand-in for no rating, but is "
            "enforced unless max_loading_percent is cleared",
            trafos.labels[limited & np.isclose(trafos.values("sn_mva"), _UNRATED_MVA, rtol=1e-7)],
        )
        yield _part(reading, trafos, ("hv_bus", "lv_bus"), rated)


def _windings(reading: Reading) -> Iterator[_Part]:
    """Each winding is rated at its terminal, not at the star point."""
    trafos = reading.elements("trafo3w")
    for block, side in enumerate(("hv", "mv", "lv") if len(trafos) else ()):
        rated = trafos.values(f"sn_{side}_mva") / trafos.values(f"vn_{side}_kv")
        order = 1 if side == "hv" else -1
        columns, ratings = (f"{side}_bus", None)[::order], (rated, np.inf)[::order]
        yield _part(reading, trafos, columns, ratings, f" {side}", block)


def _others(reading: Reading) -> Iterator[_Part]:
    if len(impedances := reading.elements("impedance")):
        kv, ends = reading.elements("bus").values("vn_kv"), ("from_bus", "to_bus")
        rated = tuple(impedances.values("sn_mva") / kv[impedances.bus_rows(end)] for end in ends)
        yield _part(reading, impedances, ends, rated)
    if len(xwards := reading.elements("xward")):
        yield _part(reading, xwards, ("bus", None), (np.inf, np.inf))
    if reading.circuit.switch_is_branch.any():
        chosen = reading.net["switch"][reading.circuit.switch_is_branch]
        switches = Elements({**reading.net, "switch": chosen}, "switch", reading.draft.where)
        mva_per_kv = _SQRT3 * switches.values("in_ka", np.inf)
        yield _part(reading, switches, ("bus", "element"), (mva_per_kv, mva_per_kv))


def _circuits(elements: Elements) -> Floats:
    count = elements.values("parallel", 1.0)
    elements.refuse(~(np.isfinite(count) & (count > 0)), "parallel must be above zero")
    return count


def _part(
    reading: Reading,
    elements: Elements,
    bus_columns: tuple[str | None, ...],
    mva_per_kv: tuple[Floats | float, ...],
    suffix: str = "",
    block: int = 0,
) -> _Part:
    """A rated current is `mva_per_kv` times the bus's nominal voltage, at 1 per unit."""
    circuit = reading.circuit
    rows = circuit.rows[elements.table].start + block * len(elements) + np.arange(len(elements))
    ends = {}
    for side, (end, column) in enumerate(zip(("from", "to"), bus_columns, strict=True)):
        node = circuit.ends[rows, side]
        rated = mva_per_kv[side] * circuit.node_kv[node]
        ends[f"{end}_bus"] = reading.placed(elements, column)["bus"] if column else -1
        ends[f"{end}_node"] = node
        ends[f"{end}_kv"] = circuit.node_kv[node]
        ends[f"rated_{end}_mva"] = np.where(rated > 0, rated, np.inf)
    has_rating = np.minimum(ends["rated_from_mva"], ends["rated_to_mva"]) < np.inf
    limit, on = elements.limit("max_loading_percent"), elements.flags("in_service", True)
    elements.refuse(on & (limit < 0), "max_loading_percent is negative")
    emergency = _emergency_percent(elements, on)
    table = make_table(
        tables.BRANCHES,
        element_labels(elements.table, elements.numbers, suffix),
        **elements.identity(),
        **ends,
        **dict(zip(("yff", "yft", "ytf", "ytt"), circuit.admittance[rows].T, strict=True)),
        element=elements.labels,
        kind=_KINDS.get(elements.table, elements.table),
        parallel=np.ceil(_circuits(elements)) if elements.table in ("line", "trafo") else 1,
        limits_current=True,
        max_loading_percent=np.where(has_rating & (limit > 0), limit, np.inf),
        emergency_loading_percent=np.where(has_rating, emergency, np.nan),
    )
    return table, rows, on


def _emergency_percent(elements: Elements, on: Bools) -> Floats:
    """Our own column wins over the one that pandapower's contingency analysis reads."""
    percent = np.full(len(elements), np.nan)
    for column in ("max_loading_percent_nminus1", "emergency_loading_percent"):
        stated = elements.limit(column)
        elements.refuse(on & (stated <= 0), f"{column} must be above zero")
        percent = np.where(np.isnan(stated), percent, stated)
    return percent


def _name_inner_nodes(nodes: pd.DataFrame, branches: pd.DataFrame) -> None:
    for end in ("from", "to"):
        inner = branches[nodes["auxiliary"].to_numpy()[branches[f"{end}_node"]]]
        place = np.where(inner["table"] == "xward", " source", " star point")
        names = np.where(
            inner[f"{end}_bus"] < 0, inner["element"] + place, inner.index + " open end"
        )
        nodes.loc[inner[f"{end}_node"], "label"] = names
