"""The `generators` argument: a mapping, a DataFrame or a file."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, did_you_mean
from ...setting_rules import quoted
from ..context import Context, blame
from ..files.numbers import parse_numbers
from ..files.reading import read_tables
from ..files.table import COMMENT_TITLES, Table
from ..names import folded
from .fields import GENERATOR_FIELDS
from .units import DESCRIPTIVE_COLUMNS, Overrides, validate_overrides

_KEY_COLUMNS = ("generator", "element", "unit")
_UNREAD_COLUMNS = (*DESCRIPTIVE_COLUMNS, *COMMENT_TITLES)


def read_overrides(
    source: Any, context: Context, hours: float, unchanged: Callable[[], pd.DataFrame]
) -> Overrides:
    """`unchanged` gives the generator table without overrides, to tell what a table changes."""
    if source is None:
        return {}
    if isinstance(source, str | os.PathLike):
        path = context.location.path(Path(source))
        frame = _file_frame(path, context)
        with blame(str(path)):
            return _frame_overrides(frame, context, hours, unchanged())
    with blame("generators"):
        if isinstance(source, pd.DataFrame):
            return _frame_overrides(source, context, hours, unchanged())
        if isinstance(source, Mapping):
            return validate_overrides(source, context)
    raise InputError(f"generators must be a table of values by generator, not {quoted(source)}.")


def _frame_overrides(
    frame: pd.DataFrame, context: Context, hours: float, unchanged: pd.DataFrame
) -> Overrides:
    """Only what differs counts, so that an edited `study.generators` pins nothing else."""
    key = next((column for column in frame if folded(str(column)) in _KEY_COLUMNS), None)
    frame = frame if key is None else frame.set_index(key)
    frame = frame.loc[:, [folded(str(column)) not in _UNREAD_COLUMNS for column in frame]]
    for axis in (frame.index, frame.columns):
        if axis.has_duplicates:
            raise InputError(f"{axis[axis.duplicated()][0]} is given twice.")
    given = {}
    for name, row in frame.to_dict("index").items():
        label = context.names.label(str(name))
        before = unchanged.loc[label] if label in unchanged.index else pd.Series()
        given[name] = {k: v for k, v in row.items() if not _same(v, before.get(k))}
        rate = row.get("ramp_mw_per_min")
        if isinstance(rate, float) and _same(row.get("ramp_mw"), rate * 60 * hours):
            given[name].pop("ramp_mw", None)  # it only shows the rate
    return validate_overrides({name: row for name, row in given.items() if row}, context)


def _same(value: Any, before: Any) -> bool:
    numbers = isinstance(value, int | float) and before is not None
    return numbers and bool(np.isclose(value, before, rtol=1e-12, atol=0, equal_nan=True))


def _file_frame(path: Path, context: Context) -> pd.DataFrame:
    for table in read_tables(path, context.names.outside_ascii())[0]:
        for row, cells in enumerate(table.cells[:50].tolist()):
            titles = [folded(cell).replace(" ", "_") for cell in cells]
            if set(titles) & set(_KEY_COLUMNS) and len(set(titles) - {""}) > 1:
                return _table_frame(table.rows(slice(row, None)), titles, context)
    raise InputError(
        f"{path}: there is no header with a column 'generator' and others such as "
        f"{', '.join(list(GENERATOR_FIELDS)[:2])}."
    )


def _table_frame(headed: Table, titles: list[str], context: Context) -> pd.DataFrame:
    key = next(column for column, title in enumerate(titles) if title in _KEY_COLUMNS)
    used = [c for c, title in enumerate(titles) if c != key and title not in _UNREAD_COLUMNS]
    table = headed.rows(slice(1, None))
    if not len(table):
        raise InputError(f"{table.where}: there are no values below the header.")
    for column in used:
        if (title := titles[column]) not in GENERATOR_FIELDS:
            hint = did_you_mean(title, GENERATOR_FIELDS)
            cause = f"there is no generator value {quoted(title)}.{hint}"
            cause = cause if title else f"column {column + 1} has values but no title."
            raise InputError(f"{headed.place(0)}: {cause}")
    cells = table.cells[:, used]
    special = {"": np.nan, "inf": np.inf, "-inf": -np.inf}
    masks = {text: cells == text for text in special}
    values = parse_numbers(
        np.where(np.any(list(masks.values()), axis=0), "0", cells),
        lambda row, column: f"{table.place(row)}, column '{titles[used[column]]}'",
        table.delimiter,
        context.settings["decimal_mark"],
    )
    for text, mask in masks.items():
        values[mask] = special[text]
    for row, name in enumerate(table.cells[:, key].tolist()):
        with blame(table.place(row)):
            if not name:
                raise InputError("the row names no generator.")
            context.names.label(name)
    return pd.DataFrame(values, table.cells[:, key].tolist(), [titles[c] for c in used])
