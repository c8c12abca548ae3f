"""A table of cells, whether it comes from a text file, a sheet or a DataFrame."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from ...solver.data.problem import Bools, Ints
from ..limits import check_cells

_CHUNK_CELLS = 200_000

Cells = np.ndarray[Any, Any]
Row = tuple[int, Sequence[str]]


@dataclass(frozen=True, eq=False)
class Table:
    """Trimmed cells, without the rows and columns that are empty."""

    where: str  # for errors
    name: str  # for the data check, which is passed on and so names no folder
    columns: tuple[Cells, ...]  # text, or floats where a DataFrame has them
    lines: Ints  # each row's number in the file
    delimiter: str = ""
    sheet: str = ""
    titles: tuple[str, ...] | None = None  # a DataFrame's; a file has them among its rows

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def size(self) -> int:
        return len(self) * len(self.columns)

    @property
    def row_word(self) -> str:
        return "line" if self.delimiter else "row"

    def is_text(self, column: int) -> bool:
        return self.columns[column].dtype != float

    def texts(self, column: int, rows: Ints | slice = slice(None)) -> Cells:
        cells = self.columns[column][rows]
        if self.is_text(column):
            return cells
        distinct, positions = np.unique(cells, return_inverse=True)
        spelt = ["" if np.isnan(value) else cell_text(value) for value in distinct.tolist()]
        return np.array(spelt, StringDType())[positions]

    def rows(self, chosen: Ints | slice) -> list[list[str]]:
        columns = (self.texts(column, chosen).tolist() for column in range(len(self.columns)))
        return [list(row) for row in zip(*columns, strict=True)]

    def place(self, row: int) -> str:
        return f"{self.where}, {self.row_word} {self.lines[row]}"


def make_table(
    rows: Iterable[Row], where: str, name: str, delimiter: str = "", sheet: str = ""
) -> Table:
    """Rows are packed a chunk at a time, since Python's strings take four times the memory."""
    chunks, lines, pending, width = [], [], [], 0
    for line, row in rows:
        if not any(row):
            continue
        lines.append(line)
        pending.append(row)
        width = max(width, len(row))
        if len(pending) * width >= _CHUNK_CELLS:
            check_cells(len(lines) * width, where)
            chunks.append(_pack(pending, width))
            pending = []
    check_cells(len(lines) * width, where)
    chunks.append(_pack(pending, width))
    cells, start = np.zeros((len(lines), width), StringDType()), 0
    while chunks:
        chunk = chunks.pop(0)
        cells[start : start + len(chunk), : chunk.shape[1]] = chunk
        start += len(chunk)
    filled = cells != ""
    used = filled.any(axis=1)
    cells = cells if used.all() else cells[used]
    columns = tuple(cells[:, column] for column in np.flatnonzero(filled.any(axis=0)))
    return Table(where, name, columns, np.array(lines, np.int64)[used], delimiter, sheet)


def cell_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(float(value)).removesuffix(".0")
        # One more zero keeps 1.234 from being read as a thousand and more.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, list | tuple):
        return " + ".join(map(str, value))
    if isinstance(value, date | time):
        return value.isoformat()
    return str(value).replace("\N{NO-BREAK SPACE}", " ")


def cells_where(cells: Cells, test: Callable[[str], Any]) -> Bools:
    """Which cells pass a test, which is put once to each distinct text."""
    texts = cells.tolist()
    passed = {text for text in set(texts) if test(text)}
    return np.fromiter((text in passed for text in texts), bool, len(texts))


def _pack(rows: list[Sequence[str]], width: int) -> Cells:
    padded = [[*row, *[""] * (width - len(row))] for row in rows]
    return np.strings.strip(np.array(padded, StringDType()).reshape(len(rows), width))
