"""When each row's period starts, from the cells of its time columns."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....solver.data.problem import Floats
from .clock_changes import elapsed_to_wall, usual_step
from .ordering import Moments
from .stamps import DAY, HOUR, UNDATED, is_range, midnight, parse_stamps, range_hours, zone_offset
from .titles import TimeTitle

# HE01, 02X for the hour that autumn repeats, and 00 - 01.
_COUNT = re.compile(
    r"(?i)(?:h[eb]?|hour|sp)? ?(-?\d{1,15}(?:[.,]\d+)?)(?: ?[abx*]| dst)?(?: ?[-\u2013] ?\d+[ab]?)?"
)
# Numbers that are times: their range, seconds from 1970 at zero, and seconds in each.
_SERIALS = (
    ((25_569, 80_000), -25_569 * DAY, DAY),  # a spreadsheet's days, from 1970 to 2119
    ((1e8, 5e9), 0, 1),
    ((1e11, 5e12), 0, 1e-3),
)
_PERIODS_IN_A_DAY = (24, 48, 96, 144, 288, 1440)
_FARTHEST_ZONE = 15 * 60


def read_counts(texts: list[str]) -> Floats:
    found = {text: _COUNT.fullmatch(text) for text in set(texts)}
    values = {text: float(at[1].replace(",", ".")) if at else np.nan for text, at in found.items()}
    return np.array([values[text] for text in texts])


def serial_seconds(numbers: Floats) -> Floats | None:
    """Seconds from 1970, if the numbers are a spreadsheet's days or Unix time."""
    low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    for (first, last), zero, unit in _SERIALS:
        if first <= low and high <= last:
            return _whole(numbers * unit, coarse=unit > 1) + zero
    return None


class MomentReader:
    """`cells` and `titles` are by part: see `TimeColumns`."""

    def __init__(
        self,
        cells: Mapping[str, list[str]],
        titles: Mapping[str, TimeTitle],
        settings: Mapping[str, Any],
        date_order: str,
    ) -> None:
        self._cells, self._titles, self._settings = cells, titles, settings
        self._date_order = date_order
        self._notes: list[str] = []
        self._hours = np.nan

    def read(self) -> Moments:
        part = next((p for p in ("moment", "clock", "hour", "period") if p in self._cells), "")
        if not part:
            return Moments(self._days())
        title, texts = self._titles[part], self._cells[part]
        edge = "start" if is_range(texts[0]) else title.edge
        if part in ("moment", "clock"):
            day, clock, offsets = self._stamps(part)
            day = self._days() if part == "clock" else day
            self._hours = range_hours(texts[0], self._date_order)
        else:
            day, offsets = self._days(), np.full(len(texts), np.nan)
            clock, edge = self._hour_counts(day, edge) if part == "hour" else self._periods(day)
        if not (day > midnight(UNDATED)).any():
            day = day + _days_passed(clock)
        if part != "period":
            clock = _with_late_midnights(day, clock)
            offsets = self._with_zones(offsets, day + clock, title)
        step = usual_step(day + clock - 60 * np.nan_to_num(offsets))
        if abs(step - self._hours * HOUR) > 60 and part != "period":
            self._notes.append("The intervals do not meet, so each stands until the next begins.")
        by_end = self._names_ends(clock, step, edge)
        if by_end:
            self._hours = (self._settings["period_hours"] or 1.0) if np.isnan(step) else np.nan
            clock = clock - np.fmax(step, self._hours * HOUR)
            day = day + DAY * (day + clock < midnight(UNDATED)).any()
        if part in ("hour", "period") and np.isnan(offsets).all():
            if part == "hour" and by_end and np.fmax.reduce(clock) == DAY:
                self._notes.append("Hour 25 is taken as the last of its day, in order of time.")
            clock = elapsed_to_wall(day, clock, step)
            clock[clock > DAY - (by_end or part == "period")] = np.nan
        zoned = not np.isnan(offsets).all()
        wall = np.where(np.isnan(offsets) & zoned, np.nan, day + clock)
        return Moments(wall, offsets if zoned else None, by_end, self._hours, tuple(self._notes))

    def _stamps(self, part: str) -> Floats:
        texts = self._cells[part]
        stamps = parse_stamps(texts, self._date_order)
        if np.isnan(stamps[0]).all() and (serial := serial_seconds(read_counts(texts))) is not None:
            stamps[1] = serial % DAY
            stamps[0] = serial - stamps[1]
        return stamps

    def _days(self) -> Floats:
        if "date" in self._cells:
            return self._stamps("date")[0]
        count = len(next(iter(self._cells.values())))
        if "day" not in self._cells:
            return np.full(count, midnight(UNDATED))
        days = read_counts(self._cells["day"])
        if "month" not in self._cells:
            days -= np.fmin.reduce(days)
            return np.where(
                (days % 1 == 0) & (days < 36_500), midnight(UNDATED) + days * DAY, np.nan
            )
        years = self._cells.get("year", [str(UNDATED.year)] * count)
        dates = [
            f"{day} {month} {year}"
            if month.isalpha()
            else f"{year}-{month}-{day}".replace(".0", "")
            for year, month, day in zip(
                years, self._cells["month"], self._cells["day"], strict=True
            )
        ]
        return parse_stamps(dates, self._date_order)[0]

    def _hour_counts(self, day: Floats, edge: str) -> tuple[Floats, str]:
        """Seconds from midnight, and the edge of the period that they mark."""
        hours = read_counts(self._cells["hour"])
        first, last = np.fmin.reduce(hours), np.fmax.reduce(hours)
        if 0 < last <= 1 and (hours % 1 > 0).any() and self._titles["hour"].role == "time":
            return _whole(hours * DAY, coarse=True), edge  # a spreadsheet's fractions of a day
        if first >= 0 and 100 <= last <= 2400 and not (hours % 100 >= 60).any():  # 0030 and 2330
            return hours // 100 * HOUR + hours % 100 * 60, edge
        # California's 25th hour is the one that autumn repeats, and stands in its place.
        for row in np.flatnonzero((hours[1:-1] == 25) & (day[:-2] == day[2:])) + 1:
            if abs(hours[row - 1] - hours[row + 1]) == 1:
                hours[row] = min(hours[row - 1], hours[row + 1])
        hours[(hours < 0) | (hours > 25)] = np.nan
        within = next((part for part in ("minute", "period") if part in self._cells), "")
        if not within:
            return _whole(hours * HOUR, coarse=True), edge
        counts = read_counts(self._cells[within])
        from_one = first == 1 and last >= 24 and self._settings["time_label"] != "start"
        ending = edge == "end" or (not edge and from_one)
        if ending:
            self._notes.append("Hours are named by their end, so hour 1 starts at midnight.")
        if within == "period":
            counts = counts - (np.fmin.reduce(counts) > 0)
            seconds = np.round(counts * HOUR / (np.fmax.reduce(counts) + 1))
            return (hours - ending) * HOUR + seconds, "start"
        edge = "end" if np.fmax.reduce(counts) == 60 else "start" if ending else edge
        counts[(counts < 0) | (counts > 60)] = np.nan
        return (hours - ending) * HOUR + counts * 60, self._titles["minute"].edge or edge

    def _periods(self, day: Floats) -> tuple[Floats, str]:
        """Periods that are counted within each day, whose length follows from a whole day's."""
        counts = read_counts(self._cells["period"])
        counts = np.where((counts >= 0) & (counts % 1 == 0), counts, np.nan)
        days = pd.Series(counts).groupby(day).agg(["min", "max", "nunique"]).dropna()
        if not len(days):
            return counts, "start"
        first, last = days["min"].to_numpy(), days["max"].to_numpy()
        if len(days) > 1 and (first[1:] > last[:-1]).all():  # they run on from day to day
            whole = days["nunique"].max()
            return (counts - first[-1]) % whole * round(DAY / whole), "start"
        base = min(first.min(), 1)
        self._hours = self._period_hours(last + 1 - base)
        self._notes.append(f"Periods are counted within each day, and last {self._hours:g} h.")
        return np.round((counts - base) * self._hours * HOUR), "start"

    def _period_hours(self, highest: Floats) -> float:
        """From each day's highest count. A day with a clock change is an hour's worth off."""
        usual = pd.Series(highest).mode().max()
        for count in _PERIODS_IN_A_DAY:
            if (highest == count).sum() > (highest > count * 25 / 24).sum():
                return 24 / count
        if given := self._settings["period_hours"]:
            return float(given)
        if len(highest) > 1 and 24 % usual == 0:
            return float(24 / usual)
        least = 48 if self._titles["period"].half_hours else 24
        return 24 / next((n for n in _PERIODS_IN_A_DAY if least <= n >= usual * 24 / 25), 1440)

    def _with_zones(self, offsets: Floats, wall: Floats, title: TimeTitle) -> Floats:
        """Offsets from the timestamps, from a column of zones, or from a twin column in UTC."""
        if "utc" in self._cells:
            minutes = (wall - self._stamps("utc")[:2].sum(axis=0)) / 60
            return np.where(abs(minutes) <= _FARTHEST_ZONE, minutes, np.nan)
        if np.isnan(offsets).all() and "zone" in self._cells:
            zones = {text: zone_offset(text) for text in set(self._cells["zone"])}
            offsets = np.array([zones[text] for text in self._cells["zone"]])
        if title.utc:
            return np.nan_to_num(offsets)
        # Some files name the zone only around a clock change, which the times show by themselves.
        part = self._cells.get("moment") or self._cells.get("clock", [])
        only_near_changes = np.isnan(offsets[~np.isnan(wall)]).any() and "(" in "".join(part)
        return offsets * np.nan if only_near_changes else offsets

    def _names_ends(self, clock: Floats, step: float, edge: str) -> bool:
        edge = edge or self._settings["time_label"]
        whole_day = np.fmin.reduce(clock) == step < DAY and np.fmax.reduce(clock) >= DAY
        if edge != "end" and not (edge == "auto" and whole_day):
            return False
        self._notes.append("Each time is the end of its period, which is labelled by its start.")
        return True


def _whole(seconds: Floats, coarse: bool) -> Floats:
    """A spreadsheet's days are often saved with five decimals, which is only near the second."""
    minutes = np.round(seconds / 60) * 60
    return minutes if coarse and not (abs(minutes - seconds) >= 5).any() else np.round(seconds)


def _days_passed(clock: Floats) -> Floats:
    """Times of day run on past midnight, forwards or backwards, if that makes an even series."""
    known = pd.Series(clock).ffill().bfill().to_numpy()
    steps = np.diff(known)
    if not len(steps) or np.isnan(steps).any():
        return np.zeros(len(clock))
    sign = 1 if np.median(steps % DAY) <= np.median(-steps % DAY) else -1
    days = sign * np.r_[0, np.cumsum(sign * steps < 0)]
    run_on = known + DAY * days
    even = (abs(np.diff(run_on)) == usual_step(run_on)).mean()
    shuffled = len(set(np.diff(np.sort(known)))) == 1 and len(set(known)) == len(known)
    runs_on = abs(days[-1]) < 36_500 and (even == 1 or (even > 0.5 and not shuffled))
    return DAY * (days - days.min()) * float(runs_on)


def _with_late_midnights(day: Floats, clock: Floats) -> Floats:
    """Meters close a day with 00:00 under that day's own date, and mean 24:00."""
    midnights = np.flatnonzero(clock == 0)
    if not len(midnights) or midnights[0] < 2:
        return clock
    before, step = midnights - 1, usual_step(clock[clock > 0])
    closing = (day[before] == day[midnights]) & (clock[before] == DAY - step)
    closing &= clock[before - 1] == DAY - 2 * step
    return np.where(clock == 0, DAY, clock) if closing.mean() > 0.5 else clock
