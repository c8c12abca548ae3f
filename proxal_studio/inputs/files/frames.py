"""A DataFrame as a table, so that it is read exactly as a file is."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.dtypes import StringDType

from ..limits import check_cells
from .table import Cells, Table, cell_text


def frame_table(frame: pd.DataFrame, where: str) -> Table:
    """The index counts as columns, unless it only numbers the rows."""
    check_cells(frame.size, where)
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    columns: list[tuple[Any, Any]] = [
        (level.name, level)
        for level in levels
        if level.name is not None or not pd.api.types.is_integer_dtype(level)
    ]
    columns += frame.items()
    titles = tuple(
        " ".join(map(cell_text, name if isinstance(name, tuple) else (name,))).strip()
        for name, _ in columns
    )
    cells = tuple(_cells(values) for _, values in columns)
    return Table(where, where, cells, np.arange(1, len(frame) + 1), titles=titles)


def _cells(values: "pd.Series | pd.Index") -> Cells:
    """Numbers stay numbers: spelling out a year of them would take far longer than the study."""
    values = values.infer_objects() if values.dtype == object else values
    if values.dtype.kind in "fiu":
        return values.to_numpy(float, copy=True, na_value=np.nan)
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    missing = np.asarray(values.isna())
    if values.dtype.kind == "M":
        return np.where(missing, "", _timestamps(pd.DatetimeIndex(values)))
    pairs = zip(values.tolist(), missing, strict=True)
    spelt = ["" if absent else cell_text(value).strip() for value, absent in pairs]
    return np.array(spelt, StringDType())


def _timestamps(times: pd.DatetimeIndex) -> Cells:
    wall = times.tz_localize(None)
    texts = np.datetime_as_string(wall.round("s").to_numpy(), "s").astype(StringDType())
    if times.tz is None:
        return texts
    codes, minutes = pd.factorize((wall - times.tz_convert(None)) // pd.Timedelta(minutes=1))
    spelt = [f"{'-' if m < 0 else '+'}{abs(m) // 60:02.0f}:{abs(m) % 60:02.0f}" for m in minutes]
    return np.strings.add(texts, np.array([*spelt, ""], StringDType())[codes])
