"""From each row's time to the order of the periods, their lengths and their flaws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....solver.data.problem import Bools, Floats, Ints
from ..model import Flaw, Timeline
from .clock_changes import Steady, across_changes, usual_step
from .stamps import HOUR, UNDATED

Place = Callable[[int], str]

# This many equal steps in a row are another resolution, and not so many gaps.
_SHORTEST_RUN = 12


class Moments(NamedTuple):
    """When each row's period starts."""

    wall: Floats  # seconds from 1970 on the wall clock; NaN where the time cannot be read
    utc_offsets: Floats | None = None  # minutes
    by_end: bool = False  # the table named the ends
    hours: float = np.nan  # a length that the table states, which a single row needs
    notes: tuple[str, ...] = ()


class Ordered(NamedTuple):
    order: Ints  # the rows that are periods, oldest first
    timeline: Timeline | None = None
    flaws: tuple[Flaw, ...] = ()
    skipped: tuple[tuple[Ints, str], ...] = ()  # the other rows, with the reason
    notes: tuple[str, ...] = ()


def order_by_number(numbers: Floats, place: Place, unreadable: Place) -> Ordered:
    """Period numbers must count up by one."""
    order = _sorted(numbers, _oldest_first(numbers))
    numbers = numbers[order]
    flaws = [Flaw(row, row, unreadable(order[row])) for row in _rows(np.isnan(numbers))]
    steps = np.diff(numbers)
    for row in _rows(abs(steps - 1) > 0):
        cause = f"follows period {numbers[row]:g}" if steps[row] else "comes twice"
        message = (
            f"{place(order[row + 1])}: period {numbers[row + 1]:g} {cause}. Periods count up by "
            "one; timestamps or period_hours give their length."
        )
        flaws += _break(row, steps[row], message)
    return Ordered(order, None, tuple(flaws))


def order_by_time(moments: Moments, empty: Bools, place: Place, unreadable: Place) -> Ordered:
    """`empty` marks the rows with no value at all."""
    rows, offsets = _oldest_first(moments.wall), moments.utc_offsets
    wall = moments.wall[rows]
    if offsets is None:
        steady = across_changes(wall, empty[rows], moments.by_end)
    else:
        steady = Steady(wall - 60 * offsets[rows], wall, np.zeros(len(wall), bool), 0)
    between = _between_readings(steady.wall, empty[rows]) & ~steady.skipped
    reasons = (
        (steady.skipped, "empty, in the hour that the clocks skip"),
        (between, "empty, between two readings"),
    )
    kept = _sorted(steady.seconds, np.flatnonzero(~steady.skipped & ~between))
    order = rows[kept]
    times = pd.DatetimeIndex(pd.to_datetime(steady.wall[kept], unit="s")).as_unit("ns")
    lengths, flaws = _lengths(steady.seconds[kept], times, lambda row: place(order[row]))
    missing = [Flaw(row, row, unreadable(order[row])) for row in _rows(times.isna())]
    hours = np.where(np.isnan(lengths), moments.hours, lengths / HOUR)
    crossed = ("The timestamps cross a clock change, and all periods are equally long.",)
    return Ordered(
        order,
        Timeline(times, None if offsets is None else offsets[order], hours),
        (*missing, *flaws),
        tuple((rows[chosen], reason) for chosen, reason in reasons if chosen.any()),
        moments.notes + crossed * bool(steady.changes),
    )


def _rows(chosen: Bools) -> list[int]:
    return np.flatnonzero(chosen).tolist()


def _oldest_first(times: Floats) -> Ints:
    steps = np.diff(times)
    return np.arange(len(times))[:: -1 if (steps < 0).sum() > (steps > 0).sum() else 1]


def _sorted(times: Floats, rows: Ints) -> Ints:
    """A row whose time cannot be read stays beside its neighbour."""
    keys = pd.Series(times[rows]).ffill().bfill().to_numpy()
    return rows[np.argsort(keys, kind="stable")]


def _between_readings(wall: Floats, empty: Bools) -> Bools:
    """Half-hourly readings in a table of quarter hours leave every second row empty."""
    step = usual_step(wall[~empty])
    off_beat = empty & (wall % step > 0)
    regular = usual_step(wall) < step <= HOUR and not (wall[~empty] % step > 0).any()
    return off_beat & (regular and off_beat.sum() > 1)


def _lengths(seconds: Floats, times: pd.DatetimeIndex, place: Place) -> tuple[Floats, list[Flaw]]:
    steps, usual = np.diff(seconds), usual_step(seconds)
    runs = np.cumsum(np.diff(steps, prepend=np.nan) != 0)
    regular = (steps == usual) | ((np.bincount(runs)[runs] >= _SHORTEST_RUN) & (steps > 0))
    known = np.where(regular, steps, np.nan)
    after, before = np.append(known, np.nan), np.append(np.nan, known)
    lengths = np.nan_to_num(np.where(np.isnan(after), before, after), nan=usual)
    flaws, clock = [], times.to_numpy().astype("datetime64[s]")
    for row in _rows((~regular | (np.diff(lengths) != 0)) & ~np.isnan(steps)):
        time = str(clock[row + 1]).replace("T", " ").removeprefix(f"{UNDATED} ")
        if not steps[row]:
            cause = f"the time {time} comes twice."
        elif regular[row]:
            cause = f"from {time} on, the step is {lengths[row + 1] / 60:g} minutes."
        else:
            cause = (
                f"{time} is {steps[row] / 60:g} minutes after the time before it, but the usual "
                f"step is {lengths[row] / 60:g} minutes."
            )
        rule = " All periods must be equally long." * bool(steps[row])
        flaws += _break(row, steps[row], f"{place(row + 1)}: {cause}{rule}")
    return lengths, flaws


def _break(row: int, step: float, message: str) -> list[Flaw]:
    """A gap lies between two periods. Of a repeat, neither row can be trusted."""
    if step:
        return [Flaw(row, row + 1, message)]
    return [Flaw(row, row, message), Flaw(row + 1, row + 1, message)]
