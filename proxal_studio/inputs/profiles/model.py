"""Profiles as read: a whole series, before a window is chosen or names meet the network."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...network import Finding
from ...solver.data.problem import Floats

SIMBENCH = "simbench"


class Column(NamedTuple):
    element: str  # as the user wrote it; empty for the system's load factor
    quantity: str  # factor, p_mw, q_mvar, min_p_mw or max_p_mw


@dataclass(frozen=True, eq=False)
class Timeline:
    times: pd.DatetimeIndex  # as on the wall clock, so an autumn hour may come twice
    utc_offsets: Floats | None  # in minutes, where the timestamps give them
    hours: float | None  # the step; None for a single timestamp

    def same_as(self, other: "Timeline") -> bool:
        return self.times.equals(other.times) and self.hours == other.hours


@dataclass(frozen=True, eq=False, repr=False)
class Profiles:
    """SimBench's have no columns: they stay in the network, which says who follows which."""

    source: str
    columns: tuple[Column, ...]
    values: Floats  # (periods, columns)
    timeline: Timeline | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def from_network(self) -> bool:
        return not self.columns

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Profiles from {self.source}: {len(self)} periods>"

    def same_series(self, other: "Profiles") -> bool:
        if self.timeline is None or other.timeline is None:
            same_times = self.timeline is other.timeline
        else:
            same_times = self.timeline.same_as(other.timeline)
        return same_times and np.array_equal(self.values, other.values)
