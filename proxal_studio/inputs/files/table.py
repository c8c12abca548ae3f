"""Tables of cells from CSV files and Excel workbooks, as people save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, time, timedelta
from itertools import islice
from typing import Any

import numpy as np
from numpy.dtypes import StringDType

from ...errors import InputError
from ...solver.data.problem import Ints
from ..limits import check_cells

COMMENT_TITLES = ("comment", "comments", "description", "note", "notes", "remark", "remarks")

_DELIMITERS = ("\t", ";", "|", ",")  # a comma is last, since it may be a decimal mark
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\s"]|\t)"?[,;\t ]*(?=\n)', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(-?\d+)(?:,\d+)? ?%?")
_SAMPLE_LINES = 200
_CHUNK_CELLS = 200_000

Cells = np.ndarray[Any, Any]
Row = tuple[int, Sequence[str]]


@dataclass(frozen=True)
class Table:
    """Trimmed text cells, without the rows and columns that are empty."""

    where: str
    cells: Cells
    lines: Ints  # each row's number in the file
    delimiter: str = ""
    sheet: str = ""
    headed: bool = False  # the first row is known to be the header

    def __len__(self) -> int:
        return len(self.cells)

    def rows(self, chosen: Any) -> "Table":
        return replace(self, cells=self.cells[chosen], lines=self.lines[chosen])

    def place(self, row: int) -> str:
        return f"{self.where}, {'line' if self.delimiter else 'row'} {self.lines[row]}"


def make_table(rows: Iterable[Row], where: str, delimiter: str = "", sheet: str = "") -> Table:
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
    rows_used, columns_used = filled.any(axis=1), filled.any(axis=0)
    if not (rows_used.all() and columns_used.all()):
        cells = cells[rows_used][:, columns_used]
    return Table(where, cells, np.array(lines, np.int64)[rows_used], delimiter, sheet)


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


def _pack(rows: list[Sequence[str]], width: int) -> Cells:
    padded = [[*row, *[""] * (width - len(row))] for row in rows]
    return np.strings.strip(np.array(padded, StringDType()).reshape(len(rows), width))


def text_table(text: str, where: str) -> Table:
    if declared := _DECLARED_DELIMITER.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _find_delimiter(text)
    check_cells(text.count(delimiter) + text.count("\n"), where)
    return make_table(_text_rows(text, delimiter, where), where, delimiter)


def _text_rows(text: str, delimiter: str, where: str) -> Iterator[Row]:
    lines = (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{where}, line {line}: {error}. Is a quotation mark missing?") from None


def _find_delimiter(text: str) -> str:
    """The first candidate that splits most lines, which a title or a footnote cannot sway."""
    lines = (line.strip(" \n") for line in io.StringIO(text[:2_000_000]))
    sample = list(islice((line for line in lines if line and line[0] != "#"), _SAMPLE_LINES))
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in sample]
    counts = Counter(mark for line in unquoted for mark in _DELIMITERS if mark in line)
    most = max(counts.values(), default=0)
    found = next((mark for mark in _DELIMITERS if counts[mark] > most / 2), ",")
    return "\t" if found == "," and _is_column_of_decimal_commas(sample) else found


def _is_column_of_decimal_commas(lines: list[str]) -> bool:
    matches = [_DECIMAL_COMMA.fullmatch(line) for line in lines]
    first = next((row for row, found in enumerate(matches) if found), None)
    if first is None or not all(matches[first:]):
        return False
    if first > 0:
        return "," not in lines[first - 1]
    whole = [found[1] for found in matches if found]
    return len(set(whole)) < len(whole)  # period numbers would not repeat
