"""The sheets of an Excel workbook, as tables of the text that Excel shows."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from ...errors import InputError, list_some
from ...network import Finding
from ...network.limits import check_workbook, read_limited
from ..limits import check_cells
from .numbers import UNCALCULATED
from .table import Row, Table, cell_text, make_table
from .units import names_a_measure

_LAST_EXCEL_ROW = 1_048_576
_CHUNK_BYTES = 4_000_000
# What openpyxl's fast reader leaves out. Each finds a reference such as B2, B2:C4 or 7.
_MARKUP = {
    "merged": re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"'),
    "hidden": re.compile(rb'<row r="(\d{1,7})"[^<>]{0,200}? hidden="(?:1|true)"'),
    "uncalculated": re.compile(
        rb'<c r="([A-Z]{1,3}\d{1,7})"(?: s="\d+")?><f>[^<>]{0,500}</f>(?:<v ?/>|<v></v>)?</c>'
    ),
}


def read_workbook(path: Path) -> tuple[list[Table], list[Finding]]:
    data = read_limited(path)
    check_workbook(data, str(path))
    tables, findings, hidden = [], [], []
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    hidden.append(sheet.title)
                    continue
                where, name = (f"{file}, sheet '{sheet.title}'" for file in (path, path.name))
                markup = _markup(sheet)
                tables.append(make_table(_rows(sheet, markup, where), where, name, "", sheet.title))
                check_cells(sum(table.size for table in tables), str(path))
                if rows := markup["hidden"]:
                    message = f"Hidden rows of {name} count like the others: {list_some(rows)}."
                    findings.append(Finding("warning", "files", message))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        message = f"{path}: the workbook is damaged ({error}). Save it again from Excel."
        raise InputError(message) from None
    message = f"Hidden sheets of {path.name} are not read: {list_some(hidden)}."
    return tables, findings + [Finding("warning", "files", message)] * bool(hidden)


def _markup(sheet: Any) -> dict[str, list[str]]:
    found: dict[str, dict[bytes, None]] = {kind: {} for kind in _MARKUP}
    tail = b""
    with sheet._get_source() as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            for kind, pattern in _MARKUP.items():
                found[kind] |= dict.fromkeys(pattern.findall(tail + chunk))
            tail = chunk[-1000:]
    return {kind: [reference.decode() for reference in found[kind]] for kind in found}


def _rows(sheet: Any, markup: dict[str, list[str]], where: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    merged, uncalculated = _by_row(markup["merged"]), _by_row(markup["uncalculated"])
    spreading: dict[int, tuple[str, int]] = {}  # by column: a merged cell's text and last row
    for number, row in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_EXCEL_ROW:
            raise InputError(f"{where}: there are more rows than Excel allows.")
        cells = [_shown(cell) for cell in row]
        for column, _, _ in uncalculated.get(number, ()):
            cells[column] = UNCALCULATED
        for first, last, last_row in merged.get(number, ()):
            if first < len(cells) and cells[first]:
                # A number or a unit holds for each column beneath. A caption or name is said once.
                spans = row[first].data_type == "n" or names_a_measure(cells[first])
                columns = range(first, last + 1 if spans else first + 1)
                spreading |= dict.fromkeys(columns, (cells[first], last_row))
        spreading = {column: span for column, span in spreading.items() if span[1] >= number}
        if spreading and any(cells):
            cells += [""] * (max(spreading) + 1 - len(cells))
            for column, (text, _) in spreading.items():
                cells[column] = text
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells


def _by_row(references: list[str]) -> dict[int, list[tuple[int, int, int]]]:
    """By their first row: each range's first and last column from 0, and its last row."""
    ranges = defaultdict(list)
    for first, first_row, last, last_row in map(range_boundaries, references):
        ranges[first_row].append((first - 1, last - 1, last_row))
    return ranges


def _shown(cell: Any) -> str:
    """A percentage keeps its sign, so that nothing takes it for a power or divides it again."""
    value = cell.value
    if isinstance(value, datetime) and value.date() == date(1900, 1, 1) and value.time() == time():
        return "24:00"  # one whole day, in a column of times
    if type(value) not in (int, float) or "%" not in (layout := cell.number_format):
        return cell_text(value)
    multiplies = "%" in re.sub(r'"[^"]*"|[\\_*].', "", layout)
    if not multiplies and "%" not in re.sub(r"[_*].", "", layout):  # it only leaves room for one
        return cell_text(value)
    return f"{cell_text(float(Decimal(repr(value)) * (100 if multiplies else 1)))}%"
