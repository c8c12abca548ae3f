"""Tables with a row for each day and a column for each hour, turned into a row for each hour."""

import re
from dataclasses import replace

import numpy as np
from numpy.dtypes import StringDType

from ..files.layout import HEAD_ROWS
from ..files.table import Table, cells_where
from ..limits import check_cells
from .choice import Choice
from .times.stamps import is_stamp

_HOUR = re.compile(r"(?i)(?P<word>he|hb|h|hr|hour|hour ending|)[ _]?(?P<count>\d\d?)[x*]?")
_CLOCK = re.compile(r"\d\d?:\d\d(?::00)?(?: ?- ?\d\d?:\d\d)?")
_FEWEST_COLUMNS = 23
_TITLES = {"he": "hour ending", "hour ending": "hour ending", "hb": "hour beginning"}


def with_a_row_for_each_time(table: Table, choice: Choice) -> Table:
    """Any other table is returned as it is. The values' column is called `value`."""
    may_be_bare = "value" in choice.column_keys  # otherwise 1 to 24 may be buses
    heads = [list(table.titles)] if table.titles is not None else table.rows(slice(HEAD_ROWS))
    for row, titles in enumerate(heads if len(table.columns) > _FEWEST_COLUMNS else ()):
        timed = [
            c for c, text in enumerate(titles) if _HOUR.fullmatch(text) or _CLOCK.fullmatch(text)
        ]
        timed = [column for column in timed if may_be_bare or not titles[column].isdigit()]
        if len(timed) >= _FEWEST_COLUMNS:
            return _turned(table, titles, timed, 0 if table.titles is not None else row + 1)
    return table


def _turned(table: Table, titles: list[str], timed: list[int], start: int) -> Table:
    others = [column for column in range(len(titles)) if column not in timed]
    days = [table.texts(c, slice(start, None)) for c in others]
    dated = np.zeros(len(table) - start, bool)
    for day in days:
        dated |= cells_where(day, is_stamp)
    if not dated.any():
        return table  # its titles may be the names of elements
    check_cells(len(table) * len(timed) * (len(others) + 2), table.where)
    hours = [_HOUR.fullmatch(titles[column]) for column in timed]
    times = [hour["count"] if hour else titles[c] for hour, c in zip(hours, timed, strict=True)]
    values = np.stack([table.texts(column, slice(start, None)) for column in timed], axis=1)
    # A column for the hour that autumn repeats is empty on every other day.
    spare = np.array([time == "25" or time in times[:n] for n, time in enumerate(times)])
    absent = spare & (values == "")
    if "24" in times:  # and where hours are counted, a short day ends early
        absent[:-1, times.index("24")] = values[:-1, times.index("24")] == ""
    kept = ~absent & (dated[:, None] | (np.arange(len(timed)) == 0))
    rows, columns = np.nonzero(kept)
    cells = [*(day[rows] for day in days), np.array(times, StringDType())[columns], values[kept]]
    cells[-2][~dated[rows]] = ""  # a total or a note stays one row
    counted = "hour" if len(timed) <= 26 else "period"
    title = _TITLES.get(hours[0]["word"].lower(), counted) if hours[0] else "time"
    headings = (*(titles[column] for column in others), title, "value")
    return replace(table, columns=tuple(cells), lines=table.lines[start:][rows], titles=headings)
