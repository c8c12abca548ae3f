"""Why a study has no audited optimum, in a few sentences and a table."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from ..errors import list_some
from ..labels import BASE
from .display import list_html, table_html
from .limits import KINDS, violations
from .next_steps import NextStep, contingencies_at_fault, next_steps
from .solved import Solved

_MOST_KINDS_TOLD = 4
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
    "unserved": ("sheds {amount}",) * 2,
    "spill": ("spills {amount}",) * 2,
    "energy": ("is {amount} outside what it can store or must keep",) * 2,
    "frequency": (
        "rises {amount} beyond the frequency limit of {size}",
        "dips {amount} beyond the frequency limit of {size}",
    ),
}


@dataclass(frozen=True, eq=False)
class Explanation:
    """`faults` has one row for each limit and contingency, worst first: contingency, kind, element,
    name, amount, limit, unit, worst_period and periods. It is empty unless the status is
    `infeasible` or `relaxed`, since what an unfinished iterate violates is no cause.
    """

    sentences: tuple[str, ...]
    faults: pd.DataFrame
    next_steps: tuple[NextStep, ...]

    @property
    def text(self) -> str:
        return "\n".join(self.sentences)

    def __str__(self) -> str:
        steps = [f"- {step.label}. {step.reason}" for step in self.next_steps]
        return "\n".join([self.text, *(["Next steps:", *steps] if steps else [])])

    def _repr_html_(self) -> str:
        faults = self.faults
        steps = (f"<b>{escape(s.label)}.</b> {escape(s.reason)}" for s in self.next_steps)
        table = table_html(f"Worst of {len(faults):,} faults", faults) if len(faults) else ""
        sentences = "<br>".join(map(escape, self.sentences))
        return f"<p>{sentences}</p>{table}{list_html(steps)}"


def explain(solved: Solved) -> Explanation:
    broken, status = violations(solved), solved.solution.status
    if status in ("infeasible", "relaxed"):
        sentences = [*_opening(solved, broken), *_by_kind(solved, broken)]
    else:
        sentences, broken = _unfinished(solved, broken), broken.iloc[:0]
    return Explanation(tuple(sentences), _faults(broken), next_steps(solved, broken))


def _unfinished(solved: Solved, broken: pd.DataFrame) -> list[str]:
    sentences = [solved.solution.message]
    if len(broken) and np.isfinite(broken["amount"].iloc[0]):
        sentences.append(f"At the point returned, {_fault(solved, broken.iloc[0])}.")
    if solved.solution.status != "cancelled":
        sentences.append("This does not show that the study is infeasible.")
    return sentences


def _opening(solved: Solved, broken: pd.DataFrame) -> list[str]:
    if solved.solution.status == "relaxed":
        paid = sum(solved.solution.audit.penalties.values())
        return [f"The study was solved, but limits are violated, for a penalty of {paid:,.2f}."]
    if broken.empty:
        return [solved.solution.message]
    total, names = solved.problem.period_count, contingencies_at_fault(solved, broken)
    when = f" in {_periods(broken['period'])}" if total > 1 else ""
    first = f"No dispatch was found that meets every limit{when}."
    if not solved.parts.contingencies:
        return [first]
    count = f"{len(names):,} of {len(solved.parts.contingencies):,}"
    listed = f"Contingencies at fault ({count}): {list_some(names)}."
    if not solved.base_cases_hold:
        base = "Limits are broken in the base case, even without contingencies."
    elif (broken["contingency"] == BASE).any():
        base = "The base case holds alone, but is violated here to ease the contingencies."
    else:
        base = "The base case holds."
    return [first, base, *([listed] if names else [])]


def _by_kind(solved: Solved, broken: pd.DataFrame) -> list[str]:
    """The worst of each kind. A base case that fails comes first, since all else builds on it."""
    later = (broken["contingency"] != BASE) & (solved.solution.status == "infeasible")
    ordered = broken.iloc[np.argsort(later.to_numpy(), kind="stable")]
    sentences = []
    for kind in ordered["kind"].unique()[:_MOST_KINDS_TOLD]:
        rows = ordered[ordered["kind"] == kind]
        others = list(rows["element"].unique()[1:])
        also = f"; also at {list_some(others, 3)}" if others else ""
        check = KINDS[kind].check
        sentences.append(f"{check[0].upper()}{check[1:]}: {_fault(solved, rows.iloc[0])}{also}.")
        if kind == "p_balance":
            sentences += _shortage(solved, rows)
    return sentences


def _shortage(solved: Solved, rows: pd.DataFrame) -> list[str]:
    """A shortage is spread over many buses, so its total says more than its worst bus."""
    totals = rows.groupby(["period", "contingency"], observed=True)["amount"].sum()
    if rows["contingency"].iloc[0] == BASE:
        totals = totals.xs(BASE, level="contingency", drop_level=False)
    period, contingency = totals.abs().idxmax()
    total, problem = totals[period, contingency], solved.problem
    state = solved.state_names.index(contingency)
    on = problem.topologies.unit_on[state]
    if total > 0:
        what, bound, side = "load goes unserved", "a capacity", problem.units.p_max
    else:
        what, bound, side = "generation finds no load", "a least output", problem.units.p_min
    limit = problem.base_mva * side[period - 1, on].sum()
    output = problem.base_mva * solved.summary.generation[period - 1, state]
    cause = ""
    if abs(limit - output) < 0.01 * abs(total):
        cause = f", against {bound} of {_number(limit)} MW"
    elif solved.solution.status == "relaxed":
        cause = "; a soft balance is violated wherever that is cheaper than generating"
    where = _where(solved, period, contingency)
    return [f"In all, {_number(abs(total))} MW of {what}{where}{cause}."]


def _fault(solved: Solved, row: Any) -> str:
    unit, called = row["unit"], f" ('{row['name']}')" if row["name"] else ""
    how = _BROKEN[row["kind"]][int(row["amount"] < 0)].format(
        amount=f"{_number(abs(row['amount']))} {unit}",
        limit=f"{_number(row['limit'])} {unit}",
        size=f"{_number(abs(row['limit']))} {unit}",
        mode=solved.problem.formulation.link_mode,
    )
    return f"{row['element']}{called} {how}{_where(solved, row['period'], row['contingency'])}"


def _where(solved: Solved, period: int, contingency: str) -> str:
    time = "" if solved.times is None else f" ({solved.times[period - 1]:%Y-%m-%d %H:%M})"
    when = f" in period {period}{time}" if solved.problem.period_count > 1 else ""
    return when if contingency == BASE else f"{when} after the loss of {contingency}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _periods(periods: Any) -> str:
    spans = _spans(np.unique(periods))
    return f"{'period' if spans.isdigit() else 'periods'} {spans}"


def _spans(periods: np.ndarray) -> str:
    """`1-3, 7` for sorted, distinct periods."""
    runs: list[list[int]] = []
    for period in periods.tolist():
        if runs and runs[-1][1] == period - 1:
            runs[-1][1] = period
        else:
            runs.append([period, period])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)


def _faults(broken: pd.DataFrame) -> pd.DataFrame:
    keys = ["contingency", "kind", "element"]
    group = broken.groupby(keys, observed=True, sort=False).ngroup().to_numpy()
    _, first, counts = np.unique(group, return_index=True, return_counts=True)
    period = broken["period"].to_numpy()
    by_group = np.split(period[np.lexsort((period, group))], np.cumsum(counts))[:-1]
    worst = broken.iloc[first].reset_index(drop=True)
    return worst[[*keys, "name", "amount", "limit", "unit"]].assign(
        worst_period=worst["period"], periods=np.array([_spans(p) for p in by_group], object)
    )
