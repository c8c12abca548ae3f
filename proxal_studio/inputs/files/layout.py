"""The one path from any table to its header and its rows of data.

Each kind of table brings a vocabulary. Titles, units, comments, totals and footnotes are then told
apart in the same way for all, and every row that is not read is accounted for.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...solver.data.problem import Bools
from ..names import folded
from .body import Body
from .numbers import is_number
from .table import Table, cells_where
from .units import parse_unit

COMMENT_TITLES = ("comment", "comments", "description", "note", "notes", "remark", "remarks")
HEAD_ROWS = 50  # a header stands among these, and footnotes among as many at the end

_NO_UNIT = "-[]() \N{EN DASH}"
_MOST_UNIT_ROWS = 2
_TOTALS = "total|totals|sub-?total|sum|summe|gesamt|average|avg|mean|mittelwert|moyenne"
_TOTAL = re.compile(rf"(?:(?:grand|daily|monthly|annual) )?(?:{_TOTALS})(?:[ :]+\S+)?:?")
_STATISTIC = re.compile(r"(?:max|min|maximum|minimum|peak|median|count):?")
_SPREADSHEET_ERROR = re.compile(r"#(?:[A-Z/0]+[!?]|N/A|NV|#+)")
_FOOTNOTE = re.compile(r"(?i)[*©]|(?:source|quelle|note)s? ?:|(?:generated|exported|end of)\b")


class Vocabulary(NamedTuple):
    """How one kind of table tells its own cells."""

    # How much the first of these rows looks like the header; 0 for not at all.
    score: Callable[[list[list[str]]], float]
    is_data: Callable[[str], bool]  # a cell that neither a row of units nor a note would hold
    keeps_hash: Callable[[str], Any]  # a first cell whose # is part of the data
    is_unit: Callable[[str], Any] = parse_unit
    # A sentence that may be a mistyped row, and so must be refused and not passed over.
    may_be_row: Callable[[list[str]], bool] = lambda cells: False


class Header(NamedTuple):
    titles: list[str]
    units: list[list[str]]  # further rows of the header, with a dash or a repeated title blank
    rows: range  # of the table; empty without a header, and for a DataFrame without units
    place: str

    @classmethod
    def missing(cls, table: Table, first_row: int) -> "Header":
        blank = [""] * len(table.columns)
        return cls(blank, [], range(first_row, first_row), table.where)


def find_header(table: Table, vocabulary: Vocabulary) -> Header | None:
    """The row that looks most like a header, with the rows of units next to it."""
    if table.titles is not None:
        rows = table.rows(slice(_MOST_UNIT_ROWS))  # pandas reads a row of units as data
        units = _unit_rows(rows, list(table.titles), vocabulary)
        return Header(list(table.titles), units, range(len(units)), table.where)
    rows = table.rows(slice(HEAD_ROWS))
    scores = [vocabulary.score(rows[row:]) for row in range(len(rows))]
    for row in range(1, len(rows)):
        if scores[row - 1] >= 1 and _only_units(rows[row], vocabulary):
            scores[row] = 0
    if not any(scores):
        return None
    row = first = int(np.argmax(scores))
    titles = rows[row]
    below = _unit_rows(rows[row + 1 : row + 1 + _MOST_UNIT_ROWS], titles, vocabulary)
    above = []
    if row and not rows[row - 1][0] and _only_units(rows[row - 1], vocabulary):
        above, first = _unit_rows([rows[row - 1]], titles, vocabulary), row - 1
    return Header(titles, above + below, range(first, row + 1 + len(below)), table.place(row))


def holds_units(cells: list[str], vocabulary: Vocabulary) -> bool:
    filled = [cell for cell in cells if cell.strip(_NO_UNIT)]
    if not filled:
        return len(cells) > 1 and any(cells)
    return any(map(vocabulary.is_unit, filled)) and not any(map(vocabulary.is_data, filled))


def read_body(table: Table, header: Header, keys: Sequence[int], vocabulary: Vocabulary) -> Body:
    """The rows of data. `keys` are the columns that say what a row is about."""
    rows = np.arange(len(table))
    heads = (rows >= header.rows.start) & (rows < header.rows.stop)
    body = Body(table, rows).without(heads, "header") if header.units else Body(table, rows[~heads])
    body = _without_comments(body, header, vocabulary)
    body = body.without(body.rows < header.rows.start, "title")
    for row in table.rows(slice(header.rows.start, header.rows.stop)):
        body = body.without(_repeats(body, row), "the header again")
    if keys:
        body = body.without(_totals(body, keys, vocabulary), "total")
    return _without_footer(body, keys, vocabulary)


def _only_units(cells: list[str], vocabulary: Vocabulary) -> bool:
    filled = [cell for cell in cells if cell.strip(_NO_UNIT)]
    return len(cells) > 1 and bool(filled) and all(map(vocabulary.is_unit, filled))


def _unit_rows(rows: list[list[str]], titles: list[str], vocabulary: Vocabulary) -> list[list[str]]:
    units = []
    for cells in rows:
        if cells == titles or not holds_units(cells, vocabulary):
            break
        pairs = zip(cells, titles, strict=True)
        units.append(
            [cell * (cell != title and bool(cell.strip(_NO_UNIT))) for cell, title in pairs]
        )
    return units


def _without_comments(body: Body, header: Header, vocabulary: Vocabulary) -> Body:
    if not body.table.is_text(0):
        return body
    hashed = np.flatnonzero(np.strings.startswith(body.texts(0), "#"))
    remarks, struck = np.zeros((2, len(body)), bool)
    for row, (first, *rest) in zip(hashed, body.table.rows(body.rows[hashed]), strict=True):
        cells = [first.lstrip("# "), *rest]
        has_data = body.rows[row] >= header.rows.stop and any(map(vocabulary.is_data, cells))
        is_data = vocabulary.is_data(first) or _SPREADSHEET_ERROR.fullmatch(first)
        if not is_data and not (any(rest) and vocabulary.keeps_hash(first)):
            (struck if has_data else remarks)[row] = True
    body = body.without(remarks, "comment")
    return body.without(struck[~remarks], "commented out with #", doubtful=True)


def _repeats(body: Body, header: list[str]) -> Bools:
    same = np.ones(len(body), bool)
    for column, title in enumerate(header):
        if same.any():
            same[same] = body.table.texts(column, body.rows[same]) == title
    return same


def _totals(body: Body, keys: Sequence[int], vocabulary: Vocabulary) -> Bools:
    """A word such as Total, in a key column or before empty ones, and then only figures."""

    def is_label(cell: str) -> bool:
        word = folded(cell) if cell[:1].isalpha() else ""
        is_word = _TOTAL.fullmatch(word) or _STATISTIC.fullmatch(word)
        return bool(is_word) and not vocabulary.is_data(cell)

    labelled = np.zeros(len(body), bool)
    for column in filter(body.table.is_text, {0, *keys}):
        labelled |= cells_where(body.texts(column), is_label)
    keyless = np.flatnonzero(np.all([body.texts(column) == "" for column in keys], axis=0))
    labelled[keyless] = [any(map(is_label, row)) for row in body.table.rows(body.rows[keyless])]
    found = np.flatnonzero(labelled)
    for row, cells in zip(found, body.table.rows(body.rows[found]), strict=True):
        named = [cells[column] for column in keys]
        words = [cell for cell in cells if cell and not is_label(cell) and not is_number(cell)]
        is_keyed = any(map(vocabulary.is_data, named)) and not any(map(is_label, named))
        labelled[row] = not is_keyed and not vocabulary.may_be_row(words)
    return labelled


def _without_footer(body: Body, keys: Sequence[int], vocabulary: Vocabulary) -> Body:
    """Notes at the end, and the totals of a table that has no key column."""
    totals, notes = np.zeros((2, len(body)), bool)
    for row in range(len(body) - 1, max(len(body) - 1 - HEAD_ROWS, -1), -1):
        cells = body.table.rows(body.rows[row : row + 1])[0]
        filled = [cell for cell in cells if cell]
        if not filled or any(vocabulary.is_data(cells[column]) for column in keys):
            break
        if not keys and _TOTAL.fullmatch(folded(filled[0])):
            totals[row] = True
        elif _is_note(filled, vocabulary):
            notes[row] = True
        else:
            break
    return body.without(totals, "total").without(notes[~totals], "footnote")


def _is_note(filled: list[str], vocabulary: Vocabulary) -> bool:
    if _FOOTNOTE.match(filled[0]):
        return not vocabulary.is_data(filled[0]) and not any(map(is_number, filled[1:]))
    is_sentence = len(filled[0].split()) > 1 and filled[0][0].isalpha()
    return (
        is_sentence
        and not any(map(vocabulary.is_data, filled))
        and not vocabulary.may_be_row(filled)
    )
