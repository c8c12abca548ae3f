"""Numbers as people and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import lru_cache

import numpy as np
import pandas as pd

from ...errors import InputError
from ...setting_rules import LARGEST_NUMBER
from ...solver.data.problem import Floats
from .table import Cells

Place = Callable[[int, int], str]  # from a cell's row and column to its place in words

UNCALCULATED = "#FORMULA!"  # stands in a cell whose formula no spreadsheet has worked out

_YES, _NO = ("1", "true", "yes", "y", "x", "on"), ("0", "false", "no", "n", "off")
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


def read_numbers(
    cells: Cells, place: Place, delimiter: str, decimal_mark: str, nearby: Iterable[str] = ()
) -> Floats:
    """The numbers in a block of cells, with NaN where a cell holds none.

    A cell such as 1,234 is read with the decimal mark that the other cells show, or else those
    `nearby`. If none does, a point is taken as one except between semicolons, and anything else is
    refused.
    """
    values = None
    shows_point, shows_comma = _marks_shown(cells[:50, :20].flat)
    if decimal_mark != "comma" and (delimiter != ";" or shows_point):
        values = _plain_numbers(cells)
    has_point = values is not None or (np.strings.find(cells, ".") >= 0).any()
    if decimal_mark != "point" and shows_comma and not has_point:
        values = _plain_numbers(np.strings.replace(cells, ",", "."))
    if values is None:
        values = _spelled_numbers(cells, place, delimiter, decimal_mark, nearby)
    return usable(values)


def read_switch(text: str, subject: str) -> bool:
    """Yes or no, in any usual spelling. `subject` completes "whether ..." in the error."""
    if (word := text.casefold().removesuffix(".0")) not in _YES + _NO:
        raise InputError(f"'{text[:60]}' does not say whether {subject}. Write yes or no.")
    return word in _YES


def with_switches(values: Floats, cells: Cells) -> Floats:
    """The cells' numbers, with 1 and 0 where a cell says yes or no."""
    words = np.strings.lower(cells).astype(object)
    return np.select([np.isin(words, _YES), np.isin(words, _NO)], [1.0, 0.0], values)


def usable(values: Floats) -> Floats:
    return np.where(abs(values) <= LARGEST_NUMBER, values, np.nan)


def why_no_number(text: str) -> str:
    if text == UNCALCULATED:
        return "the formula has no saved value. Open the workbook in Excel and save it."
    return f"'{text[:60]}' is not a usable number." if text else "the value is missing."


def _plain_numbers(cells: Cells) -> Floats | None:
    """None if some number is spelt otherwise than Python does."""
    if (np.strings.find(cells, "_") >= 0).any():
        return None
    with np.errstate(all="ignore"), suppress(ValueError):
        return cells.astype(float)
    odd = pd.isna(pd.to_numeric(cells.astype(object).ravel(), "coerce")).reshape(cells.shape)
    if not any(map(is_number, set(cells[odd].tolist()))):
        with np.errstate(all="ignore"), suppress(ValueError):
            return np.where(odd, "nan", cells).astype(float)
    return None


def _marks_shown(cells: Iterable[str]) -> tuple[bool, bool]:
    """Whether some cell reads only with a decimal point, and whether one does only with a comma."""
    fits = {tuple(value is not None for value in _readings(text)) for text in cells}
    return (True, False) in fits, (False, True) in fits


def _spelled_numbers(
    cells: Cells, place: Place, delimiter: str, decimal_mark: str, nearby: Iterable[str]
) -> Floats:
    codes, texts = pd.factorize(cells.astype(object).ravel())
    readings = np.array([_readings(text) for text in texts], float).reshape(-1, 2)
    point, comma = (reading[codes].reshape(cells.shape) for reading in readings.T)
    marks = _marks_shown(texts)
    shown = dict(
        zip(("point", "comma"), marks if any(marks) else _marks_shown(nearby), strict=True)
    )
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


@lru_cache(maxsize=65_536)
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
