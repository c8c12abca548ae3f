"""The tables in a file, by the kind of file."""

import re
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from ...network import Finding
from ...network.limits import read_limited
from .delimited import text_tables
from .table import Table
from .text import read_text

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *WORKBOOK_SUFFIXES)
CONTINGENCY_SHEET = re.compile("conting|outage|ctg", re.IGNORECASE)
_OTHER_WORKBOOKS = (".xls", ".xlsb", ".ods", ".numbers")
# A binary workbook, a zip archive, or a web page. Some operators give plain text the name .xls.
_NOT_TEXT = (b"\xd0\xcf\x11\xe0", b"PK", b"<", b"\x09")


def read_tables(path: Path, known_names: Sequence[str]) -> tuple[list[Table], list[Finding]]:
    """A text file's table, or one for each sheet of a workbook that is not empty."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_WORKBOOKS and (suffix != ".xls" or _is_binary(path)):
        raise InputError(f"{path}: {suffix} files cannot be read. Save it as .xlsx or as CSV.")
    if suffix in (".zip", ".gz"):
        raise InputError(f"{path}: this is an archive. Unpack it, and name the file inside.")
    if suffix in WORKBOOK_SUFFIXES:
        from .workbook import read_workbook

        tables, findings = read_workbook(path)
    else:
        text, findings = read_text(path, known_names)
        tables = text_tables(text, path)
    if not any(map(len, tables)):
        raise InputError(f"{path}: the file is empty.")
    return [table for table in tables if len(table)], findings


def _is_binary(path: Path) -> bool:
    return read_limited(path).startswith(_NOT_TEXT)
