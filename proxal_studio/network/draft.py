"""A network under construction, and the steps that every source format shares."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, list_some
from ..solver.data.problem import Bools, Floats
from . import tables
from .conventions import Conventions
from .model import Finding, Network
from .tables import make_table
from .topology import islands

Labels = Collection[str]

_SMALLEST_LIMIT_MVA = 1e-9


@dataclass
class Draft:
    """The tables of a `Network`, still holding what turns out to be unsupplied.

    Segments and DC lines name their units by label until `finish` knows the positions.
    """

    where: str  # the file, for messages
    format: str
    conventions: Conventions
    base_mva: float
    frequency_hz: float
    nodes: pd.DataFrame = field(init=False)
    buses: pd.DataFrame = field(init=False)
    branches: pd.DataFrame = field(init=False)
    units: pd.DataFrame = field(init=False)
    injections: pd.DataFrame = field(init=False)
    shunts: pd.DataFrame = field(default_factory=lambda: make_table(tables.SHUNTS, []))
    curves: pd.DataFrame = field(default_factory=lambda: make_table(tables.CURVES, []))
    taps: pd.DataFrame = field(default_factory=lambda: make_table(tables.TAPS, []))
    tap_steps: pd.DataFrame = field(default_factory=lambda: make_table(tables.TAP_STEPS, []))
    segments: list[tuple[str, bool, float, float]] = field(default_factory=list)
    dc_lines: dict[str, tuple[str, str, float, float, bool]] = field(default_factory=dict)
    inactive: list[pd.DataFrame] = field(default_factory=list)
    _named: dict[Finding, list[str]] = field(default_factory=dict)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.where}: {cause}.")

    def refuse(self, labels: Labels, cause: str) -> None:
        """Raise if there are any labels."""
        if len(labels):
            raise InputError(f"{self.where}, {list_some(list(labels))}: {cause}.")

    def note(self, topic: str, message: str, labels: Labels | None = None) -> None:
        """Say what was assumed. With `labels`, only if there are any, and naming them."""
        self._record(Finding("info", topic, message), labels)

    def warn(self, topic: str, message: str, labels: Labels | None = None) -> None:
        self._record(Finding("warning", topic, message), labels)

    def _record(self, finding: Finding, labels: Labels | None) -> None:
        if labels is None or len(labels):
            self._named.setdefault(finding, []).extend(() if labels is None else labels)

    def _findings(self) -> Iterator[Finding]:
        for finding, labels in self._named.items():
            names = f": {list_some(list(dict.fromkeys(labels)))}" if labels else ""
            yield finding._replace(message=f"{finding.message}{names}.")

    def keep(
        self, table: pd.DataFrame, kept: Bools | pd.Series, reason: str, load_mw: Floats | float = 0
    ) -> pd.DataFrame:
        """The rows that are kept. The others are recorded as inactive for `reason`."""
        kept = np.asarray(kept)
        if kept.all():
            return table
        gone = table[~kept]
        record = make_table(
            tables.INACTIVE,
            gone["element"].to_numpy() if "element" in gone else gone.index,
            table=gone["table"],
            number=gone["number"],
            name=gone["name"],
            reason=reason,
            load_mw=np.broadcast_to(load_mw, len(table))[~kept],
        )
        self.inactive.append(record)
        return table[kept].copy()

    def keep_buses(self, kept: Bools, reason: str, load_mw: Floats | float = 0) -> None:
        labelled = self.buses.assign(table="bus", number=self.buses.index)
        labelled.index = pd.Index(tables.element_labels("bus", self.buses.index))
        self.keep(labelled, kept, reason, load_mw)
        self.buses = self.buses[kept].copy()

    def add_taps(self, taps: pd.DataFrame, steps: pd.DataFrame) -> None:
        self.taps = tables.stack_tables(tables.TAPS, [self.taps, taps])
        self.tap_steps = tables.stack_tables(tables.TAP_STEPS, [self.tap_steps, steps])

    def _taps_in_use(self) -> dict[str, Any]:
        steps = self.tap_steps
        steps = steps[
            steps["branch"].isin(self.branches.index) | steps["tap"].isin(self.shunts.index)
        ]
        taps = self.taps[self.taps.index.isin(steps["tap"])]
        return {"taps": taps, "tap_steps": steps.reset_index(drop=True)}

    def node_islands(self) -> np.ndarray:
        return islands(len(self.nodes), self.branches["from_node"], self.branches["to_node"])

    def finish(self, name: str, source: bytes, suffix: str) -> Network:
        self._check_values()
        position = {label: row for row, label in enumerate(self.units.index)}
        segments = [(position[unit], *rest) for unit, *rest in self.segments if unit in position]
        dc_lines = {
            element: (position[sending], position[receiving], *losses)
            for element, (sending, receiving, *losses) in self.dc_lines.items()
            if sending in position
        }
        inactive = tables.stack_tables(tables.INACTIVE, self.inactive)
        # A three-winding transformer that has lost one winding is still there.
        gone = ~inactive.index.duplicated() & ~inactive.index.isin(self.branches["element"])
        return Network(
            name=name,
            format=self.format,
            base_mva=self.base_mva,
            frequency_hz=self.frequency_hz,
            nodes=self.nodes,
            buses=self.buses,
            branches=self.branches,
            units=self.units,
            segments=_from_rows(tables.SEGMENTS, dict(enumerate(segments))),
            dc_lines=_from_rows(tables.DC_LINES, dc_lines),
            injections=self.injections,
            shunts=self.shunts,
            curves=self.curves,
            **self._taps_in_use(),
            inactive=inactive[gone],
            findings=tuple(self._findings()),
            source=source,
            source_suffix=suffix,
            conventions=self.conventions,
        )

    def _check_values(self) -> None:
        branches, units, nodes = self.branches, self.units, self.nodes
        for table, columns, cause in (
            (branches, ["yff", "yft", "ytf", "ytt"], "the impedance is zero or not a number"),
            (self.injections, ["p_mw", "q_mvar"], "the power is not a finite number"),
            (units, ["p_mw", "q_mvar"], "the set point is not a finite number"),
            (units, ["cp0", "cp1", "cp2", "cq1", "cq2"], "the cost is not a finite number"),
        ):
            self.refuse(table.index[~np.isfinite(table[columns].to_numpy()).all(axis=1)], cause)
        self.refuse(nodes["label"][~np.isfinite(nodes["shunt"])], "the shunt is not a number")
        for labels, table, quantity, words in (
            (units.index, units, "p_mw", "active power"),
            (units.index, units, "q_mvar", "reactive power"),
            (pd.Index(nodes["label"]), nodes, "vm_pu", "voltage"),
            (branches.index, branches, "angle_degree", "angle difference"),
        ):
            low, high = table[f"min_{quantity}"].to_numpy(), table[f"max_{quantity}"].to_numpy()
            usable = (low <= high) & (low < np.inf) & (high > -np.inf)
            self.refuse(labels[~usable], f"the minimum {words} is above the maximum")
        percent = np.fmin(branches["max_loading_percent"], branches["emergency_loading_percent"])
        rated = np.minimum(branches["rated_from_mva"], branches["rated_to_mva"])
        vanishing = rated * percent / 100 < _SMALLEST_LIMIT_MVA
        self.refuse(branches.index[vanishing], "the flow limit is too small to be told from zero")
        self.refuse(nodes["label"][nodes["max_vm_pu"] <= 0], "the voltage limit is zero")
        self.warn(
            "costs",
            "A cost curves downwards, so a cheaper optimum than the one found may exist",
            units.index[(units["cp2"] < 0) | (units["cq2"] < 0)],
        )


def _from_rows(columns: tables.Columns, rows: dict) -> pd.DataFrame:
    values = dict(zip(columns, zip(*rows.values(), strict=True), strict=False))
    return make_table(columns, list(rows), **values)
