"""CSV and its relatives, as people and operators save them."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ..limits import check_cells
from .table import Row, Table, make_table
from .units import parse_unit

_DELIMITERS = ("\t", ";", "|", ",")  # a comma is last, since it may be a decimal mark
_DECLARED_DELIMITER = re.compile(r'"?sep=([^\s"]|\t)"?[,;\t ]*(?=\n)', re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"(-?\d+)(?:,\d+)? ?%?")
_SAMPLE_LINES = 200
# Market systems start each line with its kind: comment, header (H or I), data or trailer.
_RECORD_KINDS = ("C", "H", "I", "D", "T")


def text_tables(text: str, path: Path) -> list[Table]:
    """One table, unless the file is a market report with several."""
    if declared := _DECLARED_DELIMITER.match(text):
        text, delimiter = text[declared.end() :], declared[1]
    else:
        delimiter = _find_delimiter(text)
    where = str(path)
    check_cells(text.count(delimiter) + text.count("\n"), where)
    table = make_table(_rows(text, delimiter, where), where, path.name, delimiter)
    return _report_tables(table) if _is_report(table) else [table]


def _rows(text: str, delimiter: str, where: str) -> Iterator[Row]:
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for found in re.finditer(r"[^\n]*\n|[^\n]+", text):
            taken.append(found[0])
            yield found[0]

    line, one_column = 1, delimiter not in text
    try:
        for row in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(taken) > 1 and _swallows_rows(taken, row, delimiter, one_column):
                raise InputError(
                    f"{where}, line {line}: a quotation mark opens here, and makes one cell of "
                    f"everything up to line {line + len(taken) - 1}. Close or remove it."
                )
            yield line, row
            line += len(taken)
            taken.clear()
    except csv.Error as error:
        raise InputError(f"{where}, line {line}: {error}. Is a quotation mark missing?") from None


def _swallows_rows(lines: list[str], row: list[str], delimiter: str, one_column: bool) -> bool:
    """Whether a cell that runs over several lines does so by mistake."""
    trimmed = [re.sub(r'" +(?=[,;|\t\n]|$)', '"', line) for line in lines]
    try:
        next(csv.reader(trimmed, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return any(line.strip() for line in lines[1:])
    # A second stray mark closes the first, but the lines between still look like whole rows.
    for column, cell in enumerate(row if len(row) > 1 or one_column else ()):
        counts = [part.count(delimiter) for part in cell.split("\n")]
        if len(counts) > 1 and (counts[0], counts[-1]) == (len(row) - 1 - column, column):
            return True
    return False


def _is_report(table: Table) -> bool:
    if len(table.columns) < 3 or table.columns[0][0] not in _RECORD_KINDS[:3]:
        return False
    kinds = set(table.columns[0].tolist())
    return kinds <= set(_RECORD_KINDS) and "D" in kinds and bool(kinds & {"H", "I"})


def _report_tables(report: Table) -> list[Table]:
    """Each I line heads a table. Lines that are no titles, units or data become comments."""
    sections: list[list[Row]] = [[]]
    headed = False
    for line, (kind, *cells) in zip(report.lines.tolist(), report.rows(slice(None)), strict=True):
        if kind == "I" and headed:
            sections.append([])
        says_nothing = kind == "H" and headed and not any(map(parse_unit, cells))
        if kind in ("C", "T") or says_nothing:
            cells = [f"# {' '.join(cells)}"]
        sections[-1].append((line, cells))
        headed |= kind in ("H", "I")
    sheets = [f"table {n + 1}" if len(sections) > 1 else "" for n in range(len(sections))]
    return [
        make_table(rows, report.where, f"{report.name} {sheet}".strip(), report.delimiter, sheet)
        for rows, sheet in zip(sections, sheets, strict=True)
    ]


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
