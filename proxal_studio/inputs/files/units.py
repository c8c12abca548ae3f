"""Units of measurement, as titles and rows of units state them."""

import re
from typing import NamedTuple

from ...solver.data.problem import Floats
from ..names import folded


class Unit(NamedTuple):
    base: str  # MW, MVAr, MWh, MVArh, MW/min, MW/h, pu and so on
    scale: float = 1.0  # to the base


_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}
_UNITS = {
    f"{prefix}{base[1:].lower().replace('/', ' ')}": Unit(base, scale)
    for base in ("MW", "MVAr", "MWh", "MVArh", "MW/min", "MW/h")
    for prefix, scale in _PREFIXES.items()
}
_UNITS |= {"pu": Unit("pu"), "p u": Unit("pu"), "per unit": Unit("pu")}
_UNITS |= {"%": Unit("pu", 0.01), "percent": Unit("pu", 0.01), "pct": Unit("pu", 0.01)}
# Nothing is read in these, but they show a row of units for what it is.
_UNITS |= {folded(name): Unit(name) for name in ("MVA", "kVA", "kV", "kA", "Hz", "°C")}
SEPARATORS = re.compile(r"[\s_.:/,()\[\]-]+")
# A currency, which may be any, and what it is paid for: `eur per mw`, `$ mwh`, `ct kwh`.
_PER_POWER = re.compile(r"(?:^| )(?!per )(\S+) (?:per )?([km])(?:w|var)(2?) ?h?(?= |$)")
_CENTS = ("ct", "c", "p", "cent", "cents", "¢")
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def words_of(text: str) -> list[str]:
    return [word for word in SEPARATORS.split(folded(text)) if word]


def parse_unit(text: str) -> Unit | None:
    return _UNITS.get(" ".join(words_of(text[:40])).removeprefix("in "))


def price_scale(text: str, alone: bool = True) -> float | None:
    """What takes a price in this unit to one for a MWh. Unless `alone`, it may be in a title."""
    words = " ".join(words_of(text)).removeprefix("in ")
    if words in ("eur", "€", "$", "£", "eur h", "eur per h"):
        return 1.0
    if not (found := (_PER_POWER.fullmatch if alone else _PER_POWER.search)(words)):
        return None
    return (1e3 ** int(found[3] or 1) if found[2] == "k" else 1) / (
        100 if found[1] in _CENTS else 1
    )


def names_a_measure(text: str) -> bool:
    """A unit, or P or Q with or without one."""
    rest, found = re.subn(r"^(?:[pq]|(?:re)?active power)\b", "", " ".join(words_of(text)))
    return bool(parse_unit(rest) or (found and not rest))


def unit_in(title: str) -> Unit | None:
    """The unit that a free title has in brackets or at its end, as `PJME_MW` does."""
    if stated := [unit for text in BRACKETS.findall(title) if (unit := parse_unit(text))]:
        return stated[-1]
    *before, last = ["", *words_of(re.sub(r"(?<=[a-z]{2})(?=[kMG]W)|(?=%)", " ", title))][-2:]
    names_a_size = bool(before) and before[0].isdigit() and last == "mw"
    return None if last == "w" or names_a_size else _UNITS.get(last)


def scaled(values: Floats, scale: float) -> Floats:
    """Dividing by 1000 is exact where multiplying by 0.001 is not."""
    return values * scale if scale >= 1 else values / round(1 / scale)
