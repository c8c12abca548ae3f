"""A DataFrame as a table of text, so that it is read exactly as a file is."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.dtypes import StringDType

from ..limits import check_cells
from .table import Table, cell_text


def frame_table(frame: pd.DataFrame, where: str) -> Table:
    """The header is row 0. The index counts as columns, unless it only numbers the rows."""
    check_cells(frame.size, where)
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    columns: list[tuple[Any, Any]] = [
        (level.name, level)
        for level in levels
        if level.name is not None or not pd.api.types.is_integer_dtype(level)
    ]
    columns += frame.items()
    cells = np.zeros((len(frame) + 1, len(columns)), StringDType())
    for position, (name, values) in enumerate(columns):
        parts = name if isinstance(name, tuple) else (name,)
        cells[0, position] = " ".join(cell_text(part) for part in parts)
        cells[1:, position] = _texts(values)
    return Table(where, np.strings.strip(cells), np.arange(len(cells)), headed=True)


def _texts(values: "pd.Series | pd.Index") -> Any:
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    missing = np.asarray(values.isna())
    if values.dtype == np.float64:
        texts = values.to_numpy().astype(StringDType())
        # As in `cell_text`, one more zero keeps 1.234 from being read as a thousand and more.
        three_decimals = np.strings.find(texts, ".") == np.strings.str_len(texts) - 4
        three_decimals &= np.isfinite(values.to_numpy()) & (np.strings.find(texts, "e") < 0)
        return np.where(missing, "", np.where(three_decimals, np.strings.add(texts, "0"), texts))
    pairs = zip(values.tolist(), missing, strict=True)
    return ["" if absent else cell_text(value) for value, absent in pairs]
