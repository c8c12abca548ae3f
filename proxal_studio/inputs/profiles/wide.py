"""Wide tables, with a column for each series, and what long ones share with them."""

from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...solver.data.problem import Bools, Floats, Ints
from ..context import Context
from ..files.body import Body
from ..files.numbers import with_switches
from ..files.units import scaled
from .header import Headed
from .model import IN_SERVICE
from .titles import SHAPE, Quantity, Title, parse_quantity


class Readings(NamedTuple):
    """A table's values by period, still in the order of the file."""

    series: list[tuple[str, Quantity]]
    values: Floats  # (periods, series)
    rows: Ints  # each period's first row in the body
    periods: Ints  # each row's period
    faults: dict[int, str]  # by period, why a value is missing


def read_wide(headed: Headed, context: Context) -> Readings:
    body = headed.body
    for column in headed.columns("quantity", "table", "unit"):
        text = headed.texts[column]
        raise InputError(f"{body.table.where}: the column '{text}' needs a column 'element'.")
    uses, rows = value_uses(headed), np.arange(len(body))
    columns = [column for column, _ in uses]
    values = body.numbers(columns, headed.texts, context.settings["decimal_mark"])
    sheet_quantity, series = parse_quantity(body.table.sheet), []
    for position, (column, title) in enumerate(uses):
        quantity = title.quantity or sheet_quantity or default_quantity(title.element)
        percent = body.percentages(column)
        if quantity.name == IN_SERVICE:
            values[:, position] = switches(values[:, position], body, column, rows)
        if quantity.scale != 1 or percent.any():
            values[:, position] = in_units(values[:, position], percent, quantity, body, rows)
        series.append((title.element, quantity))
    missing, faults = np.isnan(values), {}
    for row in np.flatnonzero(missing.any(axis=1)).tolist():
        column = columns[missing[row].argmax()]
        faults[row] = body.no_number(row, column, headed.texts[column])
    return Readings(series, values, rows, rows, faults)


def value_uses(headed: Headed) -> list[tuple[int, Title]]:
    if not (uses := headed.having("series", "value")):
        raise InputError(
            f"{headed.body.table.where}: no column holds a profile, such as factor or "
            "'load 1 p_mw'. In profile_columns, 'value' marks the column of a long table's values."
        )
    return uses


def default_quantity(element: str) -> Quantity:
    return Quantity("p_mw" if element else "factor", assumed=True)


def switches(values: Floats, body: Body, column: int, rows: Ints) -> Floats:
    if body.table.is_text(column):
        values = with_switches(values, body.table.texts(column, body.rows[rows]))
    for row in rows[np.isfinite(values) & (values != 0) & (values != 1)][:1]:
        cell = body.cell(row, column)[:60]
        raise InputError(
            f"{body.place(row)}: in_service is 1 or 0, or yes or no, and not '{cell}'."
        )
    return values


def in_units(values: Floats, percent: Bools, quantity: Quantity, body: Body, rows: Ints) -> Floats:
    """A percent sign in a cell has already done what a percent sign in the title asks."""
    if percent.any():
        place = body.place(rows[percent.argmax()])
        if quantity.name not in ("factor", SHAPE):
            raise InputError(f"{place}: a percentage is a factor, but this is {quantity.name}.")
    return np.where(percent, values, scaled(values, quantity.scale))
