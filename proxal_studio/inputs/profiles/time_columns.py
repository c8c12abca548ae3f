"""Which columns of a profile table give the time, and the periods that they make."""

import numpy as np

from ...solver.data.problem import Ints
from ..context import Context
from ..files.numbers import is_number, parse_numbers
from .header import Headed
from .timeline import Ordered, order_by_number, order_by_timestamp
from .timestamps import UNDATED, is_stamp, parse_stamp


def time_columns(headed: Headed) -> list[int]:
    """One column, or a date and a time of day. Timestamps win over period numbers."""
    if calendar := _calendar_columns(headed):
        return calendar
    cells = headed.body.cells
    columns = [c for role in ("time", "date", "hour", "period") for c in headed.columns(role)]
    stamped = [column for column in columns if is_stamp(cells[0, column])]
    if not stamped:
        return (headed.columns("period") or columns)[:1]
    clocks = [column for column in stamped if _is_time_of_day(cells[0, column])]
    dated = [column for column in stamped if column not in clocks]
    if not dated:
        return clocks[:1]
    clocks += [column for column in headed.columns("hour") if column not in stamped]
    has_own_time = any(":" in _without_midnight(text) for text in cells[:50, dated[0]].tolist())
    return dated[:1] if has_own_time else dated[:1] + clocks[:1]


def order_periods(headed: Headed, rows: Ints, context: Context) -> Ordered:
    """The order in time of these rows of the table."""
    columns = time_columns(headed)

    def place(row: int) -> str:
        return headed.body.place(rows[row])

    if not columns:
        return np.arange(len(rows)), None, []
    cells = headed.body.cells[:, columns][rows]
    if _calendar_columns(headed):
        return order_by_timestamp([_from_parts(*row) for row in cells.tolist()], place, "day_first")
    if is_number(cells[0, 0]) and not is_stamp(cells[0, 0]):
        mark = context.settings["decimal_mark"]
        numbers = parse_numbers(cells, lambda row, _: place(row), "", mark)[:, 0]
        return order_by_number(numbers, place, headed.titles[columns[0]].role != "period")
    texts = [row[0] if len(row) == 1 else _date_and_time(*row) for row in cells.tolist()]
    return order_by_timestamp(texts, place, context.settings["date_order"])


def _calendar_columns(headed: Headed) -> list[int]:
    """Year, month, day, hour and perhaps minute, where each is a number in its own column."""
    found = [headed.columns(role)[:1] for role in ("year", "month", "date", "hour", "minute")]
    columns = [column for one in found for column in one]
    complete = all(found[:4]) and all(map(is_number, headed.body.cells[0, columns].tolist()))
    return columns if complete else []


def _from_parts(*cells: str) -> str:
    year, month, day, hour, minute = (cell.removesuffix(".0") for cell in (*cells, "0")[:5])
    return f"{year}-{month}-{day} {hour}:{minute:0>2}" if all(cells) else ""


def _is_time_of_day(text: str) -> bool:
    stamp = parse_stamp(text, "day_first")
    return stamp is not None and stamp.local.year == UNDATED.year


def _without_midnight(text: str) -> str:
    """Excel hands over a plain date as its midnight."""
    return text.removesuffix("T00:00:00").removesuffix(" 00:00:00")


def _date_and_time(day: str, clock: str) -> str:
    if not day or not clock:
        return ""
    return f"{_without_midnight(day)} {clock}{':00' * clock.isdigit()}"
