"""PSS/E's free-format records: fields apart by commas or blanks, in sections that end with 0."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...solver.data.problem import Bools, Floats, Ints

# A quote closes a field only before a separator, so that a name may hold an apostrophe.
_FIELD = re.compile(r"""('.*?'(?=[\s,/]|$)|".*?"(?=[\s,/]|$)|/.*|[^\s,/]+|(?=,))\s*,?\s*""")
_LONGEST_LINE = 2_000
_LONGEST_ID = 12  # PSS/E allows two characters, and other programs a few more


class Line(NamedTuple):
    number: int
    fields: list[str]  # with their quotes; empty where one is omitted
    comment: str


def parse_line(number: int, text: str, where: str) -> Line:
    text = text.strip()
    if len(text) > _LONGEST_LINE:
        raise InputError(f"{where}, line {number}: it has over {_LONGEST_LINE:,} characters.")
    fields = [] if text.startswith("@!") else _FIELD.findall(text)
    comment = fields.pop() if fields and fields[-1].startswith("/") else ""
    for field in fields if "'" in text or '"' in text else ():
        if field[:1] in ("'", '"') and (len(field) < 2 or field[-1] != field[0]):
            raise InputError(f"{where}, line {number}: a quote is not closed.")
    return Line(number, fields, comment)


def unquoted(field: str) -> str:
    return (field[1:-1] if field[:1] in ("'", '"') else field).strip()


class Cursor:
    """The lines that hold fields, one after another."""

    def __init__(self, lines: Sequence[str], where: str, skip: int = 0) -> None:
        self.where, self.quit, self.last_comment = where, False, ""
        parsed = (parse_line(n, text, where) for n, text in enumerate(lines, 1) if n > skip)
        self._lines = (line for line in parsed if line.fields)
        self.ahead = next(self._lines, None)

    def take(self, what: str) -> Line:
        line, self.ahead = self.ahead, next(self._lines, None)
        if line is None:
            raise InputError(
                f"{self.where}: the file ends within the {what} data. Is it cut short?"
            )
        return line

    def section(self, what: str) -> Iterator[Line]:
        """The first line of each record; the caller takes any others. After Q there are none."""
        while not self.quit:
            # Whatever follows Q is not data, so it is not even parsed.
            if self.ahead and self.ahead.fields[0].upper() == "Q":
                self.quit, self.ahead = True, None
            elif (line := self.take(what)).fields[0] == "0":
                self.last_comment = line.comment.upper()
                return
            else:
                yield line


class Records:
    """Lines of one layout, by field name. A field without a default is required."""

    def __init__(self, where: str, layout: str, lines: Sequence[Line] = ()) -> None:
        self.where, self.lines, self._layout = where, lines, layout
        self._places = {name: place for place, name in enumerate(layout.split())}
        self._parsed: dict[str, tuple[Floats, Bools]] = {}

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, chosen: Bools) -> "Records":
        return Records(
            self.where, self._layout, [self.lines[n] for n in np.flatnonzero(chosen).tolist()]
        )

    def refuse(self, faulty: Bools, cause: str) -> None:
        for row in np.flatnonzero(faulty)[:1]:
            raise InputError(f"{self.where}, line {self.lines[row].number}: {cause}.")

    def texts(self, name: str) -> list[str]:
        """Empty where the field is omitted, or is not in this version's layout."""
        place = self._places.get(name, _LONGEST_LINE)
        rows = (line.fields for line in self.lines)
        return [unquoted(fields[place]) if place < len(fields) else "" for fields in rows]

    def ids(self) -> list[str]:
        ids = ["".join(text.upper().split()) or "1" for text in self.texts("ID")]
        self.refuse(np.array([len(text) > _LONGEST_ID for text in ids], bool), "the id is too long")
        return ids

    def numbers(self, name: str, default: float | Floats | None = None) -> Floats:
        values, omitted = self._parsed.get(name) or self._parse(name)
        if default is None:
            self.refuse(omitted, f"{name} is missing")
        return values.copy() if default is None else np.where(omitted, default, values)

    def _parse(self, name: str) -> tuple[Floats, Bools]:
        texts = self.texts(name)
        omitted = np.array([not text for text in texts], bool)
        values = np.array([_number(text) if text else 0.0 for text in texts], float)
        for row in np.flatnonzero(~np.isfinite(values))[:1]:
            self.refuse(~np.isfinite(values), f"{name} is '{texts[row][:40]}', not a number")
        self._parsed[name] = values, omitted
        return values, omitted

    def whole(self, name: str, default: int | None = None) -> Ints:
        values = self.numbers(name, default)
        self.refuse((values % 1 != 0) | (abs(values) > 2**31), f"{name} must be a whole number")
        return values.astype(np.int64)

    def code(self, name: str, default: int, highest: int, lowest: int = 0) -> Ints:
        values = self.whole(name, default)
        cause = f"{name} must be from {lowest} to {highest}"
        self.refuse((values < lowest) | (values > highest), cause)
        return values


def _number(text: str) -> float:
    """Fortran may write an exponent with D."""
    try:
        return math.nan if "_" in text else float(text.upper().replace("D", "E"))
    except ValueError:
        return math.nan
