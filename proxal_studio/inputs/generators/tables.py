"""A table of changes to generators, with a row for each."""

import re
from typing import Any

import numpy as np

from ...errors import InputError, did_you_mean, list_some
from ...network import Finding
from ...setting_rules import quoted
from ...solver.data.problem import Floats
from ..context import Context, blame
from ..files.body import Body
from ..files.layout import COMMENT_TITLES, Header, Vocabulary, find_header, read_body
from ..files.numbers import is_number, read_switch
from ..files.table import Table
from ..files.units import BRACKETS, Unit, parse_unit, scaled
from ..names import Names, folded
from .fields import GENERATOR_FIELDS, IN_SERVICE
from .units import DESCRIPTIVE_COLUMNS

KEY_COLUMNS = ("generator", "element", "unit")
_UNREAD_COLUMNS = (*DESCRIPTIVE_COLUMNS, *COMMENT_TITLES)
_FIELDS = (*GENERATOR_FIELDS, IN_SERVICE.name)
_INFINITE = {"inf": np.inf, "+inf": np.inf, "-inf": -np.inf}


def generator_header(table: Table, names: Names) -> Header | None:
    return find_header(table, _vocabulary(names))


def key_column(titles: list[str]) -> int | None:
    words = [_word(title) for title in titles]
    return next((words.index(key) for key in (*KEY_COLUMNS, "name") if key in words), None)


def table_values(
    table: Table, header: Header, context: Context
) -> tuple[dict[str, dict[str, Any]], list[Finding]]:
    """By label, the cells that are filled, each in its field's own unit."""
    key, names = key_column(header.titles), context.names
    if key is None:
        titles = list_some([quoted(title) for title in header.titles if title])
        raise InputError(
            f"{header.place}: a column 'generator' must name the units, beside {titles}."
        )
    body = read_body(table, header, [key], _vocabulary(names))
    if table.titles is None:
        body.refuse_if_empty()
    fields = _fields(header, key, body)
    numeric = [column for column, field in fields.items() if field != IN_SERVICE.name]
    numbers = body.numbers(numeric, header.titles, context.settings["decimal_mark"])
    columns: dict[str, list[Any]] = {
        fields[column]: _in_own_unit(
            numbers[:, position], body, column, fields[column], header
        ).tolist()
        for position, column in enumerate(numeric)
    }
    values: dict[str, dict[str, Any]] = {}
    for row, name in enumerate(body.texts(key).tolist()):
        with blame(body.place(row)):
            if not name:
                raise InputError("the row names no generator.")
            if (label := names.any_label(name)) in values:
                raise InputError(f"{name} is given twice.")
            values[label] = {
                f: cells[row] for f, cells in columns.items() if not np.isnan(cells[row])
            }
            for column in fields.keys() - numeric:
                if cell := body.cell(row, column):
                    values[label][IN_SERVICE.name] = read_switch(cell, "it is in service")
    return values, body.account()


def _vocabulary(names: Names) -> Vocabulary:
    def score(rows: list[list[str]]) -> float:
        words = [_word(cell) for cell in rows[0] if cell]
        known = sum(word in (*KEY_COLUMNS, *_FIELDS) for word in words)
        return known * (len(words) > 1 and not any(map(is_number, words)))

    return Vocabulary(
        score,
        is_data=lambda cell: cell in names or is_number(cell),
        keeps_hash=re.compile(r"# ?\d").match,
        is_unit=lambda cell: parse_unit(cell) or re.search("[/$€£]", cell),  # as in EUR/MWh
        may_be_row=bool,
    )


def _word(title: str) -> str:
    return folded(BRACKETS.sub("", title.lstrip("#"))).replace(" ", "_")


def _fields(header: Header, key: int, body: Body) -> dict[int, str]:
    fields: dict[int, str] = {}
    for column, title in enumerate(header.titles):
        word = _word(title)
        is_index = not column and (not title or title.startswith("Unnamed: "))
        if (
            column == key
            or word in _UNREAD_COLUMNS
            or is_index
            or not (title or body.sample(column))
        ):
            continue
        if word not in _FIELDS or word in fields.values():
            cause = f"there is no generator value {quoted(word)}.{did_you_mean(word, _FIELDS)}"
            cause = f"{word} is given twice." if word in _FIELDS else cause
            cause = cause if title else f"column {column + 1} has values but no title."
            raise InputError(f"{header.place}: {cause}")
        fields[column] = word
    return fields


def _in_own_unit(values: Floats, body: Body, column: int, field: str, header: Header) -> Floats:
    """An empty cell is NaN, and changes nothing."""
    title, cells = header.titles[column], np.strings.lower(body.texts(column))
    for text, value in _INFINITE.items():
        values[cells == text] = value
    for row in np.flatnonzero(np.isnan(values) & (cells != ""))[:1]:
        raise InputError(body.no_number(row, column, title))
    own = GENERATOR_FIELDS[field].unit or "pu"
    base = (parse_unit(own.removesuffix("/period")) or Unit(own)).base
    percent = body.percentages(column)
    for row in np.flatnonzero(percent & (base != "pu"))[:1]:
        raise InputError(f"{body.place(row, title)}: {field} is in {own}, and not a percentage.")
    stated = [*BRACKETS.findall(title), *(units[column] for units in header.units)]
    units = {_unit(text, own, base, f"{header.place}: {field}") for text in stated if text} - {None}
    if len(units) > 1:
        raise InputError(f"{header.place}: {field} has two units, {list_some(stated)}.")
    return np.where(percent, values, scaled(values, units.pop() or 1.0) if units else values)


def _unit(text: str, own: str, base: str, subject: str) -> float | None:
    """The scale to the field's own unit. Any currency will do, but not per kWh."""
    if own.startswith("cost/"):
        per = folded(text).partition("/")[2]
        if not re.search("[kg](?:w|var)", per):
            return None
    elif text.strip("- ") in ("", own):
        return None
    elif (unit := parse_unit(re.sub(r"(?i) ?/ ?period$", "", text))) and unit.base == base:
        return unit.scale
    raise InputError(f"{subject} is in {own}, and cannot be read in {quoted(text)}.")
