"""From the time columns of a table to the order of its periods, and their length."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from ...errors import InputError
from ...network import Finding
from ...solver.data.problem import Floats, Ints
from .model import Timeline
from .timestamps import DATE_ORDERS, UNDATED, Stamp, parse_stamp

Place = Callable[[int], str]
Ordered = tuple[Ints, Timeline | None, list[Finding]]

# One zone for each common rule on when the clocks change.
_CLOCK_RULES = (
    "Europe/Berlin",
    "Europe/London",
    "Europe/Helsinki",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
)
_EXCEL_DAY_ZERO = datetime(1899, 12, 30)
_EXCEL_DAYS = (25_569, 80_000)  # 1970 to 2119
_UNIX_SECONDS = (1e8, 5e9)


def order_by_number(numbers: Floats, place: Place, may_be_dates: bool) -> Ordered:
    """Period numbers must count up by one. Large ones are a spreadsheet's days or Unix seconds."""
    low, high = numbers.min(), numbers.max()
    for (first, last), zero, unit in (
        (_EXCEL_DAYS, _EXCEL_DAY_ZERO, 86_400),
        (_UNIX_SECONDS, datetime(1970, 1, 1), 1),
    ):
        if may_be_dates and first <= low and high <= last:
            seconds = _whole_seconds(numbers * unit, unit)
            return _order([Stamp(zero + timedelta(seconds=s), None) for s in seconds], place)
    order = np.argsort(numbers, kind="stable")
    for step in np.flatnonzero(np.diff(numbers[order]) != 1)[:1]:
        before, row = numbers[order[step]], order[step + 1]
        cause = "comes twice" if numbers[row] == before else f"follows period {before:g}"
        raise InputError(
            f"{place(row)}: period {numbers[row]:g} {cause}. Periods count up by one; "
            "timestamps or period_hours give their length."
        )
    return order, None, []


def order_by_timestamp(texts: Sequence[str], place: Place, date_order: str) -> Ordered:
    """Day and month may be in either order, as long as only one gives an even series."""
    readings, errors = [], []
    orders = DATE_ORDERS if date_order == "auto" else (date_order,)
    for order in orders if any("/" in text or "-" in text[:3] for text in texts) else orders[:1]:
        stamps = [parse_stamp(text, order) for text in texts]
        known = [stamp for stamp in stamps if stamp]
        try:
            if len(known) < len(stamps):
                row = stamps.index(None)
                raise _not_a_timestamp(texts[row], place(row))
            readings.append((known, _order(known, place)))
        except InputError as error:
            errors.append((-len(known), _span(known), error))
    if not readings:
        raise min(errors, key=lambda entry: entry[:2])[2]
    for row, (one, other) in enumerate(zip(readings[0][0], readings[-1][0], strict=True)):
        if one != other:
            raise InputError(
                f"{place(row)}: '{texts[row]}' may be {one.local:%d %B} or {other.local:%d %B}. "
                'Write dates as 2025-06-01, or set date_order to "day_first" or "month_first".',
                setting="date_order",
            )
    return readings[0][1]


def _whole_seconds(seconds: Floats, unit: int) -> list[float]:
    """A spreadsheet's days are often saved with five decimals, which is only near the second."""
    minutes = np.round(seconds / 60) * 60
    near = unit > 1 and abs(minutes - seconds).max() < 5
    return (minutes if near else np.round(seconds)).tolist()


def _span(stamps: list[Stamp]) -> timedelta:
    times = [stamp.local for stamp in stamps]
    return max(times) - min(times) if times else timedelta()


def _not_a_timestamp(text: str, place: str) -> InputError:
    if not text:
        return InputError(f"{place}: the time is missing.")
    return InputError(f"{place}: '{text[:60]}' is not a timestamp such as 2025-06-01 08:00.")


def _order(stamps: list[Stamp], place: Place) -> Ordered:
    times = pd.DatetimeIndex([stamp.local for stamp in stamps]).as_unit("s")
    zoned = np.array([stamp.utc_offset is not None for stamp in stamps])
    for row in np.flatnonzero(zoned != zoned[0])[:1]:
        raise InputError(f"{place(row)}: some timestamps have a time zone and others have none.")
    offsets = np.array([stamp.utc_offset or 0 for stamp in stamps], float)
    if (times <= pd.Timestamp(UNDATED) + pd.Timedelta(days=1)).all():
        times = _past_midnight(times)
    seconds = times.to_numpy().astype(np.int64) - (60 * offsets).astype(np.int64)
    findings = []
    if (
        not zoned[0]
        and not _is_even(seconds)
        and (steady := _across_clock_change(times)) is not None
    ):
        seconds = steady
        message = "The timestamps cross a clock change, and all periods are equally long."
        findings.append(Finding("info", "profiles", message))
    order = np.argsort(seconds, kind="stable")
    steps = np.diff(seconds[order])
    if not _is_even(seconds):
        raise _uneven(times[order], steps, lambda row: place(order[row]))
    hours = float(steps[0]) / 3600 if len(steps) else None
    timeline = Timeline(times[order].as_unit("ns"), offsets[order] if zoned[0] else None, hours)
    return order, timeline, findings


def _is_even(seconds: Ints) -> bool:
    steps = np.diff(np.sort(seconds))
    return not len(steps) or bool(steps[0] > 0 and (steps == steps[0]).all())


def _past_midnight(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Times of day that run on into the next day, if that makes an even series."""
    clock = times.to_numpy().astype(np.int64)
    days = np.r_[0, np.cumsum(np.diff(clock) < 0)]
    runs_on = days[-1] < 36_500 and _is_even(clock + 86_400 * days)
    return (times + pd.to_timedelta(days, "D")).as_unit("s") if runs_on else times


def _across_clock_change(times: pd.DatetimeIndex) -> Ints | None:
    """Seconds in UTC, if some zone's clock changes explain every gap and repeat."""
    repeat = times.duplicated()
    # In autumn, an hour's first pass is the one in summer time.
    summer = repeat if times[0] > times[-1] else ~repeat
    for zone in _CLOCK_RULES:
        zoned = times.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
        seconds = zoned.tz_convert(None).to_numpy().astype(np.int64)
        if not zoned.hasnans and _is_even(seconds):
            return seconds
    return None


def _uneven(times: pd.DatetimeIndex, steps: Ints, place: Place) -> InputError:
    for step in np.flatnonzero(steps == 0)[:1]:
        return InputError(f"{place(step + 1)}: the time {times[step + 1]} comes twice.")
    lengths, counts = np.unique(steps, return_counts=True)
    usual = lengths[counts.argmax()]
    row = int(np.flatnonzero(steps != usual)[0]) + 1
    return InputError(
        f"{place(row)}: {times[row]} is {steps[row - 1] / 60:g} minutes after the time before it, "
        f"but the usual step is {usual / 60:g} minutes. All periods must be equally long."
    )
