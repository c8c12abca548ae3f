"""What the title of a profile column means."""

import re
from typing import NamedTuple

from ...errors import InputError, did_you_mean
from ..files.layout import COMMENT_TITLES
from ..files.units import SEPARATORS, Unit, parse_unit, price_scale, words_of
from ..names import Names
from .model import COST_TERMS, IN_SERVICE, PRICES
from .times.titles import TimeTitle, time_title

SHAPE = "shape"  # a factor, once it is divided by its own peak


class Quantity(NamedTuple):
    name: str
    scale: float = 1.0  # to MW, MVAr or a plain factor
    assumed: bool = False  # nothing in the table states it
    energy: bool = False  # over the period, and so still to be divided by its length


class Title(NamedTuple):
    role: str  # a key of _ROLES, "time" or "series"
    element: str = ""  # of a series; for a column of elements, their table if the title gives it
    quantity: Quantity | None = None
    time: TimeTitle | None = None


_ROLES = {
    "element": "element, name, id, label, asset",
    "table": "table, type, element type",
    "quantity": "quantity, variable, attribute, parameter",
    "unit": "unit, units",
    "value": "value, values",
    "comment": ", ".join((*COMMENT_TITLES, "ignore")),
}
# These mean the time even where an element has the same name.
_TIMES = {
    "period": "period, periods, t, step, time step, timestep, index, interval, no, nr",
    "time": "time, timestamp, time stamp, datetime, date time, snapshot, zeit, uhrzeit",
    "date": "date, day, datum",
    "hour": "hour, hours, hr, h, hour of day",
    "year": "year",
    "month": "month",
    "minute": "minute",
}
_TITLE_OF = {word: Title(role) for role, words in _ROLES.items() for word in words.split(", ")}
_TITLE_OF |= {
    word: Title("time", time=TimeTitle(role))
    for role, words in _TIMES.items()
    for word in words.split(", ")
}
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

_MEASURES = {"MW": "p_mw", "MWh": "p_mw", "MVAr": "q_mvar", "MVArh": "q_mvar", "pu": "factor"}
_KINDS = {
    "p_mw": "p, pd, pg, power, active power",
    "q_mvar": "q, qd, qg, reactive power",
    "max_p_mw": "max p, p max, pmax, pgmax, max, available, available power",
    "min_p_mw": "min p, p min, pmin, min",
    "factor": "factor, factors, scaling, scale, multiplier, availability, loadfactor",
    SHAPE: SHAPE,
    IN_SERVICE: "in service",
    **{term: term for term in COST_TERMS},
    "cp1": "cp1, price, marginal cost",
    "planned_p_mw": "planned p, planned, planned power",
    "up_price": "up price",
    "down_price": "down price",
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split(", ")}
_MOST_QUANTITY_WORDS = 5
_TABLE_TITLE = re.compile(
    r"(bus|load|sgen|gen|generator|storage|area|zone)(?: (?:id|index|name|number))?"
)
_NUMBER_LAST = re.compile(r"([^\W\d_]+)[\s_.:/]+(.+?)[\s_.:/]+(\d+)")


def parse_quantity(text: str) -> Quantity | None:
    """A kind, a unit or both: `p`, `kW`, `max_p_mw`, `Q [kvar]`, `factor in %`."""
    words = words_of(text)
    for cut in range(len(words), -1, -1):
        kind_text, unit_text = " ".join(words[:cut]).removesuffix(" in"), " ".join(words[cut:])
        kind, unit = _KIND_OF.get(kind_text), unit_quantity(parse_unit(unit_text))
        if kind and not unit_text:
            return Quantity(kind)
        if kind in PRICES and (scale := price_scale(unit_text)):
            return Quantity(kind, scale)
        if unit and kind_text in ("", "in"):
            return unit
        if kind and unit and (kind.endswith(unit.name) or unit.name == "factor"):
            # Per unit of power could mean the system's base, so only a factor takes it.
            return unit._replace(name=kind) if kind.endswith(unit.name) else None
    return None


def unit_quantity(unit: Unit | None) -> Quantity | None:
    if unit is None or unit.base not in _MEASURES:
        return None
    return Quantity(_MEASURES[unit.base], unit.scale, energy=unit.base.endswith("h"))


def parse_title(text: str, names: Names) -> Title | None:
    """None for a title that means nothing here."""
    text = text.lstrip("# ")[:300]
    word = " ".join(words_of(text))
    if word in _TITLE_OF:
        return _TITLE_OF[word]
    if word not in ("load", "demand") and text in names:
        return Title("series", text)
    if time := time_title(text):
        return Title("time", time=time)
    if word in _SYSTEM:
        return Title("series")
    if quantity := parse_quantity(text):
        return Title("series", "", quantity)
    cuts = [found.start() for found in SEPARATORS.finditer(text) if found.start()]
    for cut in reversed(cuts[-_MOST_QUANTITY_WORDS - 1 :]):
        if quantity := parse_quantity(text[cut:]):
            if " ".join(words_of(text[:cut])) in _SYSTEM:
                return Title("series", "", quantity)
            if _TITLE_OF.get(" ".join(words_of(text[:cut]))) == Title("value"):
                return Title("value", "", quantity)
            if text[:cut] in names:
                return Title("series", text[:cut], quantity)
    return _quantity_first(text, cuts[-_MOST_QUANTITY_WORDS - 1 :], names)


def table_named(text: str) -> str:
    """The table of elements that a title such as `bus` or `load_id` names; else empty."""
    found = _TABLE_TITLE.fullmatch(" ".join(words_of(text)))
    return found[1] if found else ""


def _quantity_first(text: str, cuts: list[int], names: Names) -> Title | None:
    """Titles such as `P_Homes`, `Q load 1 (kvar)` and `load.p_mw.1`."""
    for gap in list(SEPARATORS.finditer(text))[:_MOST_QUANTITY_WORDS]:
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
    for found in SEPARATORS.finditer(element):
        head, tail = text[: found.start()], text[found.end() : 300]
        if head in names and tail:
            hint = did_you_mean(tail, _KINDS)
            return InputError(f"'{tail}' is not one of {', '.join(_KINDS)}.{hint}")
        if not quantity and head and parse_quantity(tail):
            element, quantity = head, tail
    hint = did_you_mean(text, [*_TITLE_OF, "factor", "load_factor"])
    if hint and not names.resembles(element):
        return InputError(f"the column '{text[:60]}' is not known.{hint}")
    try:
        names.label(element)
    except InputError as error:
        example = " A column is the time, 'factor', or an element and a quantity: 'load 1 p_mw'."
        return InputError(f"{error}{example * ('Did you mean' not in str(error))}")
    return InputError(f"the column '{text[:60]}' is not known.")


def combined(wanted: Quantity | None, found: Quantity, text: str) -> Quantity:
    """What the user says a column is, in the unit that the table states for it."""
    if wanted is None or wanted.name == SHAPE:
        return wanted or found
    has_unit = wanted.scale != 1 or wanted.energy
    if not wanted.name.endswith(found.name) or (has_unit and wanted[1:] != found[1:]):
        raise InputError(
            f"'{text[:60]}' has a unit that does not fit {wanted.name} in profile_columns. "
            f"Leave out the quantity, or use '{SHAPE}'."
        )
    return found._replace(name=wanted.name)
