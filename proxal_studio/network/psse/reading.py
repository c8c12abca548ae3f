"""What the steps of converting one RAW file share."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools, Floats, Ints
from ..draft import Draft
from .raw import RawCase
from .records import Records

LOAD_BUS, SWING_BUS, ISOLATED_BUS = 1, 3, 4


@dataclass(frozen=True)
class RawReading:
    """A bus's node is its row. `go` reads the file as the GO Competition's evaluator does."""

    raw: RawCase
    draft: Draft
    go: bool
    switched: Mapping[str, bool]  # elements whose STAT a study overrules

    @cached_property
    def bus_type(self) -> Ints:
        """PSS/E marks a generator bus at its reactive limit with a minus sign."""
        return abs(self.raw["bus"].code("IDE", LOAD_BUS, ISOLATED_BUS, -2))

    @cached_property
    def kv(self) -> Floats:
        """NaN where there is none."""
        kv = self.raw["bus"].numbers("BASKV", 0.0)
        return np.where(kv > 0, kv, np.nan)

    def placed(self, records: Records, field: str = "I", end: str = "") -> dict[str, Any]:
        """The `bus` and `node` columns of one of our tables, or those of one end of a branch."""
        rows = self.raw.bus_rows(records, field)
        columns = {f"{end}bus": self.raw.bus_numbers.to_numpy()[rows], f"{end}node": rows}
        return columns | ({f"{end}kv": self.kv[rows]} if end else {})

    def keep_in_use(self, table: pd.DataFrame, on: Bools, *nodes: Ints) -> pd.DataFrame:
        """The rows that are in service, at buses that are."""
        if self.switched:
            pairs = zip(table.get("element", table.index), on, strict=True)
            on = np.array([self.switched.get(*pair) for pair in pairs], bool)
        isolated = np.any([self.bus_type[rows] == ISOLATED_BUS for rows in nodes], axis=0)
        table = self.draft.keep(table, on, "out of service")
        return self.draft.keep(table, ~isolated[on] | self.go, "at an isolated bus")


def identity(table: str, records: Records) -> dict[str, Any]:
    """The columns that every one of our tables starts with."""
    return {"table": table, "number": np.arange(1, len(records) + 1), "name": records.texts("NAME")}


def in_service(records: Records) -> Bools:
    return records.code("STAT", 1, 1) == 1
