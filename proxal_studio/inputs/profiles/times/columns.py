"""Which columns of a profile table give the time, and the periods that they make."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....errors import InputError
from ....solver.data.problem import Bools, Floats, Ints
from ...files.body import Body
from ...files.table import Cells
from .moments import MomentReader, read_counts, serial_seconds
from .ordering import Moments, Ordered, Place, order_by_number, order_by_time
from .stamps import DATE_ORDERS, DAY, UNDATED, is_stamp, midnight, parse_stamps
from .titles import TimeTitle

_ROLE_ORDER = ("time", "date", "hour", "period")
_DAY_PARTS = ("date", "year", "month", "day")


class TimeColumns:
    """The columns that make up each row's time, by part.

    That is a `moment`, perhaps with its twin in `utc`; or a day (`date`, or `year`, `month` and
    `day`) and a time within it (`clock`, `hour`, `minute`, `period`); or else a `number`.
    """

    def __init__(self, body: Body, titles: Mapping[int, TimeTitle], chosen: set[int]) -> None:
        """`chosen` are the columns that the user has named, which go before the others."""
        self._body, self._titles = body, titles

        def rank(column: int) -> tuple[Any, ...]:
            role, edge, utc = titles[column][:3]
            order = _ROLE_ORDER.index(role) if role in _ROLE_ORDER else len(_ROLE_ORDER)
            return column not in chosen, edge == "end", utc, order

        self._kinds = {column: self._kind(column) for column in sorted(titles, key=rank)}
        self.parts = self._moment(chosen) or self._day_and_time() or self._number()
        if self.parts.keys() & {"moment", "clock", "hour"}:
            self.parts |= self._first(zone=self._having("other", "zone"))

    def cells(self, part: str) -> Cells:
        """A day may be named in its first row only."""
        cells = self._body.texts(self.parts[part])
        if part not in _DAY_PARTS or self.parts.keys() <= set(_DAY_PARTS):
            return cells
        return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]

    def order(self, rows: Ints, empty: Bools, settings: Mapping[str, Any]) -> Ordered:
        """The order in time of these rows of the body."""
        if not self.parts:
            return Ordered(np.arange(len(rows)))
        cells = {part: self.cells(part)[rows].tolist() for part in self.parts}
        titles = {part: self._titles[column] for part, column in self.parts.items()}
        return order_cells(cells, titles, empty, lambda row: self._body.place(rows[row]), settings)

    def _kind(self, column: int) -> str:
        sample, role = self._body.sample(column), self._titles[column].role
        if not sample or role not in _ROLE_ORDER:
            return "count" if sample and role in ("year", "month", "minute") else "other"
        day, clock, _ = max((parse_stamps(sample, order) for order in DATE_ORDERS), key=_readable)
        counts = read_counts(sample)
        serial = serial_seconds(counts) if role != "period" else None
        if _readable(day) < _readable(counts):
            if serial is None:
                return "count"
            day, clock = serial, serial % DAY
        if not _readable(day):
            return "other"
        if np.nanmax(day) == midnight(UNDATED):
            return "clock"
        return "moment" if (clock > 0).any() else "date"

    def _having(self, kind: str, *roles: str) -> list[int]:
        return [
            column
            for column, own in self._kinds.items()
            if own == kind and (not roles or self._titles[column].role in roles)
        ]

    @staticmethod
    def _first(**candidates: list[int]) -> dict[str, int]:
        return {part: columns[0] for part, columns in candidates.items() if columns}

    def _moment(self, chosen: set[int]) -> dict[str, int]:
        moments = self._having("moment")
        if not moments or (chosen and moments[0] not in chosen):
            return {}
        own = self._titles[moments[0]]
        twins = [c for c in moments if self._titles[c].utc and self._titles[c].edge == own.edge]
        return self._first(moment=moments, utc=[] if own.utc else twins)

    def _day_and_time(self) -> dict[str, int]:
        day = self._first(date=self._having("date")) or self._first(
            day=self._having("count", "date"),
            month=self._having("count", "month"),
            year=self._having("count", "year"),
        )
        day = day if day.keys() & {"date", "day"} else {}
        within = self._first(clock=self._having("clock")) or self._counted(list(day.values()))
        if within.keys() & {"clock", "minute"} or (day and within):
            return day | within
        if "date" in day and self._titles[day["date"]].role != "date":
            return {"moment": day["date"]}
        return day if "date" in day or len(day) == 3 else {}

    def _counted(self, day: list[int]) -> dict[str, int]:
        hours = self._having("count", "hour") or self._having("count", "time")
        hour, periods = hours[:1], self._having("count", "period")
        if hour and (minutes := self._having("count", "minute")):
            return self._first(hour=hour, minute=minutes)
        if hour and self._titles[hour[0]].role == "time" and self._distinct(day) == len(self._body):
            steps = np.diff(read_counts(self._body.texts(hour[0]).tolist()))
            hour = [] if len(steps) and (abs(steps) == 1).all() else hour  # it numbers the days
        # Beside a day or an hour, a period counts only if it tells their rows apart.
        coarse = self._distinct(day + hour)
        periods = [c for c in periods if self._distinct([*day, *hour, c]) >= 1.5 * coarse]
        periods.sort(key=lambda column: self._distinct([column]))
        if hour and periods and self._distinct([*day, periods[0]]) > coarse:
            hour = []  # the period is counted through the day, and not through the hour
        return self._first(hour=hour, period=periods)

    def _number(self) -> dict[str, int]:
        columns = [c for c in self._kinds if self._titles[c].role in _ROLE_ORDER]
        return self._first(number=sorted(columns, key=lambda c: self._titles[c].role != "period"))

    def _distinct(self, columns: list[int]) -> int:
        cells = (self._body.texts(column).tolist() for column in columns)
        return len(set(zip(*cells, strict=True))) or 1


def order_cells(
    cells: Mapping[str, list[str]],
    titles: Mapping[str, TimeTitle],
    empty: Bools,
    place: Place,
    settings: Mapping[str, Any],
) -> Ordered:
    """Day and month may be in either order, as long as one makes the better series."""

    def text(row: int) -> str:
        return " ".join(column[row] for column in cells.values())[:60]

    def unreadable(row: int) -> str:
        if not all(column[row] for column in cells.values()):
            return f"{place(row)}: the time is missing."
        if "moment" in cells and is_stamp(cells["moment"][row]) and len(cells) == 1:
            cause = "differs from the others in its time zone or its order of day and month"
            return f"{place(row)}: '{text(row)}' {cause}."
        return f"{place(row)}: '{text(row)}' is not a timestamp such as 2025-06-01 08:00."

    if "number" in cells:
        return order_by_number(read_counts(cells["number"]), place, unreadable)
    dates = cells.get("moment") or cells.get("date", [])
    orders = DATE_ORDERS if settings["date_order"] == "auto" else (settings["date_order"],)
    if not any("/" in date[:3] or "-" in date[:3] for date in dates):
        orders = orders[:1]
    readings = [MomentReader(cells, titles, settings, order).read() for order in orders]
    most = max(_readable(reading.wall) for reading in readings)
    if not most:
        raise InputError(unreadable(0))
    readings = [reading for reading in readings if _readable(reading.wall) == most]
    found = [order_by_time(reading, empty, place, unreadable) for reading in readings]
    if len(found[0].flaws) == len(found[-1].flaws):
        _refuse_two_readings(readings[0], readings[-1], place, text)
    return min(found, key=lambda ordered: len(ordered.flaws))


def _refuse_two_readings(one: Moments, other: Moments, place: Place, text: Place) -> None:
    for row in np.flatnonzero(abs(one.wall - other.wall) > 0)[:1]:
        first, second = (pd.Timestamp(reading.wall[row], unit="s") for reading in (one, other))
        raise InputError(
            f"{place(row)}: '{text(row)}' may be {first:%d %B} or {second:%d %B}. "
            'Write dates as 2025-06-01, or set date_order to "day_first" or "month_first".',
            setting="date_order",
        )


def _readable(values: Floats) -> int:
    return int((~np.isnan(np.atleast_2d(values)[0])).sum())
