"""Titles of time columns, which operators build from a small stock of words."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from ...files.units import BRACKETS, parse_unit
from ...names import folded


class TimeTitle(NamedTuple):
    role: str  # time, date, hour, period, year, month, minute, zone or repeat
    edge: str = ""  # "start" or "end", where the title says which a time marks
    utc: bool = False
    half_hours: bool = False  # what a period lasts, if no whole day shows it


_WORDS = {
    "time": "time timestamp stamp datetime snapshot zeit uhrzeit zeitpunkt zeitstempel tijd tid "
    "horodate mtu",
    "date": "date day dt datum tag jour fecha dato",
    "hour": "hour hours hr heure heures stunde hora ora uur he hb",
    "period": "period periods periode periodo interval intervall step timestep sp isp ptu "
    "halfhour quarterhour",
    "year": "year jahr",
    "month": "month monat",
    "minute": "minute minutes",
    "start": "start starting begin beginning from von ab anfang beginn debut hb",
    "end": "end ending ended to bis ende fin he",
    "utc": "utc gmt",
    "other": "local cet cest mez mesz eet bst aest ept est edt cpt cst cdt mpt mst ppt pst pdt et "
    "prevailing eastern central pacific settlement delivery operating oper opr market mkt trading "
    "trade data of at and the de du no num number id short",
}
_STOCK = sorted({word for words in _WORDS.values() for word in words.split()}, key=len)[::-1]
_ZONE = re.compile(r"timezone|tz|utcoffset")
_REPEAT = re.compile(r"(?:dst|repeatedhour)(?:flag)?")
# Australia's market operator names each interval by its end, under titles that do not say so.
_KNOWN_ENDS = ("settlementdate", "interval_datetime")
_HALF_HOURS = ("settlementperiod", "tradingperiod", "halfhour", "sp")
_LONGEST = 60


@lru_cache(maxsize=4096)
def time_title(text: str) -> TimeTitle | None:
    """What `Hour Ending`, `datetime_beginning_ept` or `Datum von` says about its column."""
    text = unicodedata.normalize("NFKD", folded(text))
    remarks = BRACKETS.findall(text)
    letters = re.sub(r"[^a-z0-9]", "", BRACKETS.sub("", text))
    if len(letters) > _LONGEST or any(map(parse_unit, remarks)):
        return None
    for role, pattern in (("zone", _ZONE), ("repeat", _REPEAT)):
        if pattern.fullmatch(letters):
            return TimeTitle(role)
    words = _split(letters) or ()
    if not words:
        return None
    remarked = {word for remark in remarks for word in re.split(r"[ ,]+", remark)}

    def has(kind: str, among: set[str]) -> bool:
        return not among.isdisjoint(_WORDS[kind].split())

    edges = [edge for edge in ("start", "end") if has(edge, {*words, *remarked})]
    roles = [role for role in list(_WORDS)[:7] if has(role, set(words))]
    utc = has("utc", {*words, *remarked})
    if not roles and not edges and not utc:
        return None
    edge = "end" if text in _KNOWN_ENDS else "".join(edges[:1])
    return TimeTitle(_role(roles), edge, utc, letters in _HALF_HOURS)


def _role(roles: list[str]) -> str:
    """`hour of day` is an hour and `day of month` a day, but `day of year` is only a count."""
    if not roles or ("time" in roles and "period" not in roles):
        return "time"
    if roles == ["date", "year"]:
        return "period"
    return next(r for r in ("minute", "period", "hour", "date", "month", "year") if r in roles)


@lru_cache(maxsize=4096)
def _split(letters: str) -> tuple[str, ...] | None:
    if not letters:
        return ()
    for word in _STOCK:
        if letters.startswith(word) and (rest := _split(letters[len(word) :])) is not None:
            return (word, *rest)
    return None
