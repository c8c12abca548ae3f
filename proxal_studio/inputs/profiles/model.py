"""Profiles as read: a whole series, before a window is chosen or names meet the network."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...network import Finding
from ...solver.data.problem import Floats
from ..files.table import Table
from .choice import Choice

SIMBENCH = "simbench"
CONTROLLERS = "controllers"
IN_SERVICE = "in_service"
COST_TERMS = ("cp0", "cp1", "cp2", "cq1", "cq2")
PLAN_TERMS = ("planned_p_mw", "up_price", "down_price")
PRICES = (*COST_TERMS, *PLAN_TERMS[1:])
OF_UNITS_ONLY = ("min_p_mw", *COST_TERMS, *PLAN_TERMS)
QUANTITIES = ("p_mw", "q_mvar", "factor", "max_p_mw", *OF_UNITS_ONLY, IN_SERVICE)


class Column(NamedTuple):
    element: str  # as the user wrote it; empty for the system's load factor
    quantity: str  # one of QUANTITIES


class Flaw(NamedTuple):
    """Why no window may hold both of these periods, which are one and the same for a bad value."""

    first: int
    last: int
    message: str

    @property
    def brief(self) -> str:
        """Without the file's folder, for what is saved and passed on."""
        return re.sub(r"^[^,]*[/\\]", "", self.message)


@dataclass(frozen=True, eq=False)
class Timeline:
    times: pd.DatetimeIndex  # when each period starts on the wall clock, so an hour may come twice
    utc_offsets: Floats | None  # in minutes, where the timestamps give them
    hours: Floats  # each period's length; NaN for a single timestamp

    def same_as(self, other: "Timeline") -> bool:
        same_hours = np.array_equal(self.hours, other.hours, equal_nan=True)
        return same_hours and self.times.equals(other.times)


class TableFile(NamedTuple):
    """The tables of one file, or a DataFrame, before their columns are chosen."""

    name: str
    tables: list[Table]
    findings: list[Finding]


@dataclass(frozen=True, eq=False)
class Origin:
    """All that was loaded, so that other columns can be chosen whatever became of the files."""

    items: tuple["TableFile | Profiles", ...]


@dataclass(frozen=True, eq=False, repr=False)
class Profiles:
    """SimBench's have no columns: they stay in the network, which says who follows which."""

    source: str
    columns: tuple[Column, ...]
    values: Floats  # (periods, columns); NaN only where there is a flaw
    timeline: Timeline | None = None
    findings: tuple[Finding, ...] = ()
    flaws: tuple[Flaw, ...] = ()
    choice: Choice = field(default_factory=Choice)
    origin: Origin | None = None
    with_network: bool = False  # SimBench's apply to whatever the columns leave alone

    @property
    def from_network(self) -> bool:
        return not self.columns

    @property
    def name(self) -> str:
        """Its files, without their folders."""
        return re.sub(r"(^|, )[^,]*[/\\]", r"\1", self.source)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Profiles from {self.source}: {len(self)} periods>"

    def same_series(self, other: "Profiles") -> bool:
        if self.timeline is None or other.timeline is None:
            same_times = self.timeline is other.timeline
        else:
            same_times = self.timeline.same_as(other.timeline)
        same_times &= self.with_network == other.with_network
        return same_times and np.array_equal(self.values, other.values, equal_nan=True)
