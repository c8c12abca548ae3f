"""The steps of a net's tap changers and shunts, as its own power flow would model each."""

import numpy as np
import pandas as pd

from ...errors import InputError
from ...solver.data.problem import Bools, Complexes, Floats, Ints
from ..tables import SHUNTS, TAPS, make_table
from ..taps import ADMITTANCES, MOST_POSITIONS, branch_steps, shunt_steps
from .elements import Elements
from .guard import blaming_input
from .reading import Reading

_BRANCH_SUFFIXES = {"trafo": [""], "trafo3w": [" hv", " mv", " lv"]}


def add_taps(reading: Reading) -> None:
    """A study may not need them, so a range that cannot be read is no reason to refuse the net."""
    for table in (*_BRANCH_SUFFIXES, "shunt"):
        try:
            with blaming_input(reading.draft.where, f"work out the steps of its {table} table"):
                if len(elements := reading.elements(table)):
                    (_add_shunts if table == "shunt" else _add_tap_changers)(reading, elements)
        except InputError as error:
            message = f"No {table} can be optimised. {str(error).rstrip('.')}"
            reading.draft.warn("ranges", message)


def _add_tap_changers(reading: Reading, trafos: Elements) -> None:
    lowest, counts = _range(trafos.values("tap_min", np.nan), trafos.values("tap_max", np.nan))
    for row in np.flatnonzero(trafos.flags("tap_dependency_table", False) & (counts > 0)).tolist():
        listed = _characteristic(reading, trafos, row, "trafo")["step"]
        counts[row] *= np.isin(lowest[row] + np.arange(counts[row]), listed).all()
    if not counts.any():
        return
    stated, at_steps = trafos.values("tap_pos", np.nan), []
    for step in range(counts.max()):
        position = np.where(counts > 0, lowest + np.minimum(step, counts - 1), stated)
        y, ratio, shift = reading.circuit.at_positions(trafos.table, position)
        columns = dict(zip(ADMITTANCES, y.T, strict=True))
        at_steps.append({**columns, "ratio": ratio, "shift_degree": shift})
    suffixes = _BRANCH_SUFFIXES[trafos.table]
    branches = [label + suffix for suffix in suffixes for label in trafos.labels]
    by_branch = (np.tile(part, len(suffixes)) for part in (trafos.labels, lowest, counts))
    labels, first, count = by_branch
    position = np.where(np.isnan(stated), trafos.values("tap_neutral", 0.0), stated)
    steps = branch_steps(pd.Index(labels), branches, first, count, at_steps)
    reading.draft.add_taps(_tap_table(trafos, position, lowest, counts), steps)


def _add_shunts(reading: Reading, shunts: Elements) -> None:
    draft, placed, step = reading.draft, reading.placed(shunts), shunts.values("step", 1.0)
    kv = reading.circuit.node_kv[placed["node"]]
    scale = (kv / shunts.values("vn_kv", kv)) ** 2
    per_step = shunts.values("p_mw", 0.0) - 1j * shunts.values("q_mvar", 0.0)
    _, counts = _range(0 * step, shunts.values("max_step", np.nan))
    lowest, levels = (
        0 * counts,
        [size * np.arange(n) for size, n in zip(per_step, counts, strict=True)],
    )
    setting = per_step * step
    for row in np.flatnonzero(shunts.flags("step_dependency_table", False)).tolist():
        lowest[row], levels[row], setting[row] = _listed_steps(reading, shunts, row, counts[row])
    levels = [factor * level for factor, level in zip(scale, levels, strict=True)]
    moves: Bools = np.array(
        [len(y) > 1 and np.isfinite(y).all() and (y != y[0]).any() for y in levels]
    )
    rows = np.flatnonzero(moves & reading.in_use(shunts))
    levels, counts = [levels[row] for row in rows], np.array(list(map(len, levels)))
    taps = _tap_table(shunts, step, lowest, counts).assign(bus=placed["bus"]).iloc[rows]
    draft.shunts = make_table(
        SHUNTS,
        taps.index,
        **{name: taps[name] for name in SHUNTS if name in taps},
        node=placed["node"][rows],
        b_mvar=(scale * setting).imag[rows],
        g_mw=(scale * setting).real[rows],
        min_b_mvar=[level.imag.min() for level in levels],
        max_b_mvar=[level.imag.max() for level in levels],
    )
    y = [level / draft.base_mva for level in levels]
    draft.add_taps(taps, shunt_steps(list(taps.index), lowest[rows].tolist(), y))


def _listed_steps(
    reading: Reading, shunts: Elements, row: int, count: int
) -> tuple[int, Complexes, complex]:
    """The lowest step that its table lists, the MVA from there on without a gap, and its own."""
    table = _characteristic(reading, shunts, row, "shunt").drop_duplicates("step").set_index("step")
    mva = (table["p_mw"].fillna(0) - 1j * table["q_mvar"].fillna(0)).astype(complex)
    listed = np.isin(np.arange(count), table.index)
    lowest = int(listed.argmax()) if listed.any() else 0
    steps = lowest + np.flatnonzero(np.logical_and.accumulate(listed[lowest:]))
    return lowest, mva.loc[steps].to_numpy(), mva.get(shunts.values("step", 1.0)[row], 0j)


def _characteristic(reading: Reading, elements: Elements, row: int, kind: str) -> pd.DataFrame:
    table = reading.net[f"{kind}_characteristic_table"]
    return table[table["id_characteristic"] == elements.values("id_characteristic_table")[row]]


def _range(low: Floats, high: Floats) -> tuple[Ints, Ints]:
    """The lowest whole position and the count of them, which is 0 where there is no choice."""
    lowest, highest = np.ceil(np.minimum(low, high)), np.floor(np.maximum(low, high))
    is_range = (highest > lowest) & (highest - lowest < MOST_POSITIONS) & (abs(lowest) < 1e9)
    return np.where(is_range, [lowest, highest - lowest + 1], 0).astype(np.int64)  # type: ignore[return-value]


def _tap_table(elements: Elements, position: Floats, lowest: Ints, counts: Ints) -> pd.DataFrame:
    return make_table(
        TAPS,
        elements.labels,
        **elements.identity(),
        element=elements.labels,
        position=position,
        min_position=lowest,
        max_position=lowest + counts - 1,
        locked=~elements.flags("controllable", True),
    )
