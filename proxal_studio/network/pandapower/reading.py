"""What the steps of converting one net share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...solver.data.problem import Bools
from ..draft import Draft
from .circuit import EquivalentCircuit
from .elements import Elements


@dataclass(frozen=True)
class Reading:
    net: Mapping[str, Any]
    circuit: EquivalentCircuit
    draft: Draft

    def elements(self, table: str) -> Elements:
        return Elements(self.net, table, self.draft.where)

    def placed(self, elements: Elements, column: str = "bus") -> dict[str, Any]:
        """The `bus` and `node` columns of one of our tables."""
        rows = elements.bus_rows(column)
        return {"bus": self.net["bus"].index.to_numpy()[rows], "node": self.circuit.bus_node[rows]}

    def in_use(self, elements: Elements, bus_columns: tuple[str, ...] = ("bus",)) -> Bools:
        """In service, at buses that are."""
        bus_on = self.elements("bus").flags("in_service", True)
        at_buses = [bus_on[elements.bus_rows(column)] for column in bus_columns]
        return np.asarray(elements.flags("in_service", True) & np.all(at_buses, axis=0))

    def keep_in_use(
        self, table: pd.DataFrame, elements: Elements, bus_columns: tuple[str, ...] = ("bus",)
    ) -> pd.DataFrame:
        """`table` has a row for each of the elements."""
        on = elements.flags("in_service", True)
        table = self.draft.keep(table, on, "out of service")
        usable = self.in_use(elements, bus_columns)[on]
        return self.draft.keep(table, usable, "at a bus that is out of service")
