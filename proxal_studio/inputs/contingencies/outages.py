"""What an outage leaves in service: the parts of the network that live on, and those cut off."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ...errors import InputError
from ...network import Network
from ...network.topology import islands
from ...solver.data.problem import Bools, Floats, Ints, Response, Topologies
from ...solver.data.sparse import ByContingency
from .bridges import Bridges


def _none() -> Ints:
    return np.zeros(0, np.int64)


@dataclass
class Outage:
    """The effect of one contingency, as positions in the network's tables."""

    shares: dict[int, float] = field(default_factory=dict)  # of a branch's circuits, those left
    units: list[int] = field(default_factory=list)  # tripped
    cut_off: Ints = field(default_factory=_none)  # nodes that are dropped
    new_islands: list[Ints] = field(default_factory=list)
    splits: bool = False
    blackout: bool = False  # nothing at all stays in service


class Grid:
    """A network's connections and sources, for working out many outages quickly."""

    def __init__(self, network: Network, units: pd.DataFrame) -> None:
        self.network, self.units = network, units
        branches, nodes = network.branches, network.nodes
        self._from, self._to = branches["from_node"].to_numpy(), branches["to_node"].to_numpy()
        self._parallel = branches["parallel"].to_numpy()
        self._island = np.unique(nodes["island"].to_numpy(), return_inverse=True)[1]
        self._reference = nodes["reference"].to_numpy()
        self._real = ~nodes["auxiliary"].to_numpy()
        self._unit_node, self._slack = units["node"].to_numpy(), units["slack"].to_numpy()
        self._unlimited = self._slack & np.isinf(units["rated_mw"].to_numpy())
        max_p_mw = np.fmax(units["max_p_mw"], units["peak_mw"].where(units["sign"] > 0)).to_numpy()
        movable = (max_p_mw > 0) & (units["max_p_mw"] > units["min_p_mw"]).to_numpy()
        self._source = self._slack | (movable & (units["response"] != Response.HELD).to_numpy())
        self._capacity = max_p_mw
        injections = network.injections
        load = (injections["p_mw"].abs() * injections["is_load"]).to_numpy()
        self._load = np.bincount(injections["node"].to_numpy(), load, len(nodes))
        self._branches_of = _positions(branches["element"])
        self._units_of = _positions(units["element"])

    def outage(self, elements: Sequence[str]) -> Outage:
        """Naming a parallel line twice trips two of its circuits."""
        outage = Outage()
        for element, times in Counter(elements).items():
            rows, units = self._branches_of.get(element, []), self._units_of.get(element, [])
            if not rows and not units:
                raise InputError(_cannot_trip(element))
            circuits = min((int(self._parallel[row]) for row in rows), default=1)
            if times > circuits:
                raise InputError(f"{element} is named more often than it has circuits.")
            outage.shares |= {row: 1 - times / self._parallel[row] for row in rows}
            outage.units += units
        while True:
            for parts in self._parts_by_island(outage):
                self._settle(parts, outage)
            if not (stranded := self._stranded_dc_slacks(outage)):
                break
            outage = Outage(outage.shares, outage.units + stranded)
        outage.blackout = len(outage.cut_off) == len(self._island)
        return outage

    def topologies(self, outages: Sequence[Outage]) -> Topologies:
        """The base case, followed by the outages."""
        outages = [Outage(), *outages]
        island = ByContingency.of(map(self.islands, outages))
        unit_on = ByContingency.of(map(self.units_on, outages))
        return Topologies(
            ByContingency.of(map(self._shares, outages, island)),
            unit_on,
            ByContingency.of(row >= 0 for row in island),
            ByContingency.of(map(self._references_after, outages, island, unit_on)),
            island,
        )

    def _shares(self, outage: Outage, island: Ints) -> Floats:
        share = np.ones(len(self._from))
        share[list(outage.shares)] = list(outage.shares.values())
        if len(outage.cut_off):
            share *= (island[self._from] >= 0) & (island[self._to] >= 0)
        return share

    def _references_after(self, outage: Outage, island: Ints, unit_on: Bools) -> Bools:
        if outage.units or outage.new_islands or len(outage.cut_off):
            return self._references(island, unit_on)
        return self._reference

    def units_on(self, outage: Outage) -> Bools:
        on = ~np.isin(self._unit_node, outage.cut_off)
        on[outage.units] = False
        for ends in self._dc_ends:
            on[ends] = on[ends].all()
        return on

    def islands(self, outage: Outage) -> Ints:
        """Each node's island, or -1. Islands keep their order, and new ones come last."""
        if not (outage.new_islands or len(outage.cut_off)):
            return self._island
        island = self._island.copy()
        for number, nodes in enumerate(outage.new_islands, island.max() + 1):
            island[nodes] = number
        island[outage.cut_off] = -1
        on = island >= 0
        island[on] = (np.cumsum(np.bincount(island[on]) > 0) - 1)[island[on]]
        return island

    @cached_property
    def _bridges(self) -> Bridges:
        return Bridges(self._island, self._from, self._to)

    @cached_property
    def _dc_ends(self) -> Ints:
        return self.network.dc_lines[["sending", "receiving"]].to_numpy()

    def _stranded_dc_slacks(self, outage: Outage) -> list[int]:
        """Ends of DC lines that feed an island, and whose other end has been cut off."""
        ends = self._dc_ends.ravel()
        ends = ends[self._slack[ends]]
        if not (len(ends) and len(outage.cut_off)):
            return []
        alive = ~np.isin(self._unit_node[ends], outage.cut_off) & ~np.isin(ends, outage.units)
        return ends[alive & ~self.units_on(outage)[ends]].tolist()

    def _parts_by_island(self, outage: Outage) -> list[list[Ints]]:
        """The connected parts of each island that the outage may have split or left unfed."""
        opened = [row for row, share in outage.shares.items() if share == 0]
        if len(opened) == 1 and not outage.units:
            return [self._bridges.sides(opened[0])] if opened[0] in self._bridges else []
        touched = self._island[np.r_[self._from[opened], self._unit_node[outage.units]]]
        part = self._island
        if opened:
            part = islands(len(part), np.delete(self._from, opened), np.delete(self._to, opened))
        return [
            [np.flatnonzero(part == number) for number in np.unique(part[self._island == island])]
            for island in np.unique(touched)
        ]

    def _settle(self, parts: list[Ints], outage: Outage) -> None:
        """The largest part with a source lives on, whether or not it has the slack.

        Another lives on if it has load and a slack, unless that slack is an ordinary generator and
        the only one: tied to its base case, it could not fall to the load of its own corner.
        """
        part_of = np.full(len(self._island), -1)
        for number, nodes in enumerate(parts):
            part_of[nodes] = number
        unit_part = part_of[self._unit_node]
        unit_part[outage.units] = -1
        fed, slacks, unlimited = (
            set(unit_part[kind].tolist()) - {-1}
            for kind in (self._source, self._slack, self._unlimited)
        )
        sizes = [(int(self._real[nodes].sum()), self._load[nodes].sum()) for nodes in parts]
        main = max(fed, key=lambda number: (*sizes[number], number in slacks), default=None)
        for number, (nodes, (buses, load)) in enumerate(zip(parts, sizes, strict=True)):
            if number == main:
                continue
            outage.splits |= buses > 0
            if load > 0 and (number in unlimited or {number, main} <= slacks):
                outage.new_islands.append(nodes)
            else:
                outage.cut_off = np.concatenate([outage.cut_off, nodes])

    def _references(self, island: Ints, unit_on: Bools) -> Bools:
        """A slack in service keeps its reference. Elsewhere the largest source provides one."""
        reference = self._reference & (island >= 0)
        lost = self._unit_node[self._slack & ~unit_on]
        reference[np.setdiff1d(lost, self._unit_node[self._slack & unit_on])] = False
        for number in np.setdiff1d(np.arange(island.max() + 1), island[reference]):
            sources = np.flatnonzero(self._source & unit_on & (island[self._unit_node] == number))
            reference[self._unit_node[sources[self._capacity[sources].argmax()]]] = True
        return reference


def _positions(elements: pd.Series) -> dict[str, list[int]]:
    positions = defaultdict(list)
    for position, element in enumerate(elements):
        positions[element].append(position)
    return positions


def _cannot_trip(element: str) -> str:
    if element.startswith("bus "):
        return f"{element} cannot trip. Name its branches, joined by +."
    return f"{element} is a fixed injection, which cannot trip. Make it controllable."
