"""Generators' costs, from PSS/E's optimal power flow data (.rop)."""

from collections import defaultdict

import numpy as np
import pandas as pd

from ..costs import add_piecewise
from ..encoding import split_lines
from .labels import is_repeat, keyed_labels
from .reading import RawReading
from .records import Cursor, Line, Records

_LINEAR, _QUADRATIC, _POLYNOMIAL = (
    "piecewise-linear cost",
    "piecewise-quadratic cost",
    "polynomial cost",
)
# The sections in order, with the layout of those that are read.
_SECTIONS = {
    "modification code": "",
    **dict.fromkeys(("bus voltage constraint", "adjustable bus shunt", "bus load"), ""),
    "adjustable bus load table": "",
    "generator dispatch": "I ID DISP DSPTBL",
    "dispatch table": "TBL PMAX PMIN FUELCOST CTYP STATUS CTBL",
    **dict.fromkeys(("generation reserve", "reactive capability", "adjustable reactance"), ""),
    _LINEAR: "TBL LABEL NPAIRS",
    _QUADRATIC: "TBL LABEL COST NPAIRS",
    _POLYNOMIAL: "TBL LABEL COST COSTLIN COSTQUAD COSTEXP",
    **dict.fromkeys(("period reserve", "branch flow", "interface flow", "linear constraint"), ""),
}
_CURVE_TYPES = {1: _POLYNOMIAL, 2: _LINEAR, 3: _QUADRATIC}


def add_costs(reading: RawReading, text: str, where: str) -> None:
    draft, (sections, points) = reading.draft, _read_sections(text, where)
    unused = [name for name, layout in _SECTIONS.items() if len(sections[name]) and not layout]
    draft.warn("not modelled", "These kinds of data in the .rop file are not used", unused)
    gens, dispatch = sections["generator dispatch"], sections["dispatch table"]
    labels = known_generators(reading, gens)
    table = _rows(dispatch, gens, "DSPTBL")
    running = labels.isin(draft.units.index)
    # The GO rules look at nothing but the points.
    kind = np.where(reading.go, 2, dispatch.code("CTYP", 1, 3, 1)[table])
    fuel = np.where(reading.go, 1.0, dispatch.numbers("FUELCOST", 1.0)[table])
    share = np.ones(len(gens)) if reading.go else _shares(gens, table, running)
    draft.refuse(labels[running & (kind == 3)], "a piecewise-quadratic cost cannot be modelled")

    def curves(code: int) -> tuple[np.ndarray, np.ndarray]:
        chosen = np.flatnonzero(running & (kind == code))
        users = Records(
            where, _SECTIONS["dispatch table"], [dispatch.lines[n] for n in table[chosen]]
        )
        return chosen, _rows(sections[_CURVE_TYPES[code]], users, "CTBL")

    for gen, row in zip(*curves(2), strict=True):
        power, cost = (share[gen] * points[row].numbers(field) for field in ("MW", "COST"))
        add_piecewise(draft, labels[gen], False, power, fuel[gen] * cost)
    (chosen, rows), polynomials = curves(1), sections[_POLYNOMIAL]
    exponential = polynomials.numbers("COSTEXP", 0.0)[rows] != 0
    draft.refuse(labels[chosen[exponential]], "an exponential cost cannot be modelled")
    for degree, field in enumerate(("COST", "COSTLIN", "COSTQUAD")):
        scale = fuel[chosen] * share[chosen] ** (1.0 - degree)
        draft.units.loc[labels[chosen], f"cp{degree}"] = (
            scale * polynomials.numbers(field, 0.0)[rows]
        )
    units = draft.units
    free = (units["table"] == "gen") & ~units.index.isin(labels)
    draft.warn("costs", "It has no cost in the .rop file, so its power is free", units.index[free])
    if not reading.go:
        draft.note("costs", "The .rop file gives only costs: limits and status are the RAW file's")


def known_generators(reading: RawReading, records: Records) -> pd.Index:
    labels = keyed_labels("gen", records, "I")
    unknown = ~labels.isin(keyed_labels("gen", reading.raw["generator"], "I"))
    repeated = np.array([is_repeat(label) for label in labels], bool)
    records.refuse(unknown & repeated, "an earlier record is for the same generator")
    for label in labels[unknown][:1]:
        records.refuse(unknown, f"the RAW file has no {label}")
    return labels


def _read_sections(text: str, where: str) -> tuple[dict[str, Records], list[Records]]:
    """Each section's records, and the points of each piecewise-linear cost."""
    cursor, points = Cursor(split_lines(text, where), where), []
    lines: dict[str, list[Line]] = defaultdict(list)
    for name, layout in _SECTIONS.items():
        for line in cursor.section(name) if cursor.ahead else ():
            lines[name].append(line)
            if name in (_LINEAR, _QUADRATIC):
                count = Records(where, layout, [line]).code("NPAIRS", 0, 1000)[0]
                pairs = Records(where, "MW COST", [cursor.take(name) for _ in range(count)])
                points += [pairs] * (name == _LINEAR)
    return {name: Records(where, layout, lines[name]) for name, layout in _SECTIONS.items()}, points


def _rows(tables: Records, users: Records, field: str) -> np.ndarray:
    numbers = pd.Index(tables.whole("TBL"))
    tables.refuse(numbers.duplicated(), "an earlier table has the same number")
    rows = numbers.get_indexer(pd.Index(users.whole(field)))
    users.refuse(rows < 0, f"the table that {field} names is not in the file")
    return rows


def _shares(gens: Records, table: np.ndarray, running: np.ndarray) -> np.ndarray:
    """A table prices the total of its generators, so each gets the curve scaled to its part."""
    part = gens.numbers("DISP", 1.0)
    part = np.where(part > 0, part, 1.0)
    return part / np.bincount(table, part * running)[table]
