"""The tables in a file, read by the reader that its suffix names."""

import re
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from ...network import Finding
from .table import Table, text_table
from .text import read_text

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
CONTINGENCY_SHEET = re.compile("conting|outage|ctg", re.IGNORECASE)
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")


def read_tables(path: Path, known_names: Sequence[str]) -> tuple[list[Table], list[Finding]]:
    """A text file's table, or one for each sheet of a workbook that is not empty."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_WORKBOOKS:
        raise InputError(f"{path}: {suffix} files cannot be read. Save it as .xlsx or as CSV.")
    if suffix in WORKBOOK_SUFFIXES:
        from .workbook import read_workbook

        tables, findings = read_workbook(path)
    else:
        text, findings = read_text(path, known_names)
        tables = [text_table(text, str(path))]
    return [table for table in tables if len(table)], findings
