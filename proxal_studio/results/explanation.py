"""Why a study has no audited optimum, in a few sentences and a table."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import list_some
from ..labels import BASE
from ..solver.data.problem import Response
from ..solver.data.windows import unsolved_windows
from . import wording
from .causes import Causes, find_causes
from .display import advice_html, advice_text
from .faults import by_fault, fault_table, state_totals, unsecured_limits
from .limits import KINDS, some_of, violations
from .next_steps import NextStep, next_steps
from .solved import Solved

_MOST_KINDS_TOLD = 4
# The next steps size themselves by every period's entries of these kinds.
_KINDS_IN_FULL = ("ramp", "link", "frequency", "p_balance")
_RELIEF = {"unserved": "load goes unserved", "spill": "generation is spilt"}


@dataclass(frozen=True, eq=False)
class Explanation:
    """Why a result's status is not `optimal`.

    Attributes:
        sentences: The causes, in the user's own element names.
        faults: One row for each limit and contingency, worst first: contingency, kind, element,
            name, amount, limit, unit, worst_period and periods. It is empty for an unfinished
            iterate, since what that violates is no cause.
        next_steps: Changes to the study that could help, each a `NextStep`.
    """

    sentences: tuple[str, ...]
    faults: pd.DataFrame
    next_steps: tuple[NextStep, ...]

    @property
    def text(self) -> str:
        """The sentences, one a line."""
        return "\n".join(self.sentences)

    def __str__(self) -> str:
        return advice_text(self.sentences, self.next_steps)

    def _repr_html_(self) -> str:
        return advice_html(self.sentences, {"faults": self.faults}, self.next_steps)


def explain(solved: Solved) -> Explanation:
    solution, found = solved.solution, solved.solution.audit.violations
    is_dispatch = solution.status in ("infeasible", "relaxed") or solution.replay is not None
    found = found if is_dispatch else some_of(found, slice(0))
    faults, told = by_fault(found), found.of_kind(*_KINDS_IN_FULL)
    told &= solution.status == "infeasible"
    told[faults.worst] = True
    broken = violations(solved, some_of(found, told))
    causes = find_causes(solved, broken)
    if solution.status == "infeasible":
        sentences = [*_infeasible(solved, broken, causes), *_by_kind(solved, broken)]
    elif solution.status == "relaxed":
        sentences = [*_relaxed(solved), *_by_kind(solved, broken)]
    elif is_dispatch:
        sentences = [solution.message, *_by_kind(solved, broken)]
    elif solution.windows and solution.status in ("cancelled", "time_limit"):
        sentences = [solution.message]
    else:
        sentences = list(_unfinished(solved))
    steps = next_steps(solved, broken, causes)
    return Explanation(tuple(sentences), fault_table(solved, found, faults), steps)


def _unfinished(solved: Solved) -> Iterator[str]:
    yield solved.solution.message
    worst = violations(solved, some_of(solved.solution.audit.violations, slice(1)))
    if len(worst) and np.isfinite(worst["amount"].iloc[0]):
        yield f"At the point returned, {wording.fault(solved, worst.iloc[0])}."
    if solved.solution.status != "cancelled":
        yield "This does not show that the study is infeasible."


def _relaxed(solved: Solved) -> Iterator[str]:
    paid = sum(solved.solution.audit.penalties.values())
    yield f"The study was solved, but limits are violated, for a penalty of {paid:,.2f}."
    if len(ranked := unsecured_limits(solved)) > 1:
        costs = zip(ranked["element"], ranked["kind"], ranked["cost"], strict=True)
        listed = [f"{at} ({KINDS[kind].check}, {cost:,.2f})" for at, kind, cost in costs]
        yield f"The most costly: {list_some(listed, 3)}."


def _infeasible(solved: Solved, broken: pd.DataFrame, causes: Causes) -> Iterator[str]:
    if broken.empty:
        yield solved.solution.message
        return
    periods = wording.named_periods(solved.solution.audit.violations.period + 1)
    when = f" in {periods}" if solved.problem.period_count > 1 else ""
    yield f"No dispatch was found that meets every limit{when}."
    if solved.solution.windows:
        yield unsolved_windows(solved.solution.windows)
    if not solved.parts.contingencies:
        return
    if not solved.base_cases_hold:
        yield "Limits are broken in the base case, even without contingencies."
    elif (broken["contingency"] == BASE).any():
        yield "The base case holds alone, but is violated here to ease the contingencies."
    else:
        yield "The base case holds."
    if causes.saturating:
        yield (
            f"Droop takes {list_some(causes.saturating, 3)} beyond an active power limit. A real "
            "unit stops there, but without droop_saturation each must give its whole share."
        )
    if names := causes.contingencies:
        count = f"{len(names):,} of {len(solved.parts.contingencies):,}"
        yield f"Contingencies at fault ({count}): {list_some(names)}."
    if causes.held_voltages:
        yield "Voltage set points are held, so one set of them must suit every outage."


def _by_kind(solved: Solved, broken: pd.DataFrame) -> Iterator[str]:
    """The worst of each kind. A base case that fails comes first, since all else builds on it."""
    later = (broken["contingency"] != BASE) & (solved.solution.status == "infeasible")
    ordered = broken.iloc[np.argsort(later.to_numpy(), kind="stable")]
    for kind in ordered["kind"].unique()[:_MOST_KINDS_TOLD]:
        rows = ordered[ordered["kind"] == kind]
        others = list(rows["element"].unique()[1:])
        also = f"; also at {list_some(others, 3)}" if others else ""
        check = wording.capitalised(KINDS[kind].check)
        yield f"{check}: {wording.fault(solved, rows.iloc[0])}{also}."
        if kind == "p_balance":
            yield _shortage(solved, rows["contingency"].iloc[0] == BASE)
        elif kind in _RELIEF:
            yield _relief(solved, kind)


def _relief(solved: Solved, kind: str) -> str:
    totals = state_totals(solved, kind)
    base, parts = totals[:, 0].sum() * solved.problem.period_hours, []
    if base:
        parts.append(f"{wording.number(base)} MWh of {_RELIEF[kind]} with nothing out of service")
    more = totals - totals[:, :1]
    period, state = np.unravel_index(more.argmax(), more.shape)
    if more[period, state] > 1e-3 * totals.max():
        when = wording.where(solved, int(period) + 1, solved.state_names[state])
        parts.append(
            f"as much as {wording.number(totals[period, state])} MW of {_RELIEF[kind]}{when}"
        )
    return f"In all, {', and '.join(parts)}."


def _shortage(solved: Solved, in_base_case: bool) -> str:
    """A shortage is spread over many buses, so its total says more than its worst bus."""
    totals = state_totals(solved, "p_balance")[:, : 1 if in_base_case else None]
    period, state = np.unravel_index(abs(totals).argmax(), totals.shape)
    total, problem = totals[period, state], solved.problem
    on = problem.topologies.at(period, state).unit_on & (problem.units.response != Response.HELD)
    if total > 0:
        what, bound, side = "load goes unserved", "a capacity", problem.units.p_max
    else:
        what, bound, side = "generation finds no load", "a least output", problem.units.p_min
    limit = problem.base_mva * side[period, on].sum()
    output = problem.base_mva * solved.point.p[period, state][on].sum()
    cause = ""
    if abs(limit - output) < 0.01 * abs(total):
        cause = f", against {bound} of {wording.number(limit)} MW"
    elif solved.solution.status == "relaxed":
        cause = "; a soft balance is violated wherever that is cheaper than generating"
    when = wording.where(solved, int(period) + 1, solved.state_names[state])
    return f"In all, {wording.number(abs(total))} MW of {what}{when}{cause}."
