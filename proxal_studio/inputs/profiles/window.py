"""Which periods of a long series are studied, and how long each one is."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from ...network import Finding
from ..context import blame
from .model import Profiles, Timeline
from .times.stamps import UNDATED, parse_moment

_SHORT_SERIES = 25


@dataclass(frozen=True)
class Window:
    start: int  # from 0
    count: int
    hours: float
    times: pd.DatetimeIndex | None
    findings: tuple[Finding, ...] = ()

    @property
    def rows(self) -> slice:
        return slice(self.start, self.start + self.count)

    def table(self) -> pd.DataFrame:
        return self._table.copy()

    @cached_property
    def _table(self) -> pd.DataFrame:
        """A year's labels take a tenth of a second to spell."""
        index = pd.RangeIndex(1, self.count + 1, name="period")
        if self.times is None:
            return pd.DataFrame({"time": pd.NaT, "label": index.astype(str)}, index=index)
        clock = "%H:%M:%S" if self.times.second.any() else "%H:%M"
        if self.times[0].year == UNDATED.year:
            return pd.DataFrame({"time": pd.NaT, "label": self.times.strftime(clock)}, index=index)
        labels = self.times.strftime(f"%Y-%m-%d {clock}")
        return pd.DataFrame({"time": self.times, "label": labels}, index=index)


def choose_window(
    load_factors: tuple[float, ...] | None, profiles: Profiles | None, settings: Mapping[str, Any]
) -> Window:
    if load_factors is not None and profiles is not None and len(load_factors) != len(profiles):
        raise InputError(
            f"There are {len(load_factors):,} load factors, but {profiles.source} has "
            f"{len(profiles):,} periods.",
            setting="load_factors",
        )
    series = profiles if profiles is not None else load_factors
    length = len(series) if series is not None else settings["num_periods"] or 1
    timeline = profiles.timeline if profiles is not None else None
    start = _start(timeline, settings)
    if start >= length:
        message = f"first_period is {start + 1:,}, but the last period is {length:,}."
        raise InputError(message, setting="first_period")
    count = settings["num_periods"] or length - start
    if start + count > length:
        raise InputError(
            f"num_periods is {count:,}, but only {length - start:,} are left from period "
            f"{start + 1:,} on.",
            setting="num_periods",
        )
    times = None if timeline is None else timeline.times[start : start + count]
    findings = _flaws_outside(profiles, start, count) if profiles is not None else ()
    step = np.nan if timeline is None else float(timeline.hours[start])
    return Window(start, count, _hours(step, settings["period_hours"]), times, findings)


def _flaws_outside(profiles: Profiles, start: int, count: int) -> tuple[Finding, ...]:
    """A flaw within the window is refused, and the others are only reported."""
    within = [flaw for flaw in profiles.flaws if start <= flaw.first and flaw.last < start + count]
    if within:
        is_long = len(profiles) > _SHORT_SERIES and count == len(profiles)
        hint = " A window that leaves it out can be chosen with start_time and num_periods."
        first = min(within, key=lambda flaw: flaw.last)
        raise InputError(first.message + hint * is_long, setting="profiles")
    if not profiles.flaws:
        return ()
    count, example = len({flaw.message for flaw in profiles.flaws}), profiles.flaws[0].brief
    message = f"Flaws outside the window play no part: {count:,}, such as {example}"
    return (Finding("warning", "profiles", message),)


def _start(timeline: Timeline | None, settings: Mapping[str, Any]) -> int:
    text = settings["start_time"]
    if not text:
        return (settings["first_period"] or 1) - 1
    with blame(setting="start_time"):
        if settings["first_period"] is not None:
            raise InputError("Give start_time or first_period, not both.")
        if timeline is None:
            raise InputError("start_time needs profiles with timestamps. Use first_period.")
        with blame("start_time"):
            moment = parse_moment(text, settings["date_order"])
        found = np.flatnonzero(timeline.times == moment)
        if not len(found):
            raise InputError(
                f"No period starts at {moment}. The profiles run from {timeline.times.min()} to "
                f"{timeline.times.max()}."
            )
    return int(found[0])


def _hours(step: float, given: float | None) -> float:
    if np.isnan(step):
        return given or 1.0
    if given is not None and not np.isclose(step, given, rtol=1e-3, atol=0):
        raise InputError(
            f"period_hours is {given:g}, but the timestamps are {step:g} h apart. Leave it unset.",
            setting="period_hours",
        )
    return step
