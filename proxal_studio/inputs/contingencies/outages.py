"""What an outage leaves in service: the parts of the network that live on, and those cut off."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd

from ...errors import InputError
from ...network import Network
from ...network.topology import islands
from ...solver.data.problem import Bools, Floats, Ints, Response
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
        self._bus_node = {f"bus {bus}": node for bus, node in network.buses["node"].items()}
        self._forms_grid = self._source & units["controls_voltage"].to_numpy()
        self._share, self._on = np.ones(len(branches)), np.ones(len(units), bool)

    def outage(self, elements: Sequence[str]) -> Outage:
        """Naming a parallel line twice trips two of its circuits."""
        outage = Outage()
        for element, times in Counter(elements).items():
            rows, units = self._parts_of(element)
            circuits = min((int(self._parallel[row]) for row in rows), default=1)
            if times > circuits:
                raise InputError(f"{element} is named more often than it has circuits.")
            for row in rows:
                left = 0.0 if element in self._bus_node else 1 - times / self._parallel[row]
                outage.shares[row] = min(left, outage.shares.get(row, 1.0))
            outage.units += units
        return self._settled(outage, planned=False)

    def planned_outage(self, elements: Sequence[str]) -> Outage:
        """Of whole elements, with all their circuits."""
        rows, units = ([*chain(*own)] for own in zip(*map(self._parts_of, elements), strict=True))
        return self._settled(Outage(dict.fromkeys(rows, 0.0), units), planned=True)

    def during(self, planned: Outage) -> "Grid":
        """The grid that a planned outage leaves, for contingencies to act on."""
        grid, island, on = copy(self), self.islands(planned), self.units_on(planned)
        grid._share, grid._island, grid._on = self.shares(planned, island), island, on
        grid._reference = self.references(planned, island, on)
        # A source that provides a new reference is its island's slack.
        stands_in = self._source & (grid._reference & ~self._reference)[self._unit_node]
        grid._slack = (self._slack | stands_in) & on
        grid._source, grid._unlimited = self._source & on, self._unlimited & on
        if not grid._share.all():
            grid._to = np.where(grid._share > 0, self._to, self._from)  # a loop joins nothing
            vars(grid).pop("_bridges", None)
        return grid

    def _parts_of(self, element: str) -> tuple[list[int], list[int]]:
        """Its branches and units. A bus takes with it every element that ends there."""
        if (node := self._bus_node.get(element)) is None:
            rows, units = self._branches_of.get(element, []), self._units_of.get(element, [])
            if not rows and not units:
                raise InputError(_cannot_trip(element))
            return rows, units
        branches = self.network.branches
        ending = branches["element"][
            (branches["from_node"] == node) | (branches["to_node"] == node)
        ]
        rows = [row for element in ending for row in self._branches_of[element]]
        return rows, np.flatnonzero(self._unit_node == node).tolist()

    def _settled(self, outage: Outage, planned: bool) -> Outage:
        """With what it cuts off. What is out already plays no part."""
        shares = {row: share for row, share in outage.shares.items() if self._share[row]}
        outage = Outage(shares, [unit for unit in outage.units if self._on[unit]])
        while True:
            for parts in self._parts_by_island(outage):
                self._settle(parts, outage, planned)
            if not (stranded := self._stranded_dc_slacks(outage)):
                break
            outage = Outage(outage.shares, outage.units + stranded)
        outage.blackout = len(outage.cut_off) == np.count_nonzero(self._island >= 0)
        return outage

    def shares(self, outage: Outage, island: Ints) -> Floats:
        share = self._share.copy()
        share[list(outage.shares)] = list(outage.shares.values())
        if len(outage.cut_off):
            share *= (island[self._from] >= 0) & (island[self._to] >= 0)
        return share

    def references(self, outage: Outage, island: Ints, unit_on: Bools) -> Bools:
        if outage.units or outage.new_islands or len(outage.cut_off):
            return self._references(island, unit_on)
        return self._reference

    def units_on(self, outage: Outage) -> Bools:
        on = self._on & ~np.isin(self._unit_node, outage.cut_off)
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
        # Each node that is off is an island of its own here.
        apart = np.where(self._island >= 0, self._island, -1 - np.arange(len(self._island)))
        return Bridges(np.unique(apart, return_inverse=True)[1], self._from, self._to)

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

    def _settle(self, parts: list[Ints], outage: Outage, planned: bool) -> None:
        """The largest part with a source lives on, whether or not it has the slack.

        Another lives on if it has load and a slack, unless that slack is an ordinary generator and
        the only one: tied to its base case, it could not fall to the load of its own corner. After
        a planned outage there is no such tie, and any source that controls voltage will do.
        """
        part_of = np.full(len(self._island), -1)
        for number, nodes in enumerate(parts):
            part_of[nodes] = number
        unit_part = part_of[self._unit_node]
        unit_part[outage.units] = -1
        fed, slacks, unlimited, formed = (
            set(unit_part[kind].tolist()) - {-1}
            for kind in (self._source, self._slack, self._unlimited, self._forms_grid)
        )
        sizes = [(int(self._real[nodes].sum()), self._load[nodes].sum()) for nodes in parts]
        main = max(fed, key=lambda number: (*sizes[number], number in slacks), default=None)
        for number, (nodes, (buses, load)) in enumerate(zip(parts, sizes, strict=True)):
            if number == main:
                continue
            outage.splits |= buses > 0
            stands = number in formed if planned else {number, main} <= slacks
            if load > 0 and (stands or number in unlimited):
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
    if element.endswith((" from", " to")):
        return f"{element} is one end of a DC line. Name {element.rpartition(' ')[0]}."
    return f"{element} is a fixed injection, which cannot trip. Make it controllable."
