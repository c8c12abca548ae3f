"""Profiles from one table whose columns are understood."""

import numpy as np

from ...errors import InputError, list_some
from ...network import Finding
from ...setting_rules import quoted
from ...solver.data.problem import Floats
from ..context import Context
from ..files.body import unused_columns
from ..files.layout import Header
from ..files.numbers import is_number
from ..limits import MAX_PERIODS
from .doubts import doubtful_series, unit_in_caption
from .header import Headed, empty_lines
from .long import read_long
from .model import Column, Flaw, Profiles
from .times.columns import TimeColumns
from .times.ordering import Ordered
from .titles import table_named
from .wide import Readings, read_wide


def table_profiles(headed: Headed, header: Header, context: Context) -> Profiles:
    body, table = headed.body, headed.body.table
    findings = headed.findings + empty_lines(headed, header)
    titles = {column: title.time for column, title in headed.uses if title.time}
    times = TimeColumns(body, titles, headed.chosen)
    spare = [headed.texts[column] for column in titles if column not in times.parts.values()]
    findings += unused_columns(table, list(filter(None, spare)), doubtful=False)
    is_long = bool(headed.columns("element"))
    read = read_long(headed, times, context) if is_long else read_wide(headed, context)
    if len(read.rows) > MAX_PERIODS:
        raise InputError(
            f"{table.where}: {len(read.rows):,} periods; the limit is {MAX_PERIODS:,}."
        )
    empty = np.isnan(np.fmax.reduce(read.values, axis=1))
    ordered = times.order(read.rows, empty, context.settings)
    _refuse_mixed_series(headed, ordered)
    findings += doubtful_series(read.series, read.values, table.where, context)
    findings += unit_in_caption(read.series, body)
    periods = read.periods
    for skipped, reason in ordered.skipped:
        gone = np.isin(periods, skipped)
        body, periods = body.without(gone, reason), periods[~gone]
    values, notes = _powers(read, ordered, context)
    findings += [Finding("info", "profiles", f"{table.name}: {note}") for note in notes]
    position = dict(zip(ordered.order.tolist(), range(len(values)), strict=True))
    faults = [(position[row], text) for row, text in read.faults.items() if row in position]
    return Profiles(
        table.where,
        tuple(Column(element, quantity.name) for element, quantity in read.series),
        values,
        ordered.timeline,
        (*body.account(), *findings),
        (*ordered.flaws, *(Flaw(row, row, text) for row, text in faults)),
    )


def _powers(read: Readings, ordered: Ordered, context: Context) -> tuple[Floats, tuple[str, ...]]:
    """The values in order of time, with each energy as the mean power of its period."""
    in_order = np.array_equal(ordered.order, np.arange(len(read.values)))
    values = read.values if in_order else read.values[ordered.order]
    energies = [position for position, (_, quantity) in enumerate(read.series) if quantity.energy]
    if not energies:
        return values, ordered.notes
    hours = ordered.timeline.hours if ordered.timeline else np.full(len(values), np.nan)
    hours = np.nan_to_num(hours, nan=context.settings["period_hours"] or 1.0)
    values[:, energies] /= hours[:, None]
    return values, (*ordered.notes, f"Energies are divided by the period's {hours[0]:g} h.")


def _refuse_mixed_series(headed: Headed, ordered: Ordered) -> None:
    """Where most times come twice, a column that is not read tells several series apart."""
    body = headed.body
    if len(ordered.flaws) < len(ordered.order):
        return
    used = {column for column, title in headed.uses if title.role != "comment"}
    unused = [column for column in range(len(headed.texts)) if column not in used]
    found = {column: list(dict.fromkeys(body.texts(column).tolist())) for column in unused}
    for column, values in sorted(found.items(), key=lambda entry: -len(entry[1])):
        are_names = not any(map(is_number, values)) or table_named(headed.texts[column])
        if len(values) > 1 and are_names:
            title = headed.texts[column]
            raise InputError(
                f"{ordered.flaws[0].message} The column {quoted(title)} holds "
                f"{list_some([quoted(value) for value in values])}. Choose one, as in "
                f"profile_filter={{{quoted(title)}: {quoted(values[0])}}}, or map it to 'element'."
            )
