"""The labels that index the model's components, and their positions in the problem's arrays."""

from __future__ import annotations

import math
from typing import Any

from ..inputs.parts import Parts
from ..labels import BASE
from ..solver.data.topologies import InService

Model = Any  # a pyomo.environ.ConcreteModel; Pyomo's components carry no usable annotations


def bounds(lower: float, upper: float) -> tuple[float | None, float | None]:
    """Pyomo's spelling of bounds, in which None is no bound."""
    low, high = (float(side) if math.isfinite(side) else None for side in (lower, upper))
    return low, high


def _positions(labels: Any) -> dict[str, int]:
    return {label: position for position, label in enumerate(labels)}


class Catalogue:
    """Period `t` is at position `t - 1`. The other indices are looked up here."""

    def __init__(self, parts: Parts) -> None:
        self.problem, network = parts.problem, parts.network
        self.mva = self.problem.base_mva
        self.periods = range(1, self.problem.period_count + 1)
        self.state = _positions([BASE, *parts.contingencies])
        self.bus = _positions(network.nodes["label"])
        self.branch = _positions(network.branches.index)
        self.unit = _positions(network.units.index)
        self.store = _positions(network.units.index[self.problem.storage.unit])
        self.tap = _positions(parts.controls.leaders.index)
        self.lowest_position: dict[Any, int] = parts.controls.leaders["min_position"].to_dict()
        self.bus_labels, self.unit_labels = list(self.bus), list(self.unit)

    def topology(self, t: int, k: str, *element: int) -> InService:
        return self.problem.topologies.at(t - 1, self.state[k], *element)

    def bus_on(self, t: int, k: str, i: str) -> bool:
        return bool(self.topology(t, k, self.bus[i]).bus_on)

    def unit_on(self, t: int, k: str, g: str) -> bool:
        return bool(self.topology(t, k, self.unit[g]).unit_on)

    def share(self, t: int, k: str, branch: str) -> float:
        """The part of the branch's circuits that is in service."""
        return float(self.topology(t, k, self.branch[branch]).branch_share)

    def ratings(self, t: int, k: str, branch: str) -> dict[str, float]:
        """MVA at the ends that have a limit."""
        lines, scale = self.problem.branches, self.mva * self.share(t, k, branch)
        both = (lines.rating if k == BASE else lines.emergency_rating)[self.branch[branch]]
        limits = zip(("from", "to"), both.tolist(), strict=True)
        return {end: scale * limit for end, limit in limits if math.isfinite(limit)}

    def ends(self, branch: str) -> dict[str, str]:
        branches, position = self.problem.branches, self.branch[branch]
        at_from, at_to = branches.from_bus[position], branches.to_bus[position]
        return {"from": self.bus_labels[at_from], "to": self.bus_labels[at_to]}

    def moves(self, t: int, g: str) -> bool:
        units, at = self.problem.units, (t - 1, self.unit[g])
        return bool(units.p_max[at] > units.p_min[at])

    def islands(self, t: int, k: str) -> range:
        return range(1, self.topology(t, k).island.max() + 2)

    def island_of(self, t: int, k: str, g: str) -> int:
        return int(self.topology(t, k, self.problem.units.bus[self.unit[g]]).island) + 1
