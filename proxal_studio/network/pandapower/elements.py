"""Reading one of a net's tables, whatever types its columns have ended up with."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...solver.data.problem import Bools, Floats, Ints
from ..tables import element_labels, without_huge_limits

_TRUTH = {"true": True, "false": False, "1": True, "0": False, "1.0": True, "0.0": False}


class Elements:
    """A table that is never changed. A column without a default is required."""

    def __init__(self, net: Mapping[str, Any], table: str, where: str) -> None:
        self.table, self._net, self._where = table, net, where
        self.frame = frame = net.get(table, pd.DataFrame())
        if not isinstance(frame, pd.DataFrame):
            raise InputError(f"{where}: {table} is not a table.")
        if len(frame) and not pd.api.types.is_integer_dtype(frame.index.infer_objects()):
            raise InputError(f"{where}: the index of {table} must be whole numbers.")
        if frame.columns.has_duplicates:
            raise InputError(f"{where}: {table} has two columns of the same name.")
        self.numbers = frame.index.to_numpy(np.int64)
        self.labels = pd.Index(element_labels(table, self.numbers), dtype=object)
        self.refuse(frame.index.duplicated(), "two rows have this index")

    def __len__(self) -> int:
        return len(self.frame)

    def refuse(self, faulty: Bools, cause: str) -> None:
        for row in np.flatnonzero(faulty)[:1]:
            raise InputError(f"{self._where}, {self.labels[row]}: {cause}.")

    def identity(self) -> dict[str, Any]:
        """The columns that every one of our tables starts with."""
        return {"table": self.table, "number": self.numbers, "name": self.texts("name")}

    def values(self, column: str, default: float | Floats | None = None) -> Floats:
        cells = self._cells(column, required=default is None)
        if not pd.api.types.is_numeric_dtype(cells):
            text = pd.Series(self.texts(column), dtype=object).str.strip()
            cells = pd.to_numeric(text, errors="coerce")
            self.refuse((cells.isna() & (text != "")).to_numpy(), f"{column} is not a number")
        values = cells.to_numpy(float, na_value=np.nan)
        return np.where(np.isnan(values), np.nan if default is None else default, values)

    def limit(self, column: str) -> Floats:
        """NaN where none is stated, and infinite where the table says that there is none."""
        return without_huge_limits(self.values(column, np.nan))

    def flags(self, column: str, default: bool) -> Bools:
        words = [text.strip().lower() for text in self.texts(column)]
        unclear = np.array([word not in _TRUTH and word != "" for word in words], bool)
        self.refuse(unclear, f"{column} must be True or False")
        return np.array([_TRUTH.get(word, default) for word in words], bool)

    def texts(self, column: str) -> list[str]:
        cells = self._cells(column, required=False)
        return ["" if gap else str(cell) for cell, gap in zip(cells, cells.isna(), strict=True)]

    def bus_rows(self, column: str = "bus", wanted: Bools | bool = True) -> Ints:
        """The positions in the bus table of the buses that a column names."""
        buses = self._cells(column, required=True)
        if not pd.api.types.is_integer_dtype(buses):
            buses = pd.Series(self.values(column))
        rows = self._net["bus"].index.get_indexer(pd.Index(buses))
        self.refuse((rows < 0) & wanted, f"its {column} is not in the bus table")
        return np.asarray(rows, np.int64)

    def _cells(self, column: str, required: bool) -> pd.Series:
        if column in self.frame:
            return self.frame[column]
        if required and len(self):
            raise InputError(f"{self._where}: {self.table} has no column {column}.")
        return pd.Series(np.nan, index=self.frame.index)
