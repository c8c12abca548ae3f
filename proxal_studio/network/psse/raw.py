"""A RAW file, cut into its records."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ...errors import InputError
from ...solver.data.problem import Complexes, Floats, Ints
from ..encoding import split_lines
from .layouts import NEWEST, OLDEST, layout, sections
from .records import Cursor, Line, Records, parse_line

_USUAL_VERSION = 33
# The lines that follow a record's first.
_FOLLOWING = {
    "two-terminal DC": ("converter 1", "converter 2"),
    "VSC DC line": ("VSC converter 1", "VSC converter 2"),
    "transformer": ("impedances", "winding 1", "winding 2"),
}


@dataclass(frozen=True)
class RawCase:
    where: str
    version: int
    title: str
    lines: dict[str, list[Line]]  # by section, or by kind of following line
    corrections: dict[int, tuple[Floats, Complexes]]  # impedance factors by ratio or angle
    ends_before: str  # the section at which the file stops without Q; else empty

    def __getitem__(self, kind: str) -> Records:
        return Records(self.where, layout(kind.rstrip(" 123"), self.version), self.lines[kind])

    @cached_property
    def base_mva(self) -> float:
        base = self["header"].numbers("SBASE", 100.0)
        self["header"].refuse(base <= 0, "SBASE must be above zero")
        return float(base[0])

    @cached_property
    def bus_numbers(self) -> pd.Index:
        numbers = pd.Index(self["bus"].whole("I"))
        self["bus"].refuse(np.asarray(numbers < 1), "the bus number must be above zero")
        self["bus"].refuse(numbers.duplicated(), "an earlier record has the same bus number")
        return numbers

    def bus_rows(self, records: Records, field: str = "I") -> Ints:
        """The rows of the buses that a field names. A minus sign only marks the metered end."""
        numbers = abs(records.whole(field))
        rows = self.bus_numbers.get_indexer(pd.Index(numbers))
        for row in np.flatnonzero(rows < 0)[:1]:
            records.refuse(rows < 0, f"there is no bus {numbers[row]}")
        return np.asarray(rows, np.int64)


def read_raw(text: str, where: str) -> RawCase:
    texts = split_lines(text, where)
    parsed = (parse_line(number, line, where) for number, line in enumerate(texts, 1))
    header = next((line for line in parsed if line.fields), None)
    if header is None:
        raise InputError(f"{where}: the file is empty.")
    cursor = Cursor(texts, where, skip=header.number + 2)
    version = _version(Records(where, layout("header", OLDEST), [header]), cursor.ahead)
    if version >= 34 and cursor.ahead and not re.fullmatch("[1-9][0-9]*", cursor.ahead.fields[0]):
        list(cursor.section("system-wide"))
    lines: dict[str, list[Line]] = defaultdict(list, header=[header])
    corrections: dict[int, tuple[Floats, Complexes]] = {}
    order, ends_before = sections(version), ""
    for section in order:
        if section == "switching device" and "BEGIN TRANSFORMER" in cursor.last_comment:
            continue  # some programs write version 34 without it
        if not (cursor.ahead or cursor.quit) and "transformer" in order[: order.index(section)]:
            ends_before = section
            break
        for line in cursor.section(section):
            lines[section].append(line)
            for kind in _following(section, line, version, where):
                lines[kind].append(cursor.take(section))
            if section == "impedance correction":
                corrections |= _correction(line, cursor, version)
    for section in ("GNE", "induction machine"):
        # A GNE record's own lines may start with 0, so nothing after one can be placed.
        if cursor.ahead and not lines["GNE"]:
            lines[section] = [line for line, _ in zip(cursor.section(section), [0], strict=False)]
    if not lines["bus"]:
        raise InputError(f"{where}: the file has no bus data after its three heading lines.")
    title = " ".join(texts[header.number : header.number + 2])
    return RawCase(where, version, title, lines, corrections, ends_before)


def _version(header: Records, first_bus: Line | None) -> int:
    try:
        stated, changes = int(header.whole("REV", 0)[0]), header.whole("IC", 0) != 0
    except InputError:
        raise InputError(
            f"{header.where}, line {header.lines[0].number}: a RAW file begins with IC, SBASE and "
            "REV, such as '0, 100.0, 33'."
        ) from None
    header.refuse(changes, "IC is not 0, so the file only holds changes to another case")
    if not stated and (named := re.search(r"(?i)PSS\S{0,8}E[- ](\d\d)", header.lines[0].comment)):
        stated = int(named[1])
    # Up to version 30 a bus has 11 fields, with its shunt. Later it has 9 or 13.
    version = stated or (30 if first_bus and len(first_bus.fields) == 11 else _USUAL_VERSION)
    header.refuse(
        np.array([not OLDEST <= version <= NEWEST]),
        f"this is version {version}, and versions {OLDEST} to {NEWEST} are read. Save it as one",
    )
    return version


def _following(section: str, line: Line, version: int, where: str) -> tuple[str, ...]:
    if section not in ("transformer", "multi-terminal DC"):
        return _FOLLOWING.get(section, ())
    record = Records(where, layout(section, version), [line])
    if section == "transformer":
        return (*_FOLLOWING[section], *["winding 3"] * bool(record.whole("K", 0)[0]))
    return ("skipped",) * sum(record.code(n, 0, 1000)[0] for n in ("NCONV", "NDCBS", "NDCLN"))


def _correction(first: Line, cursor: Cursor, version: int) -> dict[int, tuple[Floats, Complexes]]:
    """One table. From version 34 its factors are complex, and its points run over several lines."""
    names = "T F" if version < 34 else "T F F_IMAG"
    width, fields = len(names.split()), first.fields[1:]

    def points() -> Records:
        rows = [first._replace(fields=fields[n : n + width]) for n in range(0, len(fields), width)]
        return Records(cursor.where, names, rows)

    def factors() -> Complexes:
        return points().numbers("F", 0.0) + 1j * points().numbers("F_IMAG", 0.0)

    while width == 3 and factors().all() and cursor.ahead and not len(cursor.ahead.fields) % 3:
        fields = fields + cursor.take("impedance correction").fields
        points().refuse(np.array([len(fields) > 300]), "the table has over 100 points")
    used = np.logical_and.accumulate(factors() != 0)
    at = points().numbers("T", 0.0)[used]
    points().refuse(np.diff(at) <= 0, "the points of an impedance correction table must rise")
    number = int(Records(cursor.where, "I", [first]).whole("I")[0])
    return {number: (at, factors()[used])} if used.any() else {}
