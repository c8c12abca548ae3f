"""Numbers as people and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np

from ...errors import InputError
from ...setting_rules import LARGEST_NUMBER
from ...solver.data.problem import Floats
from .table import Cells

Place = Callable[[int, int], str]  # from a cell's row and column to its place in words

_GROUPING = "[ '\N{RIGHT SINGLE QUOTATION MARK}]"
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:[1-9]\d{{0,2}}(?:(?:{group}|{_GROUPING})\d{{3}})+|\d+|(?={mark}\d))"
        rf"(?:{mark}\d*)?(?:[eE][+-]?\d+)?"
    )
    for mark, group in ((r"\.", ","), (",", r"\."))
}
_POINT, _COMMA = _SPELLINGS.values()
_DASHES = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")


def is_number(text: str) -> bool:
    return _readings(text) != (None, None)


def parse_numbers(cells: Cells, place: Place, delimiter: str, decimal_mark: str) -> Floats:
    """Finite numbers from a block of cells.

    A cell such as 1,234 is read with the decimal mark that the other cells show. If none does, a
    point is taken as one except between semicolons, and anything else is refused.
    """
    values = None
    shows_point, shows_comma = _marks_shown(cells[:50, :20])
    if decimal_mark != "comma" and (delimiter != ";" or shows_point):
        values = _plain_numbers(cells)
    has_point = values is not None or (np.strings.find(cells, ".") >= 0).any()
    if decimal_mark != "point" and shows_comma and not has_point:
        values = _plain_numbers(np.strings.replace(cells, ",", "."))
    if values is None:
        values = _spelled_numbers(cells, place, delimiter, decimal_mark)
    for row, column in np.argwhere(~(abs(values) <= LARGEST_NUMBER))[:1]:
        raise _not_a_number(cells[row, column], place(row, column))
    return values


def _plain_numbers(cells: Cells) -> Floats | None:
    try:
        with np.errstate(all="ignore"):
            return None if (np.strings.find(cells, "_") >= 0).any() else cells.astype(float)
    except ValueError:
        return None


def _marks_shown(cells: Cells) -> tuple[bool, bool]:
    """Whether some cell reads only with a decimal point, and whether one does only with a comma."""
    fits = {tuple(value is not None for value in _readings(text)) for text in cells.flat}
    return (True, False) in fits, (False, True) in fits


def _spelled_numbers(cells: Cells, place: Place, delimiter: str, decimal_mark: str) -> Floats:
    readings = np.empty((2, *cells.shape))
    for row, texts in enumerate(cells):
        readings[:, row] = np.array([_readings(text) for text in texts.tolist()], float).T
    point, comma = readings
    for row, column in np.argwhere(np.isnan(point) & np.isnan(comma))[:1]:
        raise _not_a_number(cells[row, column], place(row, column))
    shown = {"point": np.isnan(comma).any(), "comma": np.isnan(point).any()}
    doubtful = abs(point - comma) > 0
    if decimal_mark == "auto" and sum(shown.values()) == 1:
        decimal_mark = "point" if shown["point"] else "comma"
    if decimal_mark == "auto":
        if delimiter != ";" and not shown["comma"]:
            doubtful &= np.strings.find(cells, ",") >= 0
        for row, column in np.argwhere(doubtful)[:1]:
            raise InputError(
                f"{place(row, column)}: '{cells[row, column]}' may be {point[row, column]:g} or "
                f'{comma[row, column]:g}. Set decimal_mark to "point" or "comma".',
                setting="decimal_mark",
            )
    preferred, other = (comma, point) if decimal_mark == "comma" else (point, comma)
    return np.where(np.isnan(preferred), other, preferred)


def _readings(text: str) -> tuple[float | None, float | None]:
    """The value with a decimal point and with a decimal comma; None where that spelling fails."""
    if len(text) > 100:
        return None, None
    text, divisor = unicodedata.normalize("NFKC", text).translate(_DASHES).lstrip("'"), 1
    if text.endswith("-"):
        text = f"-{text[:-1]}"
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1]}"
    if text.endswith("%"):
        text, divisor = text[:-1].rstrip(), 100
    point = comma = None
    if _POINT.fullmatch(text):
        point = float(re.sub(f",|{_GROUPING}", "", text)) / divisor
    if _COMMA.fullmatch(text):
        comma = float(re.sub(rf"\.|{_GROUPING}", "", text).replace(",", ".")) / divisor
    return point, comma


def _not_a_number(text: str, place: str) -> InputError:
    if not text:
        return InputError(f"{place}: the value is missing.")
    return InputError(f"{place}: '{text[:60]}' is not a usable number.")
