"""A study as a frozen description, which can be worked out as far as the Problem."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from ..errors import InputError
from ..network import Finding, Network
from ..solver.data.capability import Capability
from ..solver.data.options import Options
from ..solver.data.problem import Problem
from .context import Context
from .contingencies.areas import response_areas
from .contingencies.outages import Grid
from .contingencies.selection import Candidate, ContingencyList
from .contingencies.service import Service, SkippedOutage
from .controls.choice import ControlChoice
from .generators.offers import UnitOffers
from .generators.sources import GeneratorChanges
from .generators.units import Overrides
from .problem import build_options, build_problem
from .profiles.model import Profiles
from .profiles.schedule import Schedule
from .profiles.series import labelled_columns
from .profiles.window import Window
from .study_size import StudySize, memory_shortfall, study_size


@dataclass(frozen=True, eq=False)
class Parts:
    """All that the stages beneath `Study` know of one: checks, runs, tables, the Pyomo model."""

    title: str  # the name that was given, if any
    description: str
    context: Context  # holds the network with its edits made and its units switched
    load_factors: tuple[float, ...] | None
    profiles: Profiles | None
    listed: ContingencyList
    changes: GeneratorChanges  # with the overrides as their values
    window: Window
    units: pd.DataFrame  # the network's units with the overrides, ramps and droops
    schedule: Schedule
    offers: UnitOffers
    capability: Capability  # in MW and MVAr
    controls: ControlChoice
    service: Service
    candidates: list[Candidate]
    findings: tuple[Finding, ...]  # from reading and combining the inputs
    stored: bool = False  # kept by a run, which must open on a laptop though solved on a cluster

    @property
    def name(self) -> str:
        return self.title or self.network.name

    @property
    def overrides(self) -> Overrides:
        return self.changes.values

    @property
    def grid(self) -> Grid:
        """With everything in service."""
        return self.service.grids[0]

    @cached_property
    def skipped(self) -> list[SkippedOutage]:
        return self.service.skipped(self.studied)

    @cached_property
    def service_findings(self) -> tuple[Finding, ...]:
        return tuple(self.service.findings(self.skipped, self.schedule))

    @property
    def network(self) -> Network:
        """As it is solved: with default limits, and static generators that trip among its units."""
        return self.grid.network

    @property
    def unedited(self) -> Network:
        """What a changed or stored study starts from."""
        return self.context.network.unedited or self.context.network

    @property
    def studied(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates if candidate.included]

    @cached_property
    def contingencies(self) -> tuple[str, ...]:
        """The names of those studied, in order."""
        return tuple(candidate.name for candidate in self.studied)

    @property
    def settings(self) -> Mapping[str, Any]:
        return self.context.settings

    @property
    def options(self) -> Options:
        return build_options(self.settings)

    @property
    def size(self) -> StudySize:
        return study_size(self.network, self.window.count, len(self.studied), self.settings)

    @cached_property
    def problem(self) -> Problem:
        reason = memory_shortfall(self.size, self.settings["max_memory_gb"])
        if reason and not self.stored:
            raise InputError(reason, setting="max_memory_gb")
        return self._problem_with(self.studied)

    @cached_property
    def base_problem(self) -> Problem:
        """Without the contingencies, for what must be known before a study is built."""
        return self._problem_with([])

    def _problem_with(self, studied: list[Candidate]) -> Problem:
        problem = build_problem(
            self.network,
            self.units,
            self.offers,
            self.capability,
            self.schedule,
            self.service.topologies(studied),
            self.window.hours,
            self.settings,
        )
        if self.settings["response_by_area"]:
            areas = response_areas(self.network, [candidate.outage for candidate in studied])
            problem = replace(problem, areas=areas)
        names = tuple(candidate.name for candidate in studied)
        return replace(problem, taps=self.controls.taps, contingency_names=names)


def same_inputs(one: Parts, other: Parts) -> bool:
    def plain(parts: Parts) -> tuple[Any, ...]:
        columns = (
            None if parts.profiles is None else labelled_columns(parts.profiles, parts.context)
        )
        listed = (parts.load_factors, columns, parts.listed.entries, parts.overrides)
        return (
            parts.name,
            parts.description,
            parts.network.source,
            parts.network.edits,
            parts.controls.given,
            dict(parts.context.settings),
            *listed,
        )

    if one.profiles is None or other.profiles is None:
        return plain(one) == plain(other)
    return plain(one) == plain(other) and one.profiles.same_series(other.profiles)
