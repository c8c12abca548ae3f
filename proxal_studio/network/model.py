"""A network as converted once: tables in the user's labels."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from .conventions import Conventions
from .tables import CURVES, SHUNTS, SWITCHES, TAP_STEPS, TAPS, make_table


class Finding(NamedTuple):
    """Something assumed or left out in reading a network, as a sentence for the user."""

    level: Literal["info", "warning"]
    topic: str
    message: str


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """What `read_network` understood.

    The tables are read-only. `proxal_studio/network/tables.py` describes each column.

    Attributes:
        name: The network's own, or its file's.
        format: "pandapower", "matpower" and so on.
        base_mva: The per-unit base.
        frequency_hz: The nominal frequency.
        nodes: The solver's buses: fused buses share one, and some elements add their own.
        buses: The user's buses that are supplied, each with its `node`.
        branches: Lines, transformers' windings, impedances and switches with an impedance.
        units: All whose power the solver chooses, in the generator sign convention.
        segments: The pieces of piecewise-linear costs.
        dc_lines: Each one's two units, and its losses.
        injections: Fixed loads and fixed generation.
        inactive: The elements that are left out, each with its `reason`.
        findings: What was assumed or left out, each with a `level`, `topic` and `message`.
        source: The network as a file, in bytes.
        source_suffix: That file's suffix.
        profiles: SimBench's factors, one column a profile, by its times as written; else empty.
        controlled: The series of pandapower's controllers, in columns such as `load 0 p_mw`.
        switched: By label, whether a unit is in service, where that differs from the source.
        conventions: All that depends on the format, as its reader declares it.
        shunts: Switched shunts, with their ranges.
        taps: Tap changers, phase shifters and shunts that move in steps, with their ranges.
        tap_steps: The admittances that each of those gives at each position.
        edits: A study's edits, which are made in the tables but not in `source`.
        unedited: The network without them. None if there are none.
        switches: Those without an impedance, as the source has them.
        curves: The points of the units' capability curves.
    """

    name: str
    format: str
    base_mva: float
    frequency_hz: float
    nodes: pd.DataFrame
    buses: pd.DataFrame
    branches: pd.DataFrame
    units: pd.DataFrame
    segments: pd.DataFrame
    dc_lines: pd.DataFrame
    injections: pd.DataFrame
    inactive: pd.DataFrame
    findings: tuple[Finding, ...]
    source: bytes
    source_suffix: str
    profiles: pd.DataFrame = field(default_factory=pd.DataFrame)
    controlled: pd.DataFrame = field(default_factory=pd.DataFrame)
    switched: dict[str, bool] = field(default_factory=dict)
    conventions: Conventions = field(default_factory=Conventions)
    shunts: pd.DataFrame = field(default_factory=lambda: make_table(SHUNTS, []))
    taps: pd.DataFrame = field(default_factory=lambda: make_table(TAPS, []))
    tap_steps: pd.DataFrame = field(default_factory=lambda: make_table(TAP_STEPS, []))
    edits: tuple[dict[str, Any], ...] = ()
    unedited: "Network | None" = None
    curves: pd.DataFrame = field(default_factory=lambda: make_table(CURVES, []))
    switches: pd.DataFrame = field(default_factory=lambda: make_table(SWITCHES, []))

    def added(self, table: pd.DataFrame) -> np.ndarray:
        """Which rows of one of its tables the edits have added."""
        return table.index.isin([edit["label"] for edit in self.edits if "label" in edit])

    def __repr__(self) -> str:
        return (
            f"<Network {self.name!r}: {len(self.buses)} buses, {len(self.branches)} branches, "
            f"{len(self.units)} units>"
        )
