"""Summer time in timestamps that have no UTC offsets."""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....solver.data.problem import Bools, Floats
from .stamps import DAY, HOUR

# One zone for each common rule on when the clocks change.
_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
)
_HANDFUL = 6
_YEARS = (1970, 2100)


class Change(NamedTuple):
    at: float  # the wall clock just before it moves, in seconds from 1970
    jump: float  # an hour forward in spring, and back in autumn


class Steady(NamedTuple):
    seconds: Floats  # on a clock that never changes
    wall: Floats
    skipped: Bools  # empty rows that stand for an hour that never was
    changes: int


def usual_step(seconds: Floats) -> float:
    """The commonest distance between times, or the shortest of those; NaN for a single time."""
    steps = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    lengths, counts = np.unique(steps, return_counts=True)
    return float(lengths[counts.argmax()]) if len(steps) else np.nan


def across_changes(wall: Floats, empty: Bools, by_end: bool) -> Steady:
    """Follow the zone whose changes explain the most gaps, repeats and empty rows.

    `wall` is in the order of the file, oldest first: an hour's first pass is in summer time.
    """
    step = usual_step(wall)
    best = Steady(wall, wall, np.zeros(len(wall), bool), 0)
    if not _faults(wall, empty, step):
        return best
    for zone in _ZONES:
        found = _in_zone(wall, empty, step, by_end, zone)
        best = found if found.changes > best.changes else best
    # Among a handful of rows, the step across the change may pass for the usual one.
    other = np.nan_to_num(step) + HOUR
    for zone in _ZONES if not best.changes and len(wall) < _HANDFUL else ():
        found = _in_zone(wall, empty, other, by_end, zone)
        if not _faults(found.seconds, empty, other):
            return found
    return best


def elapsed_to_wall(day: Floats, elapsed: Floats, step: float) -> Floats:
    """Times counted from midnight, on the wall clock. A day of 23 or 25 hours shows its change."""
    # Of the markets that count half hours, Britain's is the one whose clocks change with Europe's.
    zones = sorted(_ZONES, key=lambda zone: step != HOUR / 2 or zone != "Europe/London")
    clock = elapsed.copy()
    jumps = DAY - step - pd.Series(elapsed).groupby(day).max()
    for start, jump in jumps[jumps.abs() == HOUR].items():
        rows = day == start
        changes = (c for zone in zones for c in _changes_within(zone, day[rows], DAY))
        change = next((c for c in changes if c.jump == jump and 0 <= c.at - start <= DAY), None)
        if change and (np.diff(np.unique(elapsed[rows])) == step).all():
            clock[rows & (day + elapsed >= change.at)] += jump
    return clock


def _in_zone(wall: Floats, empty: Bools, step: float, by_end: bool, zone: str) -> Steady:
    """Each change counts only if it mends the rows around it, so a flaw elsewhere has no say."""
    seconds, labels, skipped = wall.copy(), wall.copy(), np.zeros(len(wall), bool)
    count = 0
    for change in _changes_within(zone, wall, HOUR):
        near = np.flatnonzero(abs(wall - change.at) < DAY + step)
        own, blank = wall[near], empty[near]
        # An hour's end is named by the clock at its start (1, 2, 4) or at its end (1, 3, 4).
        moments = (change.at, change.at - step)[: 1 + by_end]
        trials = (_moved(own, blank, step, change._replace(at=at)) for at in moments)
        faults, moved, missing = min(trials, key=lambda trial: trial[0])
        if faults < _faults(own, blank, step):
            seconds[near] += moved - own
            seconds[wall >= change.at + DAY + step] -= change.jump
            labels[near] = moved + change.jump * (moved >= change.at)
            skipped[near] = missing
            count += 1
    return Steady(seconds, labels, skipped, count)


def _moved(wall: Floats, empty: Bools, step: float, change: Change) -> tuple[float, Floats, Bools]:
    """The faults that are left, the times by the clock before the change, and the skipped rows."""
    later = (wall >= change.at) | ((change.jump < 0) & pd.Index(wall).duplicated())
    missing = (wall >= change.at) & (wall < change.at + change.jump)
    moved = wall - change.jump * later
    faults = _faults(moved[~missing], empty[~missing], step) if empty[missing].all() else np.inf
    return faults, moved, missing


def _faults(seconds: Floats, empty: Bools, step: float) -> int:
    return int((np.diff(np.sort(seconds)) != step).sum() + empty.sum())


def _changes_within(zone: str, wall: Floats, margin: float) -> Iterator[Change]:
    known = wall[~np.isnan(wall)]
    years = np.unique(known.astype("datetime64[s]").astype("datetime64[Y]").astype(int)) + 1970
    for year in years[(years >= _YEARS[0]) & (years < _YEARS[1])].tolist():
        for change in _changes(zone, year):
            if known.min() - margin <= change.at <= known.max() + margin:
                yield change


@cache
def _changes(zone: str, year: int) -> list[Change]:
    hours = pd.date_range(str(year), str(year + 1), freq="h", tz="UTC", unit="s")
    wall = hours.tz_convert(zone).tz_localize(None).to_numpy().astype(np.int64)
    jumps = np.diff(wall) - HOUR
    return [Change(float(wall[row] + HOUR), float(jumps[row])) for row in np.flatnonzero(jumps)]
