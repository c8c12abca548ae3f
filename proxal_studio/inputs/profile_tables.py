"""Profiles from a table: wide, with a column a series, or long, with a row a value."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import InputError, did_you_mean
from ..solver.problem import Floats, Ints
from .context import Context, blame
from .limits import MAX_PERIODS, check_cells
from .numbers import is_number, parse_numbers
from .profile_header import Headed, split_header
from .profile_titles import TIME_ROLES, Quantity, parse_quantity, parse_title
from .profiles import Column, Profiles
from .table import Table
from .timeline import Ordered, order_by_number, order_by_timestamp
from .timestamps import is_stamp

_QUANTITIES = ("p_mw", "q_mvar", "factor", "max_p_mw", "min_p_mw")


def table_profiles(table: Table, context: Context) -> Profiles:
    headed = split_header(table, context.names)
    read = _long if headed.columns("element") else _wide
    columns, values, rows = read(headed, context)
    if len(rows) > MAX_PERIODS:
        raise InputError(f"{table.where}: {len(rows):,} periods; the limit is {MAX_PERIODS:,}.")
    order, timeline, findings = _order_periods(headed, rows, context)
    return Profiles(
        table.where, tuple(columns), values[order], timeline, (*headed.findings, *findings)
    )


def _wide(headed: Headed, context: Context) -> tuple[list[Column], Floats, Ints]:
    for column in headed.columns("quantity", "table", "unit"):
        title = headed.texts[column]
        raise InputError(f"{headed.body.where}: the column '{title}' needs a column 'element'.")
    used = _value_columns(headed)
    sheet_quantity = parse_quantity(headed.body.sheet)
    columns, values = [], _numbers(headed, used, context)
    for position, column in enumerate(used):
        _, element, quantity = headed.titles[column]
        quantity = quantity or sheet_quantity or _default_quantity(element)
        values[:, position] = _in_units(values[:, position], quantity, headed, column, slice(None))
        columns.append(Column(element, quantity.name))
    return columns, values, np.arange(len(values))


def _long(headed: Headed, context: Context) -> tuple[list[Column], Floats, Ints]:
    """The row returned for each period is its first in the table."""
    body, used = headed.body, _value_columns(headed)
    if not headed.columns(*TIME_ROLES):
        raise InputError(f"{body.where}: with a row for each element, a time or period is needed.")
    series = _codes(body, headed.columns("element", "table", "quantity", "unit"))
    moment = _codes(body, _time_columns(headed))
    # In autumn an hour comes twice, so a series's second value for a time starts another period.
    passes = pd.DataFrame({"s": series, "m": moment}).groupby(["s", "m"]).cumcount().to_numpy()
    period = pd.factorize(moment * (passes.max() + 1) + passes)[0]
    period_rows = np.unique(period, return_index=True)[1]
    check_cells(len(period_rows) * (series.max() + 1) * len(used), body.where)
    if passes.any():
        _order_periods(headed, period_rows, context)
    numbers = _numbers(headed, used, context, blanks=len(used) > 1)
    columns, arrays = [], []
    by_series = np.argsort(series, kind="stable")
    for rows in np.split(by_series, np.flatnonzero(np.diff(series[by_series])) + 1):
        for position, column in enumerate(used):
            if np.isnan(numbers[rows, position]).all():
                continue
            with blame(body.place(rows[0])):
                element, quantity = _row_series(headed, rows[0], column, context)
            array = np.full(len(period_rows), np.nan)
            array[period[rows]] = _in_units(numbers[rows, position], quantity, headed, column, rows)
            for row in period_rows[np.isnan(array)][:1]:
                when = " ".join(body.cells[row, _time_columns(headed)].tolist())
                subject = f"{element or 'the system'} has no {quantity.name}"
                raise InputError(
                    f"{body.where}: {subject} for {when}, which is on line {body.lines[row]}."
                )
            columns.append(Column(element, quantity.name))
            arrays.append(array)
    if not arrays:
        raise InputError(f"{body.where}: there are no values below the header.")
    return columns, np.column_stack(arrays), period_rows


def _row_series(headed: Headed, row: int, column: int, context: Context) -> tuple[str, Quantity]:
    def cell(role: str) -> str:
        return " ".join(headed.body.cells[row, headed.columns(role)].tolist()).strip()

    name = cell("element")
    if name not in context.names and cell("table"):
        name = f"{cell('table')} {name}"
    title = parse_title(name, context.names)
    if title is None or title.role != "series":
        context.names.label(name)
        raise InputError(f"'{name}' is not an element.")
    own = headed.titles[column].quantity or title.quantity
    stated = (
        f"{cell('quantity') or (own.name if own and cell('unit') else '')} {cell('unit')}".strip()
    )
    if stated and not (own := parse_quantity(stated) or _with_other_unit(stated)):
        hint = did_you_mean(stated, _QUANTITIES)
        raise InputError(f"'{stated[:60]}' is not one of {', '.join(_QUANTITIES)}.{hint}")
    return title.element, own or parse_quantity(headed.body.sheet) or _default_quantity(
        title.element
    )


def _with_other_unit(stated: str) -> Quantity | None:
    """`p_mw MW`, where a column of units repeats what the quantity says."""
    quantity, _, unit = stated.rpartition(" ")
    one, other = parse_quantity(quantity), parse_quantity(unit)
    return (
        one
        if one and other and one.name.endswith(other.name) and one.scale == other.scale
        else None
    )


def _default_quantity(element: str) -> Quantity:
    return Quantity("p_mw" if element else "factor")


def _value_columns(headed: Headed) -> list[int]:
    used = headed.columns("series", "value")
    if not used:
        raise InputError(
            f"{headed.body.where}: no column holds a profile, such as factor or 'load 1 p_mw'."
        )
    if headed.columns("element") and any(headed.titles[column].element for column in used):
        raise InputError(f"{headed.body.where}: elements are named both in rows and in columns.")
    return used


def _time_columns(headed: Headed) -> list[int]:
    """Timestamps say more than period numbers, so they win where a table has both."""
    cells = headed.body.cells
    columns = headed.columns("date") + headed.columns("time") + headed.columns("hour", "period")
    stamped = [c for c in columns if is_stamp(cells[0, c])]
    if not stamped:
        return (headed.columns("period") or columns)[-1:]
    if ":" in cells[0, stamped[0]] and len(stamped) == 1:
        return stamped
    return (stamped + headed.columns("hour"))[:2] if len(stamped) == 1 else stamped[:2]


def _order_periods(headed: Headed, rows: Ints, context: Context) -> Ordered:
    columns, body = _time_columns(headed), headed.body.rows(rows)
    if not columns:
        return np.arange(len(rows)), None, []
    cells = body.cells[:, columns]
    if is_number(cells[0, 0]) and not is_stamp(cells[0, 0]):
        mark = context.settings["decimal_mark"]
        numbers = parse_numbers(cells[:, :1], lambda row, _: body.place(row), "", mark)[:, 0]
        return order_by_number(numbers, body.place, headed.titles[columns[0]].role != "period")
    texts = [_joined_timestamp(*row) for row in cells.tolist()]
    return order_by_timestamp(texts, body.place, context.settings["date_order"])


def _joined_timestamp(first: str, second: str | None = None) -> str:
    """A date column and a column of times or hours as one. Two full timestamps are a range."""
    if second is None:
        return first
    day = first.removesuffix("T00:00:00").removesuffix(" 00:00:00")
    if ":" in day or len(second) > len("12:00:00.000000 pm +00:00") or second[4:5] == "-":
        return second if ":" not in day or day != first else first
    return f"{day} {second}:00" if second.isdigit() else f"{day} {second}" * bool(second)


def _numbers(headed: Headed, used: Sequence[int], context: Context, blanks: bool = False) -> Floats:
    body = headed.body
    cells = body.cells[:, used]
    empty = (cells == "") & blanks
    cells[empty] = "0"
    values = parse_numbers(
        cells,
        lambda row, column: f"{body.place(row)}, column '{headed.texts[used[column]][:60]}'",
        body.delimiter,
        context.settings["decimal_mark"],
    )
    values[empty] = np.nan
    return values


def _in_units(
    values: Floats, quantity: Quantity, headed: Headed, column: int, rows: "Ints | slice"
) -> Floats:
    """A percent sign in a cell has already done what a percent sign in the title asks."""
    percent = np.strings.endswith(headed.body.cells[rows, column], "%")
    if quantity.name != "factor" and percent.any():
        place = headed.body.rows(rows).place(int(percent.argmax()))
        raise InputError(f"{place}: a percentage is a factor, but this is {quantity.name}.")
    return np.where(
        percent,
        values,
        values / round(1 / quantity.scale) if quantity.scale < 1 else values * quantity.scale,
    )


def _codes(table: Table, columns: list[int]) -> Ints:
    """A number for each distinct row of these columns, in order of first appearance."""
    seen: dict[tuple[str, ...], int] = {}
    rows = zip(*(table.cells[:, column].tolist() for column in columns), strict=True)
    return np.array([seen.setdefault(row, len(seen)) for row in rows], np.int64)
