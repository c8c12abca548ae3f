"""What the title of a profile column means."""

import re
from typing import NamedTuple

from ...errors import InputError, did_you_mean
from ..names import Names, folded


class Quantity(NamedTuple):
    name: str
    scale: float = 1.0  # to MW, MVAr or a plain factor
    assumed: bool = False  # nothing in the table states it


class Title(NamedTuple):
    role: str  # a key of _ROLES, or "series"
    element: str = ""  # of a series; for a column of elements, their table if the title gives it
    quantity: Quantity | None = None


_ROLES = {
    "period": "period, periods, t, step, time step, timestep, index, interval, no, nr",
    "time": "time, timestamp, time stamp, datetime, date time, start, snapshot, zeit, uhrzeit",
    "date": "date, day, datum",
    "hour": "hour, hours, hr, h, hour ending, hour of day",
    "year": "year",
    "month": "month",
    "minute": "minute",
    "element": "element, name, id, label, asset",
    "table": "table, type, element type",
    "quantity": "quantity, variable, attribute, parameter",
    "unit": "unit, units",
    "value": "value, values",
    "comment": "comment, comments, note, notes, remark, remarks, description",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split(", ")}
TIME_ROLES = ("period", "time", "date", "hour")
_SYSTEM = (
    "system",
    "load",
    "demand",
    "total load",
    "system load",
    "total demand",
    "profile",
    "all",
)

_UNITS = {
    "mw": Quantity("p_mw"),
    "kw": Quantity("p_mw", 1e-3),
    "gw": Quantity("p_mw", 1e3),
    "w": Quantity("p_mw", 1e-6),
    "mvar": Quantity("q_mvar"),
    "kvar": Quantity("q_mvar", 1e-3),
    "pu": Quantity("factor"),
    "p u": Quantity("factor"),
    "%": Quantity("factor", 0.01),
    "percent": Quantity("factor", 0.01),
}
_KINDS = {
    "p_mw": "p, pd, pg, power, active power",
    "q_mvar": "q, qd, qg, reactive power",
    "max_p_mw": "max p, p max, pmax, pgmax, max, available, available power",
    "min_p_mw": "min p, p min, pmin, min",
    "factor": "factor, factors, scaling, scale, multiplier, availability, loadfactor",
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split(", ")}
_SEPARATORS = re.compile(r"[\s_.:/,()\[\]-]+")
_MOST_QUANTITY_WORDS = 5
_TABLE_TITLE = re.compile(r"(bus|load|sgen|gen|generator|storage)(?: (?:id|index|name|number))?")
_NUMBER_LAST = re.compile(r"([^\W\d_]+)[\s_.:/]+(.+?)[\s_.:/]+(\d+)")


def parse_quantity(text: str) -> Quantity | None:
    """A kind, a unit or both: `p`, `kW`, `max_p_mw`, `Q [kvar]`, `factor in %`."""
    words = _words(text)
    for cut in range(len(words), -1, -1):
        kind_text, unit_text = " ".join(words[:cut]).removesuffix(" in"), " ".join(words[cut:])
        kind, unit = _KIND_OF.get(kind_text), _UNITS.get(unit_text)
        if kind and not unit_text:
            return Quantity(kind)
        if unit and kind_text in ("", "in"):
            return unit
        if kind and unit and (kind.endswith(unit.name) or unit.name == "factor"):
            # Per unit of power could mean the system's base, so only a factor takes it.
            return Quantity(kind, unit.scale) if kind.endswith(unit.name) else None
    return None


def parse_title(text: str, names: Names) -> Title | None:
    """None for a title that means nothing here."""
    text = text.lstrip("# ")[:300]
    word = " ".join(_words(text))
    if word not in ("load", "demand") and word not in _ROLE_OF and text in names:
        return Title("series", text)
    if role := _ROLE_OF.get(word) or _time_role(word):
        return Title(role)
    if word in _SYSTEM:
        return Title("series")
    if quantity := parse_quantity(text):
        return Title("series", "", quantity)
    cuts = [found.start() for found in _SEPARATORS.finditer(text) if found.start()]
    for cut in reversed(cuts[-_MOST_QUANTITY_WORDS - 1 :]):
        if quantity := parse_quantity(text[cut:]):
            if " ".join(_words(text[:cut])) in _SYSTEM:
                return Title("series", "", quantity)
            if text[:cut] in names:
                return Title("series", text[:cut], quantity)
    return _quantity_first(text, cuts[-_MOST_QUANTITY_WORDS - 1 :], names)


def table_named(text: str) -> str:
    """The table of elements that a title such as `bus` or `load_id` names; else empty."""
    found = _TABLE_TITLE.fullmatch(" ".join(_words(text)))
    return found[1] if found else ""


def _quantity_first(text: str, cuts: list[int], names: Names) -> Title | None:
    """Titles such as `P_Homes`, `Q load 1 (kvar)` and `load.p_mw.1`."""
    for gap in list(_SEPARATORS.finditer(text))[:_MOST_QUANTITY_WORDS]:
        if not parse_quantity(text[: gap.start()]):
            continue
        for cut in (len(text), *reversed(cuts)):
            element = text[gap.end() : cut]
            quantity = parse_quantity(f"{text[: gap.start()]} {text[cut:]}")
            if quantity and element in names:
                return Title("series", element, quantity)
    if (found := _NUMBER_LAST.fullmatch(text)) and (quantity := parse_quantity(found[2])):
        element = f"{found[1]} {found[3]}"
        return Title("series", element, quantity) if element in names else None
    return None


def unknown_title(text: str, names: Names) -> InputError:
    """Why a title means nothing, with the nearest that would."""
    element, quantity = text[:300], ""
    for found in _SEPARATORS.finditer(element):
        head, tail = text[: found.start()], text[found.end() : 300]
        if head in names and tail:
            hint = did_you_mean(tail, _KINDS)
            return InputError(f"'{tail}' is not one of {', '.join(_KINDS)}.{hint}")
        if not quantity and head and parse_quantity(tail):
            element, quantity = head, tail
    hint = did_you_mean(text, [*_ROLE_OF, "factor", "load_factor"])
    if hint and not names.resembles(element):
        return InputError(f"the column '{text[:60]}' is not known.{hint}")
    try:
        names.label(element)
    except InputError as error:
        example = " A column is the time, 'factor', or an element and a quantity: 'load 1 p_mw'."
        return InputError(f"{error}{example * ('Did you mean' not in str(error))}")
    return InputError(f"the column '{text[:60]}' is not known.")


def _words(text: str) -> list[str]:
    return [word for word in _SEPARATORS.split(folded(text)) if word]


def _time_role(word: str) -> str | None:
    """Titles such as `Time (UTC)` and `local time`."""
    words = word.split()
    zoned = {"utc", "local", "cet", "cest", "gmt"}
    return (
        _ROLE_OF.get(" ".join(w for w in words if w not in zoned)) if zoned & set(words) else None
    )
