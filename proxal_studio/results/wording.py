"""Broken limits, places and numbers, as parts of sentences."""

from typing import Any

import numpy as np

from ..labels import BASE
from ..solver.data.problem import Ints
from .solved import Solved

# How a limit of each kind is broken: above it, and below it.
_BROKEN = {
    "p_balance": ("is short of {amount}", "has {amount} too much"),
    "q_balance": ("is short of {amount}", "has {amount} too much"),
    "voltage": (
        "is {amount} above its voltage limit of {limit}",
        "is {amount} below its voltage limit of {limit}",
    ),
    "flow": ("is {amount} over its flow limit of {limit}",) * 2,
    "angle": ("is {amount} beyond its angle limit of {limit}",) * 2,
    "p_limit": ("is {amount} beyond its limit of {limit}",) * 2,
    "q_limit": ("is {amount} beyond its limit of {limit}",) * 2,
    "ramp": (
        "rises {amount} more than its ramp of {size}",
        "falls {amount} more than its ramp of {size}",
    ),
    "link": (
        "is {amount} above what the {mode} link allows",
        "is {amount} below what the {mode} link allows",
    ),
    "dc_line": ("is {amount} off its scheduled transfer",) * 2,
    "schedule": ("is {amount} off its base-case power",) * 2,
    "q_link": ("is {amount} off its base-case reactive power",) * 2,
    "set_point": (
        "is {amount} above its voltage set point",
        "is {amount} below its voltage set point",
    ),
    "reference": ("is {amount} off its reference angle",) * 2,
    "storage_power": ("is {amount} beyond what it can charge or discharge",) * 2,
    "unserved": ("has {amount} of its load unserved",) * 2,
    "spill": ("spills {amount} of generation",) * 2,
    "tap": ("is {amount} off the positions that it may take",) * 2,
    "energy": ("is {amount} outside what it can store or must keep",) * 2,
    "frequency": (
        "rises {amount} beyond the frequency limit of {size}",
        "dips {amount} beyond the frequency limit of {size}",
    ),
    "capability": ("is {amount} beyond its capability curve",) * 2,
}


def fault(solved: Solved, row: Any) -> str:
    """For one row of a table of violations."""
    unit = row["unit"]
    how = _BROKEN[row["kind"]][int(row["amount"] < 0)].format(
        amount=f"{number(abs(row['amount']))} {unit}",
        limit=f"{number(row['limit'])} {unit}",
        size=f"{number(abs(row['limit']))} {unit}",
        mode=solved.problem.formulation.link_mode,
    )
    return f"{called(row)} {how}{where(solved, row['period'], row['contingency'])}"


def called(row: Any) -> str:
    return f"{row['element']} ('{row['name']}')" if row["name"] else row["element"]


def where(solved: Solved, period: int, contingency: str) -> str:
    time = "" if solved.times is None else f" ({solved.times[period - 1]:%Y-%m-%d %H:%M})"
    when = f" in period {period}{time}" if solved.problem.period_count > 1 else ""
    return when if contingency == BASE else f"{when} after the loss of {contingency}"


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def money(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.2f}"


def span(values: Any, form: str) -> str:
    """`1 to 3`, or one number if the ends read the same."""
    low, high = (
        number(end) if abs(end) >= 1e4 else format(end, form)
        for end in (np.nanmin(values), np.nanmax(values))
    )
    return low if low == high else f"{low} to {high}"


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def named_periods(periods: Ints) -> str:
    """`periods 1-3, 7`, for any periods counted from 1."""
    distinct = np.flatnonzero(np.bincount(periods))
    return f"period{'s' * (len(distinct) > 1)} {spans(distinct, 0 * distinct)[0]}"


def spans(periods: Ints, group: Ints) -> list[str]:
    """`1-3, 7` for each group. Rows are sorted by group, and then by their distinct periods."""
    if not len(periods):
        return []
    new_group = np.r_[True, np.diff(group) != 0]
    starts = np.flatnonzero(new_group | np.r_[True, np.diff(periods) != 1])
    ends = zip(periods[starts].tolist(), periods[np.r_[starts[1:], 0] - 1].tolist(), strict=True)
    runs = [str(first) if first == last else f"{first}-{last}" for first, last in ends]
    firsts = np.flatnonzero(new_group[starts]).tolist()
    return [", ".join(runs[a:b]) for a, b in zip(firsts, [*firsts[1:], None], strict=True)]
