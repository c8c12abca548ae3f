"""The sheets of an Excel workbook, as tables of text."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import openpyxl

from ...errors import InputError, list_some
from ...network import Finding
from ...network.limits import check_workbook, read_limited
from ..limits import check_cells
from .table import Row, Table, cell_text, make_table

_LAST_EXCEL_ROW = 1_048_576


def read_workbook(path: Path) -> tuple[list[Table], list[Finding]]:
    data = read_limited(path)
    check_workbook(data, str(path))
    tables, hidden, cells = [], [], 0
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                if sheet.sheet_state != "visible":
                    hidden.append(sheet.title)
                    continue
                where = f"{path}, sheet '{sheet.title}'"
                tables.append(make_table(_rows(sheet, where), where, sheet=sheet.title))
                cells += tables[-1].cells.size
                check_cells(cells, str(path))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        message = f"{path}: the workbook is damaged ({error}). Save it again from Excel."
        raise InputError(message) from None
    message = f"Hidden sheets of {path.name} are not read: {list_some(hidden)}."
    return tables, [Finding("warning", "files", message)] * bool(hidden)


def _rows(sheet: Any, where: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _LAST_EXCEL_ROW:
            raise InputError(f"{where}: there are more rows than Excel allows.")
        cells = [cell_text(value) for value in row]
        while cells and not cells[-1]:
            cells.pop()
        yield number, cells
