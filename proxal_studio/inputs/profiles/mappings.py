"""Profiles given as a mapping: lists by title, or whole DataFrames by what they hold."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...setting_rules import quoted
from ..files.table import cell_text
from ..names import Names
from .titles import parse_quantity, parse_title, table_named


def mapping_frames(mapping: Mapping[Any, Any], names: Names) -> list[pd.DataFrame]:
    """Columns by their title, or whole tables by what their columns hold."""
    frames, lists = [], {}
    for key, value in mapping.items():
        if isinstance(value, pd.DataFrame):
            titles = _titles(key, value.columns, names)
            frames += [value.set_axis(titles, axis=1, copy=False)] * bool(titles)
        elif isinstance(value, pd.Series) and not isinstance(value.index, pd.RangeIndex):
            frames.append(value.to_frame(key))  # its index may hold its times
        elif isinstance(value, list | tuple) or np.ndim(value) == 1:
            lists[key] = pd.Series(list(value), dtype=object)
        else:
            raise InputError(f"profiles: {quoted(key)} needs a list with a value for each period.")
    if len({len(values) for values in lists.values()}) > 1:
        lengths = [f"{key} has {len(values)}" for key, values in lists.items()]
        raise InputError(f"profiles: the lists differ in length: {list_some(lengths)}.")
    if not frames and not lists:
        raise InputError("The profile table is empty.")
    return frames + [pd.DataFrame(lists)] * bool(lists)


def _titles(key: Any, columns: pd.Index, names: Names) -> list[str]:
    """The key is a table, a quantity or both: "load", "q_mvar", "load.p_mw", ("load", "p_mw")."""
    text = " ".join(map(str, key)) if isinstance(key, tuple) else str(key).strip()
    table, quantity = ("", text) if parse_quantity(text) else re.split("[. ]|$", text, maxsplit=1)
    if not parse_quantity(quantity) if quantity else not table_named(table):
        raise InputError(
            f"profiles: {quoted(key)} does not say what its table holds, as 'load', 'q_mvar' or "
            "'load.q_mvar' would."
        )

    def title(column: str) -> str:
        if column.isdigit():
            return f"{table} {column} {quantity}"
        known = parse_title(column, names)
        return column if known and known.role != "series" else f"{column} {quantity}"

    return [title(cell_text(column)) for column in columns]
