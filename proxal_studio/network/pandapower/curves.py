"""A net's reactive capability curves, read from their table as `runpp` interpolates them."""

import numpy as np
import pandas as pd

from .. import tables
from .reading import Reading

_KEY, _COLUMNS = "id_q_capability_curve", ["p_mw", "q_min_mvar", "q_max_mvar"]


def add_curves(reading: Reading) -> None:
    """A curve that cannot be used is named, and does not keep the network from being read."""
    parts, unusable = [], []
    for sources in map(reading.elements, ("gen", "sgen")):
        if not (asked := sources.flags("reactive_capability_curve", False)).any():
            continue
        table = _numbers(reading.net.get("q_capability_curve_table"), [_KEY, *_COLUMNS])
        # An element names a row of the characteristics, which names the curve.
        curve_of = _numbers(reading.net.get("q_capability_characteristic"), [_KEY])[_KEY].to_dict()
        keys = _numbers(sources.frame, ["id_q_capability_characteristic"]).to_numpy()[asked, 0]
        for label, key in zip(sources.labels[asked], keys, strict=True):
            points = table[table[_KEY] == curve_of.get(key, key)].sort_values("p_mw")[_COLUMNS]
            p_mw, low, high = points.to_numpy().T
            is_sound = len(points) and (abs(points) < 1e9).all(axis=None) and (low <= high).all()
            if not is_sound or (np.diff(p_mw) < 1e-9).any():
                unusable.append(label)
                continue
            own = {"p_mw": p_mw, "min_q_mvar": low, "max_q_mvar": high, "sets_limits": True}
            parts.append(tables.make_table(tables.CURVES, [label] * len(p_mw), **own))
    reading.draft.curves = tables.stack_tables(tables.CURVES, parts)
    reading.draft.warn(
        "not modelled",
        "Capability curves need rows in q_capability_curve_table, with distinct p_mw and with "
        "q_min_mvar up to q_max_mvar, so these have none",
        unusable,
    )


def _numbers(table: object, columns: list[str]) -> pd.DataFrame:
    """NaN for whatever is missing or no number."""
    frame = table if isinstance(table, pd.DataFrame) else pd.DataFrame()
    frame = frame.loc[:, ~frame.columns.duplicated()].reindex(columns=columns)
    numbers = {
        name: pd.to_numeric(cells.astype(str), errors="coerce") for name, cells in frame.items()
    }
    return pd.DataFrame(numbers, dtype=float)
