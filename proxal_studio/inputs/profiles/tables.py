"""Profiles from a table: wide, with a column a series, or long, with a row a value."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import InputError, did_you_mean
from ...solver.data.problem import Floats, Ints
from ..context import Context, blame
from ..files.numbers import parse_numbers
from ..files.table import Table
from ..limits import MAX_PERIODS, check_cells
from ..names import folded
from .doubts import doubtful_series
from .header import Headed, split_header
from .model import Column, Profiles
from .time_columns import order_periods, time_columns
from .titles import TIME_ROLES, Quantity, parse_quantity, parse_title

_QUANTITIES = ("p_mw", "q_mvar", "factor", "max_p_mw", "min_p_mw")


def table_profiles(table: Table, context: Context) -> Profiles:
    headed = split_header(table, context.names)
    read = _long if headed.columns("element") else _wide
    series, values, rows = read(headed, context)
    if len(rows) > MAX_PERIODS:
        raise InputError(f"{table.where}: {len(rows):,} periods; the limit is {MAX_PERIODS:,}.")
    order, timeline, findings = order_periods(headed, rows, context)
    columns = tuple(Column(element, quantity.name) for element, quantity in series)
    doubts = doubtful_series(series, values, table.where, context)
    return Profiles(
        table.where, columns, values[order], timeline, (*headed.findings, *findings, *doubts)
    )


def _wide(headed: Headed, context: Context) -> tuple[list[tuple[str, Quantity]], Floats, Ints]:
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
        columns.append((element, quantity))
    return columns, values, np.arange(len(values))


def _long(headed: Headed, context: Context) -> tuple[list[tuple[str, Quantity]], Floats, Ints]:
    """The row returned for each period is its first in the table."""
    body, used = headed.body, _value_columns(headed)
    series = _codes(body, headed.columns("element", "table", "quantity", "unit"))
    period, period_rows = _long_periods(headed, series, context)
    check_cells(len(period_rows) * (series.max() + 1) * len(used), body.where)
    numbers = _numbers(headed, used, context, blanks=len(used) > 1)
    columns, arrays = [], []
    by_series = np.argsort(series, kind="stable")
    for rows in np.split(by_series, np.flatnonzero(np.diff(series[by_series])) + 1):
        for values, column in zip(numbers[rows].T, used, strict=True):
            if np.isnan(values).all():
                continue
            with blame(body.place(rows[0])):
                element, quantity = _row_series(headed, rows[0], column, context)
            array = np.full(len(period_rows), np.nan)
            array[period[rows]] = _in_units(values, quantity, headed, column, rows)
            for row in period_rows[np.isnan(array)][:1]:
                when = " ".join(body.cells[row, time_columns(headed)].tolist())
                subject = f"{element or 'the system'} has no {quantity.name}"
                raise InputError(f"{body.place(row)}: {subject} for '{when}'.")
            columns.append((element, quantity))
            arrays.append(array)
    if not arrays:
        raise InputError(f"{body.where}: there are no values below the header.")
    return columns, np.column_stack(arrays), period_rows


def _long_periods(headed: Headed, series: Ints, context: Context) -> tuple[Ints, Ints]:
    """Each row's period, and each period's first row."""
    if not headed.columns(*TIME_ROLES):
        where = headed.body.where
        raise InputError(f"{where}: with a row for each element, a time or period is needed.")
    moment = _codes(headed.body, time_columns(headed))
    # In autumn an hour comes twice, so a series's second value for a time starts another period.
    passes = pd.DataFrame({"s": series, "m": moment}).groupby(["s", "m"]).cumcount().to_numpy()
    period = pd.factorize(moment * (passes.max() + 1) + passes)[0]
    first_rows = np.unique(period, return_index=True)[1]
    if passes.any():  # a repeat that no clock change explains is refused as a repeat
        order_periods(headed, first_rows, context)
    return period, first_rows


def _row_series(headed: Headed, row: int, column: int, context: Context) -> tuple[str, Quantity]:
    name, table, kind, unit = (
        " ".join(headed.body.cells[row, headed.columns(role)].tolist()).strip()
        for role in ("element", "table", "quantity", "unit")
    )
    table = table or headed.titles[headed.columns("element")[0]].element
    if table and (name.isdigit() or name not in context.names):
        name = f"{table} {name}"
    title = parse_title(name, context.names)
    if title is None or title.role != "series":
        context.names.label(name)
        raise InputError(f"'{name}' is not an element.")
    quantity = _stated_quantity(kind, unit) if kind or unit else None
    titled = headed.titles[column].quantity or title.quantity
    if quantity and titled and quantity != titled:
        raise InputError(f"'{kind or unit}' contradicts the title, which says {titled.name}.")
    default = parse_quantity(headed.body.sheet) or _default_quantity(title.element)
    return title.element, quantity or titled or default


def _stated_quantity(kind: str, unit: str) -> Quantity:
    """The unit may complete the kind, as in `P` and `kW`, or repeat it, as in `p_mw` and `MW`."""
    stated, alone = f"{kind} {unit}".strip(), parse_quantity(kind)
    if quantity := parse_quantity(stated):
        return quantity
    if alone and (unit == "-" or folded(kind).endswith(folded(unit))):
        return alone
    hint = did_you_mean(stated, _QUANTITIES)
    raise InputError(f"'{stated[:60]}' is not one of {', '.join(_QUANTITIES)}.{hint}")


def _default_quantity(element: str) -> Quantity:
    return Quantity("p_mw" if element else "factor", assumed=True)


def _value_columns(headed: Headed) -> list[int]:
    used = headed.columns("series", "value")
    if not used:
        raise InputError(
            f"{headed.body.where}: no column holds a profile, such as factor or 'load 1 p_mw'."
        )
    if headed.columns("element") and any(headed.titles[column].element for column in used):
        raise InputError(f"{headed.body.where}: elements are named both in rows and in columns.")
    return used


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
    # Dividing by 1000 is exact where multiplying by 0.001 is not.
    scale = quantity.scale
    return np.where(percent, values, values * scale if scale >= 1 else values / round(1 / scale))


def _codes(table: Table, columns: list[int]) -> Ints:
    """A number for each distinct row of these columns, in order of first appearance."""
    seen: dict[tuple[str, ...], int] = {}
    rows = zip(*(table.cells[:, column].tolist() for column in columns), strict=True)
    spelt = np.array([seen.setdefault(row, len(seen)) for row in rows], np.int64)
    meant: dict[tuple[str, ...], int] = {}
    return np.array([meant.setdefault(tuple(map(folded, row)), len(meant)) for row in seen])[spelt]
