"""A network as converted once: tables in the user's labels, and the solver's arrays from them."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from ..errors import InputError, did_you_mean, list_some
from ..solver.problem import Bools, Branches, Buses, Complexes, Demand, Floats


class Finding(NamedTuple):
    """Something assumed or left out in reading a network, as a sentence for the user."""

    level: Literal["info", "warning"]
    topic: str
    message: str


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """What `read_network` understood. The tables, described in `tables.py`, are read-only."""

    name: str
    format: Literal["pandapower", "matpower"]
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

    def __repr__(self) -> str:
        return (
            f"<Network {self.name!r}: {len(self.buses)} buses, {len(self.branches)} branches, "
            f"{len(self.units)} units>"
        )

    def solver_buses(self, free_slack_voltage: bool | None = None) -> Buses:
        """True frees every slack's voltage, False holds it, and None does as the source says."""
        nodes = self.nodes
        holds = nodes["slack_holds"] if free_slack_voltage is None else not free_slack_voltage
        slack = np.where(holds, nodes["slack_vm_pu"], np.nan)
        held = np.where(np.isnan(slack), nodes["held_vm_pu"], slack)
        low = np.where(np.isnan(held), nodes["min_vm_pu"], held)
        high = np.where(np.isnan(held), nodes["max_vm_pu"], held)
        start = np.clip(nodes["vm_start"].to_numpy(), low, high)
        unheld = (nodes[c].to_numpy(copy=True) for c in ("va_start", "min_vm_pu", "max_vm_pu"))
        return Buses(low, high, start, *unheld)

    def released_nodes(self, unit_on: Bools, free_slack_voltage: bool | None = None) -> Bools:
        """(K, B) from (K, G): where every unit that holds the voltage is out."""
        units = self.units
        holds = units["holds_voltage"].to_numpy()
        if free_slack_voltage is not None:
            holds = np.where(units["slack"], not free_slack_voltage, holds)
        node = units["node"].to_numpy()[holds]
        released = np.zeros((len(unit_on), len(self.nodes)), bool)
        released[:, node] = True
        state, holder = np.nonzero(unit_on[:, holds])
        released[state, node[holder]] = False
        return released

    def solver_branches(
        self,
        limit_current: bool | None = None,
        emergency_factor: float = 1.0,
        stated_emergency: bool | None = None,
    ) -> Branches:
        """By default pandapower limits current and uses its emergency limits; MATPOWER, neither.

        `emergency_factor` raises the limit after an outage wherever no stated one is used.
        """
        table = self.branches
        rated = table[["rated_from_mva", "rated_to_mva"]].to_numpy() / (100 * self.base_mva)
        normal = table["max_loading_percent"]
        emergency = normal * emergency_factor
        if self.format == "pandapower" if stated_emergency is None else stated_emergency:
            emergency = table["emergency_loading_percent"].fillna(emergency)
        copied = ("from_node", "to_node", "yff", "yft", "ytf", "ytt")
        from_bus, to_bus, yff, yft, ytf, ytt = (table[c].to_numpy(copy=True) for c in copied)
        return Branches(
            from_bus=from_bus,
            to_bus=to_bus,
            yff=yff,
            yft=yft,
            ytf=ytf,
            ytt=ytt,
            rating=np.ascontiguousarray(rated * normal.to_numpy()[:, None]),
            emergency_rating=np.ascontiguousarray(rated * emergency.to_numpy()[:, None]),
            angle_min=np.radians(table["min_angle_degree"].to_numpy()),
            angle_max=np.radians(table["max_angle_degree"].to_numpy()),
            limit_current=self.format == "pandapower" if limit_current is None else limit_current,
        )

    def solver_demand(self, p_mw: Floats, q_mvar: Floats) -> Demand:
        """Demand with shunts, from each injection's power by period: (T, injections), own sign."""
        table = self.injections
        consumption = -table["sign"].to_numpy() / self.base_mva
        at_node = csr_array(
            (consumption, (np.arange(len(table)), table["node"].to_numpy())),
            shape=(len(table), len(self.nodes)),
        )

        def by_node(share_p: Floats, share_q: Floats) -> Complexes:
            return np.ascontiguousarray((p_mw * share_p + 1j * q_mvar * share_q) @ at_node)

        shares = ("current_share_p", "current_share_q", "impedance_share_p", "impedance_share_q")
        ip, iq, zp, zq = (table[column].to_numpy() for column in shares)
        return Demand(
            power=by_node(1 - ip - zp, 1 - iq - zq),
            current=by_node(ip, iq),
            impedance=by_node(zp, zq) + self.nodes["shunt"].to_numpy(),
        )

    def find(self, text: str) -> str:
        """The element meant by a label or by its own name, whatever the case and spacing.

        The answer is in the `element` column of branches or units, or labels an injection.
        """
        matches = self._by_spelling.get(_folded(text), [])
        active = [match for match in matches if match not in self.inactive.index]
        if len(active) == 1:
            return active[0]
        if active:
            raise InputError(f"'{text}' is the name of {list_some(active)}. Use one of those.")
        if matches:
            reason = self.inactive.at[matches[0], "reason"]
            called = matches[0] if _folded(text) == matches[0] else f"'{text}' ({matches[0]})"
            raise InputError(f"{called} is {reason}.")
        known = [word for pair in self._named_elements for word in pair if word]
        raise InputError(f"The network has no element '{text}'.{did_you_mean(text, known)}")

    @cached_property
    def _named_elements(self) -> list[tuple[str, str]]:
        pairs: dict[str, str] = {}
        for table in (self.branches, self.units, self.injections, self.inactive):
            elements = table.get("element", table.index)
            keep = (table["table"] != "bus").to_numpy()
            pairs.update(zip(elements[keep], table["name"][keep], strict=True))
        return list(pairs.items())

    @cached_property
    def _by_spelling(self) -> dict[str, list[str]]:
        spellings: dict[str, list[str]] = {}
        for element, name in self._named_elements:
            if name.strip():
                spellings.setdefault(_folded(name), []).append(element)
        # A label wins over a name that looks like one: pandapower's "Line 1" is often line 0.
        return spellings | {element: [element] for element, _ in self._named_elements}

    def save(self, folder: Path) -> None:
        """Store the converted network as one file in `folder`."""
        from .storage import FILE_NAME, write_network

        Path(folder).mkdir(parents=True, exist_ok=True)
        write_network(self, Path(folder) / FILE_NAME)

    @staticmethod
    def load(folder: Path) -> "Network":
        from .storage import FILE_NAME, read_stored_network

        return read_stored_network(Path(folder) / FILE_NAME)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())
