"""The windows' parts as one solution.

Every array of a solution is by period, or has a row for each entry of a `period` beside it. So the
parts join end to end, whatever fields they have.
"""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ..data.solution import Solution, Violations
from ..data.sparse import ByState
from ..data.windows import SOLVED, WindowTable, unsolved_windows
from ..stages.judgement import INFEASIBLE
from .slicing import mapped
from .store import WindowStore

_BEST_TO_WORST = ("optimal", "relaxed", "infeasible", "iteration_limit", "failed")
# The statistics that take their least and their largest value over the windows. The others add up.
_LEAST, _LARGEST = ("base_cases_hold",), ("reached_memory_limit", "dual_residual")
_MOST_NOTES = 20


class Joiner:
    """It holds no part's arrays but the latest's. The others' are in the store's piles."""

    def __init__(self, store: WindowStore) -> None:
        self._piles = defaultdict[str, Any](store.new_pile)
        self._penalties, self._worst = Counter[str](), dict[str, float]()
        self._statistics: dict[str, float] = {}
        self._notes: dict[str, tuple[str, int, int]] = {}  # the first, its window, and a count
        self._methods = Counter[str]()
        self._link_tolerance = 0.0
        self.latest: Solution | None = None
        self.count = self.periods = 0
        self.generation_cost = 0.0

    def add(self, part: Solution) -> None:
        def pile(path: str, rows: np.ndarray) -> np.ndarray:
            self._piles[path].add(rows + self.periods if path.endswith(".period") else rows)
            return rows

        mapped(part, pile)
        self.latest, self.count = part, self.count + 1
        self.periods += len(part.point.energy)
        self.generation_cost += part.audit.generation_cost
        self._methods[part.method] += 1
        self._link_tolerance = max(self._link_tolerance, part.audit.link_tolerance)
        self._penalties.update(part.audit.penalties)  # type: ignore[arg-type]
        for kind, size in part.audit.worst.items():
            self._worst[kind] = max(self._worst.get(kind, 0.0), size)
        for name, value in part.statistics.items():
            merge = min if name in _LEAST else max if name in _LARGEST else sum
            so_far = self._statistics.get(name)
            self._statistics[name] = value if so_far is None else merge([so_far, value])
        is_unusual = part.status not in SOLVED and part.message != INFEASIBLE
        for note in (*part.notes, *[part.message] * is_unusual):
            self._take_note(note)

    def _take_note(self, note: str) -> None:
        """Notes that differ only in their figures are told once."""
        kind = re.sub(r"\d[\d,.e+-]*|s\b", "", note)
        if kind in self._notes or len(self._notes) < _MOST_NOTES:
            first, window, count = self._notes.get(kind, (note, self.count, 0))
            self._notes[kind] = first, window, count + 1

    def solution(self) -> Solution:
        def whole(path: str, part: Any) -> Any:
            if not isinstance(part, ByState | Violations):
                return self._piles[path].whole()
            part = mapped(part, whole, path=path)
            if isinstance(part, ByState):
                return replace(part, periods=self.periods)
            return _worst_first(part)

        joined: Solution = mapped(self.latest, whole, ByState | Violations)
        table = joined.windows
        assert table is not None
        totals = {"penalties": dict(self._penalties), "worst": self._worst}
        checked = replace(
            joined.audit,
            generation_cost=self.generation_cost,
            link_tolerance=self._link_tolerance,
            **totals,  # type: ignore[arg-type]
        )
        status = max(set(table.status.tolist()), key=_BEST_TO_WORST.index)
        return replace(
            joined,
            status=status,
            method=self._methods.most_common(1)[0][0],
            message=_message(table, status),
            iterations=int(table.iterations.sum()),
            solve_seconds=float(table.seconds.sum()),
            audit=checked,
            notes=tuple(_told(*entry) for entry in self._notes.values()),
            statistics=self._statistics,
        )


def _worst_first(found: Violations) -> Violations:
    order = np.argsort(-np.nan_to_num(abs(found.amount), nan=np.inf), kind="stable")
    return Violations(*(np.asarray(part)[order] for part in vars(found).values()))


def _told(note: str, window: int, count: int) -> str:
    return f"Window {window:,}{f' and {count - 1:,} more' * (count > 1)}: {note}"


def _message(table: WindowTable, status: str) -> str:
    count = len(table.status)
    if status not in SOLVED:
        return unsolved_windows(table)
    each = f"A local optimum was found in each of {count:,} windows"
    each = each if count > 1 else "A local optimum was found in the one window"
    if status == "optimal":
        return f"{each}, and the audit confirms every limit and link, across the seams too."
    relaxed = int((table.status == status).sum())
    return f"{each}, and {relaxed:,} violated soft or priced limits, or penalised links."
