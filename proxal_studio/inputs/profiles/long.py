"""Long tables, with a row for each element and period."""

import numpy as np
import pandas as pd

from ...errors import InputError, did_you_mean
from ...solver.data.problem import Ints
from ..context import Context, blame
from ..files.table import Cells
from ..limits import check_cells
from ..names import folded
from .choice import plain
from .header import Headed
from .model import IN_SERVICE, QUANTITIES
from .times.columns import TimeColumns
from .titles import Quantity, Title, combined, parse_quantity, parse_title
from .wide import Readings, default_quantity, in_units, switches, value_uses


def read_long(headed: Headed, times: TimeColumns, context: Context) -> Readings:
    body, uses = headed.body, value_uses(headed)
    if any(title.element for _, title in uses):
        raise InputError(f"{body.table.where}: elements are named both in rows and in columns.")
    naming = headed.columns("element", "table", "quantity", "unit")
    series = _codes([body.texts(column) for column in naming])
    period, period_rows = _periods(headed, times, series)
    check_cells(len(period_rows) * (series.max() + 1) * len(uses), body.table.where)
    columns = [column for column, _ in uses]
    numbers = body.numbers(columns, headed.texts, context.settings["decimal_mark"])
    percentages = [body.percentages(column) for column in columns]
    when = [times.cells(part) for part in times.parts]
    found, arrays = [], []
    faults: dict[int, str] = {}
    by_series = np.argsort(series, kind="stable")
    for rows in np.split(by_series, np.flatnonzero(np.diff(series[by_series])) + 1):
        for position, (column, title) in enumerate(uses):
            if len(uses) > 1 and (body.table.texts(column, body.rows[rows]) == "").all():
                continue
            with blame(body.place(rows[0])):
                meanings = _row_series(headed, rows[0], title, context)
            values, percent = numbers[rows, position], percentages[position][rows]
            own = dict(zip(period[rows].tolist(), rows.tolist(), strict=True))
            for element, quantity in meanings:
                array = np.full(len(period_rows), np.nan)
                array[period[rows]] = in_units(values, percent, quantity, body, rows)
                if quantity.name == IN_SERVICE:
                    array[period[rows]] = switches(values, body, column, rows)
                found.append((element, quantity))
                arrays.append(array)
            for gap in set(np.flatnonzero(np.isnan(array)).tolist()) - faults.keys():
                row = period_rows[gap]
                lack = f"has no {quantity.name} for '{' '.join(cells[row] for cells in when)}'"
                faults[gap] = f"{body.place(row)}: {element or 'the system'} {lack}."
                if gap in own and (len(uses) == 1 or body.cell(own[gap], column)):
                    faults[gap] = body.no_number(own[gap], column, headed.texts[column])
    if not arrays:
        raise InputError(f"{body.table.where}: there are no values below the header.")
    return Readings(found, np.column_stack(arrays), period_rows, period, faults)


def _periods(headed: Headed, times: TimeColumns, series: Ints) -> tuple[Ints, Ints]:
    """Each row's period, and each period's first row."""
    if not times.parts:
        where = headed.body.table.where
        raise InputError(f"{where}: with a row for each element, a time or period is needed.")
    moment = _codes([times.cells(part) for part in times.parts])
    # In autumn an hour comes twice, so a series's second value for a time starts another period.
    passes = pd.DataFrame({"s": series, "m": moment}).groupby(["s", "m"]).cumcount().to_numpy()
    period = pd.factorize(moment * (passes.max() + 1) + passes)[0]
    return period, np.unique(period, return_index=True)[1]


def _row_series(
    headed: Headed, row: int, heading: Title, context: Context
) -> list[tuple[str, Quantity]]:
    """The elements that a row's value is for, each with its quantity."""
    name, table, kind, unit = (
        " ".join(headed.body.cell(row, column) for column in headed.columns(role)).strip()
        for role in ("element", "table", "quantity", "unit")
    )
    stated = _stated_quantity(kind, unit) if kind or unit else None
    sheet = parse_quantity(headed.body.table.sheet)
    if headed.renamed:
        found = stated or heading.quantity or sheet
        return [
            (t.element, combined(t.quantity, found, name) if found else _quantity(t))
            for t in headed.renamed[plain(name)]
        ]
    table = table or headed.having("element")[0][1].element
    if table and (name.isdigit() or name not in context.names):
        name = f"{table} {name}"
    title = parse_title(name, context.names)
    if title is None or title.role != "series":
        context.names.label(name)
        raise InputError(f"'{name}' is not an element.")
    titled = heading.quantity or title.quantity
    if stated and titled and stated != titled:
        raise InputError(f"'{kind or unit}' contradicts the title, which says {titled.name}.")
    return [(title.element, stated or titled or sheet or default_quantity(title.element))]


def _quantity(title: Title) -> Quantity:
    return title.quantity or default_quantity(title.element)


def _stated_quantity(kind: str, unit: str) -> Quantity:
    """The unit may complete the kind, as in `P` and `kW`, or repeat it, as in `p_mw` and `MW`."""
    stated, alone = f"{kind} {unit}".strip(), parse_quantity(kind)
    if quantity := parse_quantity(stated):
        return quantity
    if alone and (unit == "-" or folded(kind).endswith(folded(unit))):
        return alone
    hint = did_you_mean(stated, QUANTITIES)
    raise InputError(f"'{stated[:60]}' is not one of {', '.join(QUANTITIES)}.{hint}")


def _codes(columns: list[Cells]) -> Ints:
    """A number for each distinct row of these columns, in order of first appearance."""
    seen: dict[tuple[str, ...], int] = {}
    rows = zip(*(cells.tolist() for cells in columns), strict=True)
    spelt = np.array([seen.setdefault(row, len(seen)) for row in rows], np.int64)
    meant: dict[tuple[str, ...], int] = {}
    return np.array([meant.setdefault(tuple(map(folded, row)), len(meant)) for row in seen])[spelt]
