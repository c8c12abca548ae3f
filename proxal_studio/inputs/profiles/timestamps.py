"""Timestamps as people and spreadsheets spell them."""

import re
import warnings
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

import pandas as pd
from dateutil import parser

from ...errors import InputError

# The day on which times of day with no date are placed.
UNDATED = date(1900, 1, 1)
DATE_ORDERS = ("day_first", "month_first")

_CLOCK = re.compile(
    r"(?:^|[t\s,_])(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?|h|uhr)? ?\(?(?P<zone>[a-z]{1,4})?"
    r"(?:(?P<sign>[+-])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?\)?$"
)
_COMPACT = re.compile(r"(\d{8})t(\d\d)(\d\d)(\d\d)?(.*)")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d{1,2})\2(\d{1,2})")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONE_HOURS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_LONGEST = 80


class Stamp(NamedTuple):
    local: datetime
    utc_offset: float | None  # minutes


def parse_stamp(text: str, date_order: str) -> Stamp | None:
    """None unless the text is a date, a time of day or both. Of a range, the start counts."""
    if len(text) > _LONGEST:
        return None
    text = " ".join(text.casefold().split()).split(" - ")[0]
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5]}"
    clock = _CLOCK.search(text)
    day_text = (text[: clock.start()] if clock else text).strip(" ,").removesuffix(" at")
    day = _day(day_text, date_order) if day_text or not clock else UNDATED
    if day is None:
        return None
    midnight = datetime(day.year, day.month, day.day)
    if clock is None:
        return Stamp(midnight, None)
    seconds = _seconds(clock)
    if seconds is None or (clock["zone"] and clock["zone"] not in _ZONE_HOURS):
        return None
    return Stamp(midnight + timedelta(seconds=seconds), _utc_offset(clock))


def parse_moment(text: str, date_order: str) -> pd.Timestamp:
    """One wall-clock time, which must not depend on the order of day and month."""
    orders = DATE_ORDERS if date_order == "auto" else (date_order,)
    readings = {stamp.local for order in orders if (stamp := parse_stamp(text, order))}
    if len(readings) != 1:
        cause = "can be read with the day or the month first" if readings else "is not a timestamp"
        raise InputError(f"'{text[:_LONGEST]}' {cause}. Write it as 2025-06-01 08:00.")
    return pd.Timestamp(readings.pop())


def is_stamp(text: str) -> bool:
    return any(parse_stamp(text, order) for order in DATE_ORDERS)


def _seconds(clock: re.Match[str]) -> int | None:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    seconds = round(3600 * hour + 60 * minute + second)
    return seconds if minute < 60 and second < 60 and seconds <= 86_400 else None


def _utc_offset(clock: re.Match[str]) -> float | None:
    if not clock["sign"]:
        return 60 * _ZONE_HOURS[clock["zone"]] if clock["zone"] else None
    minutes = 60 * int(clock["zone_hours"]) + int(clock["zone_minutes"] or 0)
    return -minutes if clock["sign"] == "-" else minutes


@lru_cache(maxsize=4096)
def _day(text: str, date_order: str) -> date | None:
    try:
        if (found := _YEAR_FIRST.fullmatch(text)) and (found[2] or len(text) == 8):
            day = date(int(found[1]), int(found[3]), int(found[4]))
        elif (found := _YEAR_LAST.fullmatch(text)) and (found[2] != "-" or len(found[4]) == 4):
            first, second, year = int(found[1]), int(found[3]), int(found[4])
            day_first = found[2] == "." or date_order == "day_first"  # dots mean day first
            year += 0 if len(found[4]) == 4 else 2000 if year < 70 else 1900
            day = date(year, second, first) if day_first else date(year, first, second)
        else:
            day = _day_in_words(text)
    except (ValueError, ArithmeticError):
        return None
    return day if UNDATED.year <= day.year <= 2200 else None


def _day_in_words(text: str) -> date:
    """A date with its month's name. Two different defaults show that no part was missing."""
    if not re.search("jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text):
        raise ValueError(text)
    with warnings.catch_warnings(action="ignore"):
        one, other = (
            parser.parse(text, default=datetime(year, 1, day), dayfirst=True, ignoretz=True)
            for year, day in ((2000, 1), (2004, 2))
        )
    if one != other or one.hour or one.minute:
        raise ValueError(text)
    return one.date()
