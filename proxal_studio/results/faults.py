"""Violations gathered by limit and by contingency. There may be millions, so arrays come first."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..solver.data.problem import Floats, Ints
from ..solver.data.solution import Violations
from .limits import some_of, violations
from .solved import Solved
from .wording import spans


class Grouping(NamedTuple):
    """Groups are numbered in the order of their first entries, which are their worst."""

    worst: Ints  # by group, an entry
    group: Ints  # by entry

    @classmethod
    def by(cls, *labels: Ints) -> "Grouping":
        key = np.ravel_multi_index(labels, [label.max(initial=0) + 1 for label in labels])
        group = pd.factorize(key)[0]
        return cls(np.flatnonzero(np.diff(np.maximum.accumulate(group), prepend=-1)), group)

    def total(self, values: Floats | None = None) -> np.ndarray:
        return np.bincount(self.group, values, len(self.worst))


def by_fault(found: Violations) -> Grouping:
    """A fault is one limit under one contingency, in any number of periods."""
    return Grouping.by(found.state, found.kind, found.element)


def fault_table(
    solved: Solved, found: Violations, faults: Grouping, *, replayed: bool = False
) -> pd.DataFrame:
    worst = violations(solved, some_of(found, faults.worst), replayed=replayed)
    count = solved.problem.period_count
    group, period = np.divmod(np.sort(faults.group * count + found.period), count)
    return worst[["contingency", "kind", "element", "name", "amount", "limit", "unit"]].assign(
        worst_period=worst["period"], periods=np.array(spans(period + 1, group), object)
    )


def unsecured_limits(solved: Solved) -> pd.DataFrame:
    found, cost = _priced(solved)
    limits = Grouping.by(found.kind, found.element)
    worst = violations(solved, some_of(found, limits.worst))
    table = worst[["kind", "element", "name", "amount", "limit", "unit"]].assign(
        worst_period=worst["period"],
        worst_contingency=worst["contingency"],
        states=limits.total(),
        base_cost=limits.total(cost * (found.state == 0)),
        cost=limits.total(cost),
    )
    return table.sort_values("cost", ascending=False, kind="stable", ignore_index=True)


def unsecured_contingencies(solved: Solved) -> pd.DataFrame:
    found, cost = _priced(solved)
    order = np.argsort(-cost, kind="stable")
    found, cost = some_of(found, order), cost[order]
    outages = Grouping.by(found.state)
    worst = violations(solved, some_of(found, outages.worst))
    states = Grouping.by(found.state, found.period)
    mwh = found.amount * solved.problem.base_mva * solved.problem.period_hours
    table = worst[["contingency", "kind", "element", "name", "amount", "limit", "unit"]].assign(
        worst_period=worst["period"],
        violated_periods=np.bincount(outages.group[states.worst], minlength=len(worst)),
        unserved_mwh=outages.total(mwh * found.of_kind("unserved")),
        spill_mwh=outages.total(mwh * found.of_kind("spill")),
        cost=outages.total(cost),
    )
    return table.sort_values("cost", ascending=False, kind="stable", ignore_index=True)


def _priced(solved: Solved) -> tuple[Violations, Floats]:
    found = solved.solution.audit.violations
    found = some_of(found, found.of_kind(*solved.problem.violation_prices.by_kind()))
    return found, found.priced_cost(solved.problem)


def state_totals(solved: Solved, kind: str) -> Floats:
    """(T, K): the sum of a kind's violations in each state, in MW."""
    found, problem = solved.solution.audit.violations, solved.problem
    found = some_of(found, found.of_kind(kind))
    flat = found.period * problem.states_per_period + found.state
    total = np.bincount(flat, found.amount, problem.state_count)
    return problem.base_mva * total.astype(float).reshape(problem.period_count, -1)
