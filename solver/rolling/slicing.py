"""Some periods of a problem or of a solution's arrays, numbered from 0."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from ..data.problem import Ints, Problem
from ..data.sparse import ByState

Record = TypeVar("Record")

# Every array of a Problem whose first axis is the period. One that is not in use is empty.
BY_PERIOD = (
    *(f"demand.{name}" for name in ("power", "current", "impedance", "load", "generation")),
    *(f"units.{name}" for name in ("p_min", "p_max", "q_min", "q_max")),
    *(f"costs.series.{name}" for name in ("quadratic", "linear", "constant")),
    *(f"costs.series.segment_{name}" for name in ("slope", "intercept")),
    "topologies.of_period",
)


def problem_over(problem: Problem, first: int, stop: int) -> Problem:
    """What holds before the first period and after the last is still the whole horizon's."""

    def cut(path: str) -> np.ndarray:
        return np.array(attrgetter(path)(problem)[first:stop], order="C")

    return with_fields(problem, {path: cut(path) for path in BY_PERIOD})


def with_fields(record: Any, values: dict[str, Any]) -> Any:
    """`replace` for dotted names."""
    own, inner = {}, dict[str, dict[str, Any]]()
    for path, value in values.items():
        name, _, rest = path.partition(".")
        if rest:
            inner.setdefault(name, {})[rest] = value
        else:
            own[name] = value
    own |= {name: with_fields(getattr(record, name), part) for name, part in inner.items()}
    return replace(record, **own)


def at_periods(record: Record, periods: Ints) -> Record:
    """Of a Point or Prices, whose arrays are all by period. A period may come more than once."""

    def pick(part: Any) -> Any:
        if not isinstance(part, ByState):
            return part[periods]
        first, stop = (np.searchsorted(part.period, periods, side) for side in ("left", "right"))
        period = np.repeat(np.arange(len(periods)), stop - first)
        row = np.arange(len(period)) + (stop - np.cumsum(stop - first))[period]
        rows = {"period": period, "state": part.state[row], "values": part.values[row]}
        return replace(part, periods=len(periods), **rows)

    return mapped(record, lambda _path, part: pick(part), ByState)


def mapped(record: Any, change: Callable[[str, Any], Any], whole: Any = (), path: str = "") -> Any:
    """Nested records with each array changed, and each record of a `whole` kind as one."""
    if isinstance(record, (np.ndarray, whole)):
        return change(path, record)
    if not is_dataclass(record) or isinstance(record, type):
        return record
    parts = {f.name: getattr(record, f.name) for f in fields(record)}
    changed = {name: mapped(part, change, whole, f"{path}.{name}") for name, part in parts.items()}
    return replace(record, **changed)
