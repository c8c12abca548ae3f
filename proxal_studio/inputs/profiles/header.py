"""Finding a profile table's header among titles, units, comments and totals."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError, list_some
from ...network import Finding
from ..context import blame
from ..files.numbers import is_number
from ..files.table import Table
from ..names import Names, folded
from .timestamps import is_stamp
from .titles import TIME_ROLES, Title, parse_quantity, parse_title, table_named, unknown_title

_HEADER_ROWS = 50
_SCORED_COLUMNS = 30
_NO_UNIT = "-[]() "
_SUMMARIES = ("total", "totals", "sum", "summe", "average", "mean", "grand total")


@dataclass(frozen=True)
class Headed:
    texts: list[str]
    titles: list[Title]
    body: Table
    findings: list[Finding]

    def columns(self, *roles: str) -> list[int]:
        return [column for column, title in enumerate(self.titles) if title.role in roles]


def header_row(table: Table, names: Names) -> int | None:
    """The row with the most titles that mean something; the last such, before the data."""
    best, best_score, is_caption = None, 0, False
    for row, cells in enumerate(table.cells[:_HEADER_ROWS, :_SCORED_COLUMNS].tolist()):
        if any(_is_data(cell) and cell not in names for cell in cells):
            continue
        titles = [title for cell in cells if cell and (title := parse_title(cell, names))]
        timed = any(title.role in TIME_ROLES for title in titles)
        is_units = best == row - 1 and _holds_units(cells) and len(cells) > 1
        if len(titles) > best_score and (not is_units or (is_caption and timed)):
            best, best_score = row, len(titles)
            # A word such as "Demand" above the time's title heads the table, and not a column.
            is_caption = not timed and not any(title.element for title in titles)
    return best


def split_header(table: Table, names: Names) -> Headed:
    row = 0 if table.headed else header_row(table, names)
    if row is None:
        return _without_header(table, names)
    texts, start = table.cells[row].tolist(), row + 1
    if start < len(table) and _holds_units(table.cells[start].tolist()):
        texts, start = _with_units(texts, table.cells[start].tolist(), names), start + 1
    body, findings = _body(table.rows(slice(start, None)), table.cells[row].tolist())
    _refuse_gaps(table.rows(slice(start - 1, None)), body)
    parsed = [parse_title(text, names) if text else None for text in texts]
    parsed = _with_element_columns(texts, parsed, body.cells[0].tolist(), names)
    with blame(table.place(row)):
        titles = [
            title or _untitled(texts[column], body, column, names)
            for column, title in enumerate(parsed)
        ]
    return Headed(texts, titles, body, findings)


def _with_element_columns(
    texts: list[str], parsed: list[Title | None], first_row: list[str], names: Names
) -> list[Title | None]:
    """In a long table, `load`, `bus` and `index` head elements, and not a profile or a period."""
    titles = list(parsed)

    def having(role: str) -> list[int]:
        return [column for column, title in enumerate(titles) if title and title.role == role]

    has_quantity = any(parse_quantity(text) and text not in names for text in texts)
    if not having("value") and not has_quantity:
        return titles
    numbers = [column for column, text in enumerate(texts) if folded(text) == "index"]
    for column in having("element")[:1]:
        if first_row[column] in names:  # so a further column only describes the element
            for other in having("element")[1:]:
                titles[other] = Title("comment")
        elif numbers and table_named(first_row[column]):
            titles[column] = Title("table")
    if having("element"):
        return titles
    if numbers and having("table"):
        titles[numbers[0]] = Title("element")
        return titles
    named = [c for c, text in enumerate(texts) if table_named(text) and text not in names]
    for column in named[:1]:
        titles[column] = Title("element", table_named(texts[column]))
    return titles


def _is_data(cell: str) -> bool:
    return is_number(cell) or is_stamp(cell)


def _holds_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    dashes = len(cells) > 1 and not any(cell.strip(_NO_UNIT) for cell in filled)
    return dashes or (any(map(parse_quantity, filled)) and not any(map(_is_data, filled)))


def _with_units(texts: list[str], units: list[str], names: Names) -> list[str]:
    """Two header rows as one. A merged cell leaves its name in the first of its columns."""
    joined, above = [], ""
    for text, unit in zip(texts, units, strict=True):
        above = text or above
        title = parse_title(above, names)
        is_series = title is None or title.role == "series"
        if is_series and unit.strip(_NO_UNIT):
            joined.append(f"{above} {unit}".strip())
        else:
            joined.append(text)
    return joined


def _body(table: Table, header: list[str]) -> tuple[Table, list[Finding]]:
    """The rows of data, without comments, repeats of the header, totals and footnotes."""
    first = table.cells[:, 0]
    comment = np.strings.startswith(first, "# ") | (first == "#")
    comment |= (
        np.strings.startswith(first, "#")
        & (table.cells[:, 1:] == "").all(axis=1)
        & (
            ~np.strings.isupper(first)  # #N/A and #DIV/0! are values that went wrong
        )
    )
    repeat = first == header[0]
    repeat[repeat] = (table.cells[repeat] == np.array(header, table.cells.dtype)).all(axis=1)
    table = table.rows(~comment & ~repeat) if (comment | repeat).any() else table
    stop = len(table)
    while stop and len(table) - stop < _HEADER_ROWS and _is_footer(table.cells[stop - 1].tolist()):
        stop -= 1
    if not stop:
        raise InputError(f"{table.where}: there are no values below the header.")
    footers = [f"'{' '.join(row).strip()[:40]}'" for row in table.cells[stop:].tolist()]
    message = f"Taken as a footer in {table.where}, and not as a period: {list_some(footers)}."
    return table.rows(slice(stop)), [Finding("info", "files", message)] * bool(footers)


def _refuse_gaps(table: Table, body: Table) -> None:
    """In a single column, an empty line cannot be told from a missing value."""
    lines = table.lines[table.lines <= body.lines[-1]]
    steps = np.diff(lines)
    if table.cells.shape[1] == 1 and len(steps) and (steps != steps.min()).any():
        raise InputError(
            f"{table.place(int((steps != steps.min()).argmax()))}: an empty line follows, which "
            "may be a missing value. Fill it, remove it, or add a column of periods."
        )


def _is_footer(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if not filled or folded(filled[0]).rstrip(":") in _SUMMARIES:
        return bool(filled)
    is_sentence = len(filled[0].split()) > 1 and filled[0][0].isalpha()
    return len(filled) == 1 and is_sentence and not _is_data(filled[0])


def _untitled(text: str, body: Table, column: int, names: Names) -> Title:
    """A first column of timestamps needs no known title, and nor does an index with none."""
    cells = body.cells[:, column]
    if not text and (cells == "").all():
        return Title("comment")
    if column == 0 and not is_number(cells[0]) and is_stamp(cells[0]):
        return Title("time")
    if column == 0 and (not text or text.startswith("Unnamed: ")):
        return Title("period" if is_number(cells[0]) else "element")
    if not text:
        commas = " If these are decimals after a comma, separate the columns by semicolons."
        raise InputError(
            f"column {column + 1} has values but no title. All titles belong in one row."
            + commas * (body.delimiter == ",")
        )
    raise unknown_title(text, names)


def _without_header(table: Table, names: Names) -> Headed:
    """Bare numbers are load factors, with or without their times."""
    rows = table.cells[:_HEADER_ROWS].tolist()
    start = next((n for n, row in enumerate(rows) if is_number(row[-1])), len(rows))
    above = [row for row in rows[:start] if not row[0].startswith("#")]
    if above:
        text = next(cell for cell in reversed(above[-1]) if cell) if any(above[-1]) else ""
        with blame(table.place(rows.index(above[-1]))):
            raise unknown_title(text, names)
    width = table.cells.shape[1]
    if width == 1 or (width == 2 and start < len(rows) and is_stamp(rows[start][0])):
        titles = [Title("time"), Title("series")][-width:]
        body, findings = _body(table.rows(slice(start, None)), [""] * width)
        _refuse_gaps(table.rows(slice(start, None)), body)
        message = f"{table.where} has no header, so each line is taken as a system load factor."
        findings.append(Finding("info", "profiles", message))
        return Headed(["time", "factor"][-width:], titles, body, findings)
    raise InputError(
        f"{table.where}: there is no header. Name the columns, such as period, factor or "
        "'load 1 p_mw'."
    )
