"""A table of contingencies: one a row, or one element a row under a shared name."""

import re
from itertools import takewhile

import numpy as np

from ...errors import InputError, list_some
from ...network import Finding
from ..context import blame
from ..files.body import Body, unused_columns
from ..files.layout import HEAD_ROWS, Header, Vocabulary, find_header, read_body
from ..files.numbers import read_switch
from ..files.table import Table, cells_where
from ..limits import MAX_CONTINGENCIES
from ..names import Names, folded
from .columns import TABLES, column_roles, names_an_element, role_of
from .selection import N_1, Contingency, ContingencyList
from .text import is_n_1, named_contingency

_ONLY_WATCHED = re.compile(r"(?i)mon|monitor(?:ed|ing)?(?: element)?|watch(?:ed)?")


def table_contingencies(table: Table, names: Names) -> ContingencyList:
    if len(table) > 4 * MAX_CONTINGENCIES:
        raise InputError(f"{table.where}: the limit is {MAX_CONTINGENCIES:,} contingencies.")
    vocabulary = _vocabulary(table, names)
    header, roles = _columns(table, vocabulary, names)
    keys = [column for column, role in enumerate(roles) if role in ("element", "index", *TABLES)]
    body = read_body(table, header, keys, vocabulary)
    body.refuse_if_empty("there is no contingency below the header")
    if "enabled" in roles:
        body = body.without(~_enabled(body, roles.index("enabled")), "switched off")
    for column in [column for column, role in enumerate(roles) if role in ("", "table")]:
        watched = cells_where(body.texts(column), _ONLY_WATCHED.fullmatch)
        body = body.without(watched, "monitored, and so not an outage", doubtful=True)
    entries, findings = _grouped(body, roles, names)
    unused = [
        title or f"column {column + 1}"
        for column, title in enumerate(header.titles)
        if not roles[column] and (title or body.sample(column))
    ]
    findings += unused_columns(table, unused)
    if not header.rows and any(skipped.reason == "title" for skipped in body.skipped):
        message = f"{table.name} has no header, so what precedes its first element is a title."
        findings.append(Finding("warning", "files", message))
    return ContingencyList(entries, (*body.account(), *findings))


def lists_contingencies(table: Table, names: Names) -> bool:
    """Whether it names elements or has a column for them, as a cover sheet does not."""
    return any(
        names_an_element(row, names) or {"element", "index", *TABLES} & set(map(role_of, row[:50]))
        for row in table.rows(slice(HEAD_ROWS))
    )


def _vocabulary(table: Table, names: Names) -> Vocabulary:
    head = table.rows(slice(HEAD_ROWS))
    above = len(list(takewhile(lambda row: not names_an_element(row, names), head)))

    def score(rows: list[list[str]]) -> float:
        """Of rows with as many known titles, the last before the first element is the header."""
        row = len(head) - len(rows)
        known = sum(bool(role_of(cell)) for cell in rows[0]) if row < above else 0
        return known and known + row / len(head)

    return Vocabulary(
        score,
        is_data=lambda cell: names_an_element([cell], names),
        keeps_hash=re.compile(r"# ?\d").match,  # as people number things
        is_unit=lambda cell: False,
        may_be_row=bool,
    )


def _columns(table: Table, vocabulary: Vocabulary, names: Names) -> tuple[Header, list[str]]:
    """The header, and each column's role."""
    rows = table.rows(slice(HEAD_ROWS))
    if header := find_header(table, vocabulary):
        below = rows[header.rows.stop :]
        samples = [[row[column] for row in below] for column in range(len(header.titles))]
        with blame(header.place):
            return header, column_roles(header.titles, samples, names)
    # With no header, a row above the first element may be a title or a misspelt element.
    first = next((n for n, row in enumerate(rows) if names_an_element(row, names)), len(rows))
    titles = [row for row in rows[:first] if not row[0].startswith("#")]
    roles = ["element"] * len(rows[0])
    if first == len(rows) or any(names.resembles(cell) for row in titles for cell in row):
        return Header.missing(table, 0), roles
    if len(roles) > 1 and titles and all(titles[-1]):
        header = Header(titles[-1], [], range(first - 1, first), table.place(first - 1))
        with blame(header.place):
            samples = [list(column) for column in zip(*rows[first:], strict=True)]
            roles = column_roles(header.titles, samples, names)
        is_name = not roles[0] and not names_an_element(samples[0], names)
        return header, ["name" if is_name else roles[0], *roles[1:]]
    if rows[first][0] and not names_an_element(rows[first][:1], names):
        roles[0] = "element" if names.resembles(rows[first][0]) else "name"
    return Header.missing(table, first), roles


def _enabled(body: Body, column: int) -> np.ndarray:
    enabled = np.zeros(len(body), bool)
    for row, cell in enumerate(body.texts(column).tolist()):
        with blame(body.place(row)):
            enabled[row] = bool(cell) and read_switch(cell, "it is studied")
    return enabled


def _grouped(
    body: Body, roles: list[str], names: Names
) -> tuple[tuple[Contingency, ...], list[Finding]]:
    """Rows that share a name go out together."""
    entries: list[Contingency] = []
    positions: dict[str, int] = {}
    respelt, unnamed = [], []
    for row, cells in enumerate(body.table.rows(body.rows)):
        with blame(body.place(row)):
            entry, is_named = _row_contingency(cells, roles, names)
        line = body.table.lines[body.rows[row]]
        position = len(entries)
        if is_named:
            position = positions.setdefault(folded(entry.name).rstrip("."), position)
        elif positions and entry.elements:
            unnamed.append(line)
        if position == len(entries):
            entries.append(entry)
            continue
        name, known = entries[position]
        if name != entry.name:
            respelt.append(f"'{entry.name}' (row {line}) as '{name}'")
        added = tuple(element for element in entry.elements if element not in known)
        entries[position] = Contingency(name, known + added)
    doubts = (
        ("Taken as the same contingency", respelt),
        ("Rows with no name do not join the contingency above, but stand alone", unnamed),
    )
    return tuple(entries), [
        Finding("warning", "contingencies", f"{text} in {body.table.name}: {list_some(listed)}.")
        for text, listed in doubts
        if listed
    ]


def _row_contingency(cells: list[str], roles: list[str], names: Names) -> tuple[Contingency, bool]:
    """The row's contingency, and whether it has a name of its own."""
    filled = [(role, cell) for role, cell in zip(roles, cells, strict=True) if cell]
    first = dict(reversed(filled))
    texts = []
    for role, cell in filled:
        is_number = bool(re.fullmatch(r"\d+(\.0)?", cell))
        if role in TABLES:
            texts.append(f"{role} {cell}" if is_number else cell)
        elif role in ("element", "index") and is_number and "table" in first:
            texts.append(f"{first['table']} {cell}")
        elif role == "element" and folded(cell) in TABLES and "index" in first:
            texts.append(f"{cell} {first['index']}")
        elif role == "element":
            texts.append(cell)
    if not texts:
        raise InputError("the row names no element.")
    if len(texts) == 1 and is_n_1(texts[0]):
        return Contingency(N_1, ()), False
    name = first.get("name", "")
    return named_contingency(name or " + ".join(texts), texts, names), bool(name)
