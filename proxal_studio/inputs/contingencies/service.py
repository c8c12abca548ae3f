"""What is in service in each period, and what each contingency does there."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...errors import InputError, list_some
from ...network import Finding
from ...solver.data.problem import Bools, Floats, Ints, Topologies
from ...solver.data.sparse import ByContingency
from ..profiles.schedule import Schedule
from .outages import Grid, Outage
from .selection import Candidate


class SkippedOutage(NamedTuple):
    """A contingency that some periods cannot study, with its worst outage among them."""

    candidate: Candidate
    periods: Bools


@dataclass(frozen=True)
class Service:
    """The distinct base cases, of which the first is the intact network."""

    grids: list[Grid]
    of_period: Ints

    @classmethod
    def of(cls, intact: Grid, in_service: Mapping[str, Bools], periods: int) -> "Service":
        """`in_service` has a value for each period, by the label of an element or a bus."""
        labels = np.array(list(in_service), object)
        off = ~np.array([np.ones(periods, bool), *in_service.values()]).T
        # Packed and after a row of zeros, so that a long series sorts fast, the intact one first.
        keys = np.packbits(np.vstack([np.zeros_like(off[0]), off]), axis=1)
        _, first, number = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        grids = [intact]
        for period in first[1:] - 1:
            out = labels[off[period, 1:]].tolist()
            outage = intact.planned_outage(out)
            if outage.blackout:
                raise InputError(
                    f"In period {period + 1} no source is left, without {list_some(out)}."
                )
            grids.append(intact.during(outage))
        return cls(grids, number.ravel()[1:].astype(np.int64))

    @property
    def varies(self) -> bool:
        return len(self.grids) > 1

    @cached_property
    def unit_on(self) -> Bools:
        """(T, G)."""
        return self._by_period([grid.units_on(Outage()) for grid in self.grids])

    @cached_property
    def node_on(self) -> Bools:
        return self._by_period([grid.islands(Outage()) >= 0 for grid in self.grids])

    def _by_period(self, rows: list[Bools]) -> Bools:
        if self.varies:
            return np.array(rows)[self.of_period]
        return np.broadcast_to(rows[0], (len(self.of_period), len(rows[0])))

    def limited(self, schedule: Schedule) -> Schedule:
        """A unit that is off, or cut off, has no power to give."""
        if self.unit_on.all():
            return schedule
        names = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
        limits = {name: np.where(self.unit_on, getattr(schedule, name), 0.0) for name in names}
        return replace(schedule, **limits)  # type: ignore[arg-type]

    def _outages(self, grid: Grid, studied: Sequence[Candidate]) -> Iterator[tuple[Outage, bool]]:
        """What each does to one base case, and whether it is studied there."""
        if grid is self.grids[0]:
            return ((candidate.outage, True) for candidate in studied)
        found = ((grid.outage(one.labels), one.may_split) for one in studied)
        return ((o, not o.blackout and (may_split or not o.splits)) for o, may_split in found)

    def skipped(self, studied: Sequence[Candidate]) -> list[SkippedOutage]:
        found: dict[int, dict[int, Outage]] = defaultdict(dict)
        for number, grid in enumerate(self.grids[1:], 1):
            for position, (outage, is_studied) in enumerate(self._outages(grid, studied)):
                if not is_studied:
                    found[position][number] = outage
        return [
            SkippedOutage(
                studied[position]._replace(outage=max(own.values(), key=lambda o: len(o.cut_off))),
                np.isin(self.of_period, list(own)),
            )
            for position, own in sorted(found.items())
        ]

    def topologies(self, studied: Sequence[Candidate]) -> Topologies:
        """Where a contingency is not studied, its state is the base case again."""
        intact = Outage()
        cases = [
            (grid, outage if is_studied else intact)
            for grid in self.grids
            for outage, is_studied in ((intact, True), *self._outages(grid, studied))
        ]
        island = ByContingency.of(grid.islands(outage) for grid, outage in cases)
        unit_on = ByContingency.of(grid.units_on(outage) for grid, outage in cases)
        shares = (grid.shares(o, row) for (grid, o), row in zip(cases, island, strict=True))
        rows = zip(cases, island, unit_on, strict=True)
        return Topologies(
            ByContingency.of(shares),
            unit_on,
            ByContingency.of(row >= 0 for row in island),
            ByContingency.of(grid.references(outage, *row) for (grid, outage), *row in rows),
            island,
            base_cases=len(self.grids),
            of_period=self.of_period[: None if self.varies else 0],
        )

    def findings(self, skipped: list[SkippedOutage], schedule: Schedule) -> Iterator[Finding]:
        """What the planned outages keep from being supplied, and from being studied."""
        if not self.varies:
            return
        if (lost := self._lost_load_mw(schedule)).any():
            yield Finding(
                "warning",
                "in service",
                f"Up to {lost.max():,.4g} MW of load is cut off by what is out of service, in "
                f"{_periods(lost > 0)}. It is dropped at no cost.",
            )
        if names := [f"{one.name} ({_periods(periods)})" for one, periods in skipped]:
            yield Finding(
                "warning",
                "contingencies",
                "With what is out of service, these would split the network or leave no source, "
                f'so they are not studied then: {list_some(names)}. splitting_outages = "all" '
                "studies the rest of the network after each.",
            )

    def _lost_load_mw(self, schedule: Schedule) -> Floats:
        injections = self.grids[0].network.injections
        lost = ~self.node_on[:, injections["node"]] & injections["is_load"].to_numpy()
        return (lost * schedule.injection_p_mw.clip(0)).sum(axis=1)


def _periods(chosen: Bools) -> str:
    numbers = (np.flatnonzero(chosen) + 1).tolist()
    return f"period{'s' * (len(numbers) > 1)} {list_some(numbers, 3)}"
