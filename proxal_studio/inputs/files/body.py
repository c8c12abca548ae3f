"""A table's rows of data, and the account of all its other rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError, list_some
from ...network import Finding
from ...solver.data.problem import Bools, Floats, Ints
from .numbers import read_numbers, usable, why_no_number
from .table import Cells, Table

_QUOTED_ROWS = 3
_SAMPLE_ROWS = 50


class Skipped(NamedTuple):
    rows: Ints  # of the table
    reason: str
    doubtful: bool  # they look like data


@dataclass(frozen=True, eq=False)
class Body:
    """Rows are counted within the body, from 0."""

    table: Table
    rows: Ints
    skipped: tuple[Skipped, ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    def texts(self, column: int) -> Cells:
        return self.table.texts(column, self.rows)

    def cell(self, row: int, column: int) -> str:
        return str(self.table.texts(column, self.rows[row : row + 1])[0])

    def sample(self, column: int) -> list[str]:
        """The first cells that are not empty, and some from all the way down."""
        spread = np.linspace(0, len(self) - 1, min(len(self), _SAMPLE_ROWS)).astype(int)
        rows = np.union1d(np.arange(min(len(self), _SAMPLE_ROWS)), spread)
        return [cell for cell in self.table.texts(column, self.rows[rows]).tolist() if cell]

    def place(self, row: int, title: str | None = None) -> str:
        place = self.table.place(self.rows[row])
        return place if title is None else f"{place}, column '{title[:60]}'"

    def without(self, skipped: Bools, reason: str, doubtful: bool = False) -> "Body":
        if not skipped.any():
            return self
        record = Skipped(self.rows[skipped], reason, doubtful)
        return replace(self, rows=self.rows[~skipped], skipped=(*self.skipped, record))

    def refuse_if_empty(self, cause: str = "there are no values below the header") -> None:
        if not len(self):
            raise InputError(f"{self.table.where}: {cause}.{self._skipped_text(self.skipped)}")

    def numbers(self, columns: Sequence[int], titles: Sequence[str], decimal_mark: str) -> Floats:
        """(rows, columns), with NaN where a cell holds no number. 80% is 0.8."""
        table, values = self.table, np.empty((len(self), len(columns)), order="F")
        spelt = [position for position, column in enumerate(columns) if table.is_text(column)]
        rows = slice(None) if len(self) == len(table) else self.rows
        for position, column in enumerate(columns):
            if not table.is_text(column):
                values[:, position] = usable(table.columns[column][rows])
        if spelt:
            values[:, spelt] = read_numbers(
                np.stack([table.columns[columns[position]][rows] for position in spelt], axis=1),
                lambda row, column: self.place(row, titles[columns[spelt[column]]]),
                table.delimiter,
                decimal_mark,
                (cell for c in range(len(titles)) if table.is_text(c) for cell in self.sample(c)),
            )
        return values

    def percentages(self, column: int) -> Bools:
        if not self.table.is_text(column):
            return np.zeros(len(self), bool)
        return np.asarray(np.strings.endswith(np.strings.rstrip(self.texts(column), ")-"), "%"))

    def no_number(self, row: int, column: int, title: str) -> str:
        return f"{self.place(row, title)}: {why_no_number(self.cell(row, column))}"

    def account(self) -> list[Finding]:
        """How many rows were read and which were skipped, for the data check."""
        name = self.table.name
        read = f"Read {len(self):,} row{'s' * (len(self) != 1)} of {name}."
        findings = [Finding("info", "files", read + self._skipped_text(self.skipped))]
        if doubtful := [skipped for skipped in self.skipped if skipped.doubtful]:
            message = f"Rows of {name} that may be data are not read.{self._skipped_text(doubtful)}"
            findings.append(Finding("warning", "files", message))
        return findings

    def _skipped_text(self, records: Sequence[Skipped]) -> str:
        parts = []
        for rows, reason, _ in sorted(records, key=lambda record: record.rows[0]):
            named = [str(line) for line in self.table.lines[rows].tolist()]
            if len(rows) <= _QUOTED_ROWS:
                texts = (" ".join(filter(None, cells))[:40] for cells in self.table.rows(rows))
                named = [f"{line} '{text}'" for line, text in zip(named, texts, strict=True)]
            noun = self.table.row_word + "s" * (len(rows) > 1)
            parts.append(f"{noun} {list_some(named, 8)} ({reason})")
        return f" Skipped: {'; '.join(parts)}." if parts else ""


def unused_columns(table: Table, titles: Sequence[str], doubtful: bool = True) -> list[Finding]:
    names = list_some([f"'{title[:60]}'" for title in titles], 20)
    message = f"These columns of {table.name} are not used: {names}."
    return [Finding("warning" if doubtful else "info", "files", message)] * bool(titles)
