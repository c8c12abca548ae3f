"""The one kind of linear row that every constraint comes down to: lower <= terms - z <= upper.

An equality form's slack is the row's own value, and a penalty form gives z a finite weight.
"""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ..data.problem import Floats, Ints, Problem

TERMS = 4


class RowKind(IntEnum):
    RAMP = 0
    LINK = 1
    DC_LINE = 2
    ENERGY = 3
    DEFINITION = 4  # defines a helper variable, so it is never relaxed
    SCHEDULE = 5
    Q_LINK = 6
    SET_POINT = 7  # its `unit` is a bus
    TAP = 8  # and this one's a tap
    CAPABILITY = 9


@dataclass(frozen=True)
class Rows:
    """`variable` and `coefficient` are (rows, TERMS); an unused term has coefficient zero."""

    kind: Ints
    period: Ints
    state: Ints
    unit: Ints
    lower: Floats
    upper: Floats
    weight: Floats  # z costs weight * z**2, in per unit; inf makes the row hard
    variable: Ints
    coefficient: Floats

    def __len__(self) -> int:
        return len(self.kind)

    @staticmethod
    def join(*parts: "Rows") -> "Rows":
        return Rows(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Rows)))


def make_rows(
    kind: ArrayLike,
    period: Ints,
    state: ArrayLike,
    unit: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    terms: list,
    weight: ArrayLike = np.inf,
) -> Rows:
    count = len(period)
    variable, coefficient = np.zeros((count, TERMS), np.int64), np.zeros((count, TERMS))
    for place, term in enumerate(terms):
        variable[:, place], coefficient[:, place] = term
    labels = (np.full(count, label, np.int64) for label in (kind, period, state, unit))
    numbers = (np.full(count, number, float) for number in (lower, upper, weight))
    return Rows(*labels, *numbers, variable, coefficient)  # type: ignore[call-arg, arg-type]


def penalty_weight(problem: Problem, form: str, theta: float | None) -> float:
    if theta is None or not form.endswith("penalty"):
        return np.inf
    return theta * problem.base_mva**2


def every_pair(periods: Ints, count: int) -> tuple[Ints, Ints]:
    return np.repeat(periods, count), np.tile(np.arange(count), len(periods))
