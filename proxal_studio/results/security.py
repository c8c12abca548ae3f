"""Whether a dispatch survives its contingencies in a plain power flow, and what to do if not."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import list_some
from ..solver.data.problem import Bools
from . import wording
from .actions import moved_set_points
from .display import advice_html, advice_text
from .faults import by_fault, fault_table
from .limits import some_of, violations
from .next_steps import NextStep, for_insecure
from .solved import Solved

_MOST_KINDS_TOLD = 3
_RELIES_ON = {
    "set_point": "moves voltage set points",
    "q_link": "moves reactive power set points",
    "link": "moves generators off their links",
    "unserved": "sheds more load at buses",
    "spill": "spills more generation at buses",
}


class Security:
    """The replay: a power flow of every state from its base case's set points.

    The tables and `next_steps` are empty for a result that is `secure`.

    Attributes:
        secure: The same as `Result.secure`.
    """

    def __init__(self, solved: Solved) -> None:
        self._solved, self._replay = solved, solved.replay
        self._passes = self._replay is not None and self._replay.secure
        self.secure = self._passes and solved.solution.status != "infeasible"
        if self._replay is None:
            self._found = some_of(solved.solution.audit.violations, slice(0))
            self._diverged = np.zeros(solved.point.held.shape, bool)
        else:
            self._found, self._diverged = self._replay.violations, ~self._replay.converged

    def __repr__(self) -> str:
        return f"<Security: {'secure' if self.secure else 'not secure'}>"

    def __str__(self) -> str:
        return advice_text(self.sentences, self.next_steps)

    def _repr_html_(self) -> str:
        tables = {
            "limits broken in the replay": self.faults,
            "states that did not converge": self.not_converged,
            "set points that the answer moved": self.moved_set_points,
        }
        return advice_html(self.sentences, tables, self.next_steps)

    @property
    def text(self) -> str:
        """The sentences, one a line."""
        return "\n".join(self.sentences)

    @cached_property
    def faults(self) -> pd.DataFrame:
        """One row for each limit and contingency, worst first: contingency, kind, element, name,
        value, amount, limit, unit, worst_period, periods.
        """
        table = fault_table(self._solved, self._found, by_fault(self._found), replayed=True)
        table.insert(4, "value", table["limit"].fillna(0) + table["amount"])
        return table

    @cached_property
    def not_converged(self) -> pd.DataFrame:
        """The states for which no power flow was found: period, contingency, and optimised, which
        is True where the answer has values of its own for the state.
        """
        at = np.nonzero(self._diverged)
        return self._solved.table(*at, optimised=self._solved.point.held[at])

    @cached_property
    def moved_set_points(self) -> pd.DataFrame:
        """What the answer changed in the states that fail: period, contingency, kind (`set_point`
        for a voltage, `q_link` or `link` for a unit's power, `unserved` or `spill`), element, name,
        base_value, value, unit.
        """
        return moved_set_points(self._solved, self._failing)

    @cached_property
    def next_steps(self) -> tuple[NextStep, ...]:
        """Changes to the study that could make its answer secure."""
        if self.secure or self._solved.solution.status not in ("optimal", "relaxed"):
            return ()
        return for_insecure(self._solved, set(self.moved_set_points["kind"].unique()))

    @cached_property
    def sentences(self) -> tuple[str, ...]:
        """Which outages fail, the worst limits, and what the answer relied on."""
        if self._replay is None:
            return ("Not shown to be secure: an unfinished solve is not replayed.",)
        if self.secure:
            return (self._passed(),)
        if self._passes:
            return ("Not shown to be secure: this point is no solution, though its replay holds.",)
        return (self._failed(), *self._worst(), *self._without_flow(), *self._relied_on())

    @cached_property
    def _failing(self) -> Bools:
        failing = self._diverged.copy()
        failing[self._found.period, self._found.state] = True
        return failing

    def _passed(self) -> str:
        parts = self._solved.parts
        studied = wording.counted(len(parts.contingencies), "contingency", "contingencies")
        corrective = self._solved.problem.formulation.link_mode == "corrective"
        actions = " and with the remedial actions" * corrective
        left_out = len(parts.candidates) - len(parts.contingencies)
        but = f" That says nothing of the {left_out:,} left out." * (left_out > 0)
        return (
            f"Secure against the {studied} studied: from the base case's set points{actions}, "
            f"a power flow breaks no stated limit.{but}"
        )

    def _failed(self) -> str:
        failing, names = np.max(self._failing, axis=0), self._solved.state_names
        worst_first = pd.unique(np.r_[self._found.state, np.flatnonzero(failing)])
        outages = [names[state] for state in worst_first if state]
        what = ["in the base case"] * int(failing[0])
        if outages:
            count = f"{len(outages):,} of {len(names) - 1:,}"
            what.append(f"for {count} contingencies: {list_some(outages)}")
        return (
            f"Not secure: a power flow from the base case's set points fails {' and '.join(what)}."
        )

    def _worst(self) -> Iterator[str]:
        firsts = pd.Series(self._found.kind).drop_duplicates().index[:_MOST_KINDS_TOLD]
        worst = violations(self._solved, some_of(self._found, firsts), replayed=True)
        for _, row in worst.iterrows():
            yield f"In the replay, {wording.fault(self._solved, row)}."

    def _without_flow(self) -> Iterator[str]:
        if len(states := self.not_converged):
            first = wording.where(self._solved, *states.iloc[0][["period", "contingency"]])
            yield (
                f"The power flow does not converge in {wording.counted(len(states), 'state')}, "
                f"first{first or ' in the base case'}. That can mean voltage collapse."
            )

    def _relied_on(self) -> Iterator[str]:
        for kind, rows in self.moved_set_points.groupby("kind", observed=True, sort=False):
            row, count = rows.iloc[0], rows["element"].nunique()
            before, after = (wording.number(row[column]) for column in ("base_value", "value"))
            yield (
                f"The answer {_RELIES_ON[str(kind)]} after an outage ({count:,} in all), most at "
                f"{wording.called(row)}: from {before} to {after} {row['unit']}"
                f"{wording.where(self._solved, row['period'], row['contingency'])}."
            )
