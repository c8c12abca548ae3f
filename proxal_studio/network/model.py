"""A network as converted once: tables in the user's labels."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pandas as pd

from .conventions import Conventions
from .tables import SHUNTS, make_table


class Finding(NamedTuple):
    """Something assumed or left out in reading a network, as a sentence for the user."""

    level: Literal["info", "warning"]
    topic: str
    message: str


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """What `read_network` understood. The tables, described in `tables.py`, are read-only."""

    name: str
    format: str  # "pandapower", "matpower", ...; what depends on it is in `conventions`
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
    source: bytes  # the network as a file
    source_suffix: str
    # SimBench's factors, one column a profile, indexed by its times as written; else empty.
    profiles: pd.DataFrame = field(default_factory=pd.DataFrame)
    # The series of pandapower's controllers, by time step, in columns such as `load 0 p_mw`.
    controlled: pd.DataFrame = field(default_factory=pd.DataFrame)
    switched: dict[str, bool] = field(default_factory=dict)  # in service, unlike in the source
    conventions: Conventions = field(default_factory=Conventions)
    shunts: pd.DataFrame = field(default_factory=lambda: make_table(SHUNTS, []))

    def __repr__(self) -> str:
        return (
            f"<Network {self.name!r}: {len(self.buses)} buses, {len(self.branches)} branches, "
            f"{len(self.units)} units>"
        )
