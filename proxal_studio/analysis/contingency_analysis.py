"""What a contingency analysis found."""

from __future__ import annotations

from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from ..errors import InputError
from ..labels import BASE
from ..results import display, export, extremes
from ..results.element import Element, solved_element
from ..results.solved import Replaceable
from ..results.states import State, States
from . import rankings

if TYPE_CHECKING:
    from pandapower import pandapowerNet

    from .analysed import Analysed

AnalysedStudy = TypeVar("AnalysedStudy", bound=Replaceable)

_TABLES = (
    "outages",
    "limits",
    "violations",
    "states",
    "not_converged",
    "left_out",
    "worst_loading",
    "worst_voltage",
)


class ContingencyAnalysis(Generic[AnalysedStudy]):
    """A power flow of every period and contingency, at the network's own set points.

    Tables are built when they are first read, and are labelled as a `Result`'s are.

    Attributes:
        study: The study that was analysed, with "n-1" if it listed no contingencies.
        secure: Whether every state converged and breaks no limit.
        notes: Sentences on what was assumed.
        solve_seconds: From the ranks holding the problem to the findings.
    """

    def __init__(self, study: AnalysedStudy, analysed: Analysed, notes: tuple[str, ...]) -> None:
        found = analysed.findings
        self.study, self.notes, self._analysed = study, notes, analysed
        self.secure = bool(found.converged.all() and not found.broken.any())
        self.solve_seconds = found.seconds

    def __repr__(self) -> str:
        return f"<ContingencyAnalysis of {self.study.parts.name!r}: {self.message}>"

    def _repr_html_(self) -> str:
        shown = {
            "Worst outages": self.outages,
            "Worst limits": self.limits,
            "States that did not converge": self.not_converged,
            "Outages left out": self.left_out,
        }
        parts = [
            f"<h4>{escape(self.study.parts.name)}: contingency analysis</h4>",
            f"<p>{escape(self.message)}</p>",
            display.list_html(map(escape, self.notes)),
            *(
                display.table_html(f"{title} ({len(table):,} in all)", table)
                for title, table in shown.items()
                if len(table)
            ),
        ]
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def summary(self) -> dict[str, Any]:
        """The headline figures, ready for `json.dumps`. Base cases count among the states."""
        found, task = self._analysed.findings, self._analysed.task
        periods, states = found.converged.shape
        return {
            "secure": self.secure,
            "periods": periods,
            "contingencies": states - 1,
            "states": periods * states,
            "converged": int(found.converged.sum()),
            "not_converged": int((~found.converged).sum()),
            "violated": int((found.broken > 0).sum()),
            "left_out": self._left_out_count,
            "q_limits": task.q_limits,
            "distributed_slack": task.distributed_slack,
            "solve_seconds": self.solve_seconds,
            "workers": found.workers,
            "message": self.message,
            "notes": list(self.notes),
        }

    @property
    def _left_out_count(self) -> int:
        return sum(not candidate.included for candidate in self.study.parts.candidates)

    @cached_property
    def message(self) -> str:
        """The findings in a few sentences."""
        found = self._analysed.findings
        broken, states = found.broken > 0, found.converged.size
        counts = {
            "States that break a limit": (broken.sum(), states),
            "Base cases among them": (broken[:, 0].sum(), len(broken)),
            "States that did not converge, and are not safe": ((~found.converged).sum(), states),
            "Outages left out": (self._left_out_count, len(self.study.parts.candidates)),
        }
        verdict = "Every state analysed is within its limits." if self.secure else "Not secure."
        told = (f"{what}: {n:,} of {total:,}." for what, (n, total) in counts.items() if n)
        return " ".join([verdict, *told])

    @cached_property
    def outages(self) -> pd.DataFrame:
        """Worst first: contingency, not_converged (periods), violations (that it causes or
        worsens), severity (the sum of their added_percent, in the period where that is highest),
        worst_period, max_loading_percent, most_loaded, min_vm_pu, max_vm_pu.
        """
        return rankings.ranked_outages(self._analysed)

    @cached_property
    def limits(self) -> pd.DataFrame:
        """Each broken limit at its worst, worst first: kind, element, name, amount, limit, unit,
        excess_percent, period, contingency, base_periods (in which the base case breaks it) and
        outages (that break or worsen it).
        """
        return rankings.ranked_limits(self._analysed, self.violations)

    @cached_property
    def violations(self) -> pd.DataFrame:
        """Those of the base cases, and those that an outage causes or worsens, worst first:
        period, contingency, kind, element, name, amount, limit, unit, excess_percent (of the
        limit) and added_percent (the part that the base case does not have).
        """
        return rankings.violation_table(self._analysed)

    @cached_property
    def states(self) -> pd.DataFrame:
        """The columns of `Result.states`, then converged and violations (how many in all)."""
        return rankings.state_table(self._analysed)

    @cached_property
    def not_converged(self) -> pd.DataFrame:
        """period, contingency, reason. Nothing is known of these states."""
        return rankings.not_converged(self._analysed)

    @cached_property
    def left_out(self) -> pd.DataFrame:
        """contingency, elements, buses_cut_off, load_cut_off_mw, generation_cut_off_mw, reason."""
        return rankings.left_out(self._analysed)

    @cached_property
    def worst_loading(self) -> pd.DataFrame:
        """As `Result.worst_loading`, over the states that converged."""
        return self._where_solved(extremes.worst_loading(self._analysed))

    @cached_property
    def worst_voltage(self) -> pd.DataFrame:
        """As `Result.worst_voltage`, over the states that converged."""
        return self._where_solved(extremes.worst_voltage(self._analysed))

    def state(self, period: int = 1, contingency: str = BASE) -> State:
        """One state's buses, generators and branches. InputError if it did not converge."""
        return self._state(period, contingency).tables()

    def element(self, name: str) -> Element:
        """As `Result.element`, over the states that converged."""
        return solved_element(self._analysed, name)

    def to_pandapower(self, period: int = 1, contingency: str = BASE) -> pandapowerNet:
        """A new pandapower net in that state, on which `runpp` reproduces it."""
        return self._state(period, contingency).to_pandapower()

    def to_csv(self, folder: str | Path) -> Path:
        """Write each table as a CSV file in `folder`, in full precision."""
        for name in _TABLES:
            export.write_csv_file(Path(folder, f"{name}.csv"), [getattr(self, name)])
        return Path(folder)

    def _where_solved(self, table: pd.DataFrame) -> pd.DataFrame:
        solved = self._analysed.findings.converged[table["period"] - 1, 0]
        return table[solved].reset_index(drop=True)

    def _state(self, period: int, contingency: str) -> States:
        one = States.one(self._analysed, period, contingency)
        if not self._analysed.findings.converged[one.periods, one.states].all():
            raise InputError(
                f"The power flow of {contingency!r} in period {period} did not converge, so that "
                "state has no values."
            )
        return one
