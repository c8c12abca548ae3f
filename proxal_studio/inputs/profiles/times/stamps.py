"""Timestamps as people and spreadsheets spell them."""

import re
import warnings
from collections.abc import Sequence
from datetime import date, datetime
from functools import lru_cache
from math import nan
from typing import NamedTuple

import numpy as np
import pandas as pd
from dateutil import parser

from ....errors import InputError
from ....solver.data.problem import Floats

HOUR, DAY = 3600, 86_400
# The day on which times of day with no date are placed.
UNDATED = date(1900, 1, 1)
DATE_ORDERS = ("day_first", "month_first")

# The letters after an hour, as in 2A:00, 02:00* and 02:00 DST, mark the one that autumn repeats.
_CLOCK = re.compile(
    r"(?:^|[t\s,_]|(?<=[a-z]\d{4}):)(?P<hour>\d{1,2})"
    r"(?:[ab]?[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?|h|uhr|[ab*x])? ?\(?(?P<zone>[a-z]{1,4})?"
    r"(?:(?P<sign>[+-])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?)?\)?$"
)
_RANGE = re.compile(r"(?i) - | ?\N{EN DASH} ?| to | bis |(?<=[\dz])/(?=\d{4}-)")
_TIGHT_RANGE = re.compile(r"(.*?(\d\d?):(\d\d))-(\d\d?):(\d\d)")
_COMPACT = re.compile(r"(\d{8})[t ](\d\d)(\d\d)(\d\d)?(.*)")
_DIGITS = re.compile(r"((?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d)([0-2]\d)([0-5]\d)?([0-5]\d)?")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.]?)(\d{1,2})\2(\d{1,2})")
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "cst": -6, "cdt": -5}
_ZONE_HOURS |= {"mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "wet": 0, "west": 1}
_ZONE_HOURS |= {"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_LOCAL_ZONES = ("dst", "ept", "cpt", "mpt", "ppt", "et", "ct", "pt")  # they give no offset
_LONGEST = 100


class Stamp(NamedTuple):
    day: float  # its midnight, in seconds from 1970
    clock: float  # seconds, up to a whole day for 24:00
    utc_offset: float  # minutes; NaN for none


def midnight(day: date) -> float:
    return float((day - date(1970, 1, 1)).days * DAY)


def parse_stamp(text: str, date_order: str) -> Stamp | None:
    """None unless the text is a date, a time of day or both. Of a range, the start counts."""
    if len(text) > _LONGEST:
        return None
    text = _RANGE.split(" ".join(text.casefold().split()), 1)[0]
    if compact := _COMPACT.fullmatch(text):
        text = f"{compact[1]} {compact[2]}:{compact[3]}:{compact[4] or '00'}{compact[5]}"
    clock = _CLOCK.search(text)
    day_text = (text[: clock.start()] if clock else text).strip(" ,").removesuffix(" at")
    day = _day(day_text, date_order) if day_text or not clock else midnight(UNDATED)
    time = _time_of_day(*clock.groups()) if clock else (0.0, nan)
    return None if day is None or time is None else Stamp(day, *time)


def parse_stamps(texts: Sequence[str], date_order: str) -> Floats:
    """A column as (3, rows): the parts of each `Stamp`, or NaN.

    Some spellings show only in a whole column. `08:00-09:00` is an interval and not an offset if
    the second part moves with the first.
    """
    if all(map(_DIGITS.fullmatch, texts[:50])):
        texts = [_DIGITS.sub(lambda at: "{} {}:{}:{}".format(*at.groups("00")), t) for t in texts]
    elif _are_tight_ranges(texts[:50]):
        texts = [text.rpartition("-")[0] or text for text in texts]
    # A year of times has few days and few times of day, so each half is looked up by itself.
    day, clock = (
        _distinct_stamps(halves, date_order)
        for halves in ([text[:10] for text in texts], [text[10:] for text in texts])
    )
    stamps = np.array([day[0], *clock[1:]])
    splits = np.array([text[10:11] in (" ", "T") for text in texts], bool)
    splits &= (day[0] > midnight(UNDATED)) & (day[1] == 0) & (clock[0] == midnight(UNDATED))
    stamps[:, ~splits] = _distinct_stamps(
        [texts[row] for row in np.flatnonzero(~splits).tolist()], date_order
    )
    return stamps


def _distinct_stamps(texts: list[str], date_order: str) -> Floats:
    codes, distinct = pd.factorize(np.array(texts, object))
    stamps = [parse_stamp(text, date_order) or (nan, nan, nan) for text in distinct]
    return np.array(stamps).reshape(-1, 3)[codes].T


def is_range(text: str) -> bool:
    return bool(_RANGE.search(text) or _are_tight_ranges([text]))


def range_hours(text: str, date_order: str) -> float:
    """The length of an interval such as `08:00 - 08:15`; NaN for anything else."""
    parts = text.split("-") if _are_tight_ranges([text]) else _RANGE.split(text)
    ends = [stamp.clock for part in parts if (stamp := parse_stamp(part, date_order))]
    return (ends[1] - ends[0]) % DAY / HOUR or nan if len(ends) == 2 else nan


def zone_offset(text: str) -> float:
    """In minutes, from `EST`, `UTC+1` or `-05:00`."""
    stamp = parse_stamp(f"0:00 {text}", DATE_ORDERS[0])
    return stamp.utc_offset if stamp else nan


def parse_moment(text: str, date_order: str) -> pd.Timestamp:
    """One wall-clock time, which must not depend on the order of day and month."""
    orders = DATE_ORDERS if date_order == "auto" else (date_order,)
    readings = {one.day + one.clock for order in orders if (one := parse_stamp(text, order))}
    if len(readings) != 1:
        cause = "can be read with the day or the month first" if readings else "is not a timestamp"
        raise InputError(f"'{text[:_LONGEST]}' {cause}. Write it as 2025-06-01 08:00.")
    return pd.Timestamp(readings.pop(), unit="s")


def is_stamp(text: str) -> bool:
    return bool(_DIGITS.fullmatch(text)) or any(parse_stamp(text, order) for order in DATE_ORDERS)


def _are_tight_ranges(texts: Sequence[str]) -> bool:
    found = [match for text in texts if (match := _TIGHT_RANGE.fullmatch(text))]
    if not found or found[0].start(2) == 0:  # with no date, an offset would mean nothing
        return bool(found)
    lengths = {(60 * (int(at[4]) - int(at[2])) + int(at[5]) - int(at[3])) % 1440 for at in found}
    ends = {at[4] + at[5] for at in found}
    return len(ends) > len(lengths)


@lru_cache(maxsize=4096)
def _time_of_day(*parts: str | None) -> tuple[float, float] | None:
    """Seconds and the UTC offset, from the groups of `_CLOCK`."""
    hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = parts
    hour, minute = int(hours or 0), int(minutes or 0)
    second = float((seconds or "0").replace(",", "."))
    if (half and hour > 12) or (zone and zone not in (*_ZONE_HOURS, *_LOCAL_ZONES)):
        return None
    if half:
        hour = hour % 12 + 12 * (half == "p")
    clock = round(HOUR * hour + 60 * minute + second)
    offset = 60 * _ZONE_HOURS.get(zone or "", nan)
    if sign:
        offset = (60 * int(zone_hours or 0) + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    return (clock, offset) if minute < 60 and second < 60 and clock <= DAY else None


@lru_cache(maxsize=4096)
def _day(text: str, date_order: str) -> float | None:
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
    return midnight(day) if UNDATED.year <= day.year <= 2200 else None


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
