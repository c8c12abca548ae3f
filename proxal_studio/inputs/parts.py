"""A study's arguments, read once and worked out as far as the Problem."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..network import Finding, Network, read_network
from ..settings import validate_settings
from ..solver.problem import Problem
from .context import Context, Location, blame
from .contingencies import Candidate, ContingencyList, select_contingencies
from .contingency_sources import read_contingencies
from .generator_sources import read_overrides
from .generators import Overrides, add_dynamics, apply_overrides, generator_table
from .limits import StudySize, check_counts, study_size
from .load_factors import read_load_factors
from .names import Names
from .outages import Grid
from .problem import build_problem, check_combination
from .profile_sources import read_profiles
from .profiles import Profiles
from .schedule import Schedule, build_schedule
from .series import labelled_columns
from .window import Window, choose_window


@dataclass(frozen=True, eq=False)
class Parts:
    context: Context
    load_factors: tuple[float, ...] | None
    profiles: Profiles | None
    listed: ContingencyList
    overrides: Overrides
    window: Window
    units: pd.DataFrame  # the network's units with the overrides, ramps and droops
    schedule: Schedule
    grid: Grid
    candidates: list[Candidate]
    findings: tuple[Finding, ...]  # from reading and combining the inputs

    @property
    def network(self) -> Network:
        return self.context.network

    @property
    def studied(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates if candidate.included]

    @property
    def size(self) -> StudySize:
        method = self.context.settings["method"]
        return study_size(self.network, self.window.count, len(self.studied), method)

    def problem(self) -> Problem:
        return build_problem(
            self.network,
            self.units,
            self.overrides,
            self.schedule,
            self.grid.topologies([candidate.outage for candidate in self.studied]),
            self.window.hours,
            self.context.settings,
        )


def assemble(
    location: Location,
    network: Any,
    load_factors: Any,
    profiles: Any,
    contingencies: Any,
    generators: Any,
    given: Mapping[str, Any],
) -> Parts:
    settings = validate_settings(given)
    with blame(setting="network"):
        network = _read_network(network, location)
    context = Context(network, Names(network), settings, location)
    with blame(setting="load_factors"):
        load_factors = read_load_factors(load_factors)
    with blame(setting="profiles"):
        profiles = read_profiles(profiles, context)
    window = choose_window(load_factors, profiles, settings)
    with blame(setting="contingencies"):
        listed = read_contingencies(contingencies, context)
    check_counts(network, window.count, 0, settings["method"])

    def operate(overrides: Overrides) -> tuple[pd.DataFrame, Schedule]:
        with blame("generators", setting="generators"):
            units = apply_overrides(network.units, overrides)
        with blame(setting="profiles"):
            schedule = build_schedule(context, units, load_factors, profiles, window)
        return add_dynamics(units, schedule.peak_mw, window.hours, settings), schedule

    with blame(setting="generators"):
        overrides = read_overrides(generators, context, lambda: generator_table(operate({})[0]))
    units, schedule = operate(overrides)
    grid = Grid(network, units)
    with blame(setting="contingencies"):
        candidates, left_out = select_contingencies(listed.entries, grid, context)
    count = sum(candidate.included for candidate in candidates)
    check_counts(network, window.count, count, settings["method"])
    check_combination(settings, count)
    read = profiles.findings if profiles is not None else ()
    findings = (*read, *schedule.findings, *listed.findings, *left_out)
    inputs = (load_factors, profiles, listed, overrides)
    return Parts(context, *inputs, window, units, schedule, grid, candidates, findings)


def same_inputs(one: Parts, other: Parts) -> bool:
    def plain(parts: Parts) -> tuple[Any, ...]:
        columns = (
            None if parts.profiles is None else labelled_columns(parts.profiles, parts.context)
        )
        listed = (parts.load_factors, columns, parts.listed.entries, parts.overrides)
        return parts.network.source, dict(parts.context.settings), *listed

    if one.profiles is None or other.profiles is None:
        return plain(one) == plain(other)
    return plain(one) == plain(other) and one.profiles.same_series(other.profiles)


def _read_network(source: Any, location: Location) -> Network:
    if isinstance(source, str) and source.strip().lower().startswith("pandapower:"):
        return read_network(source.strip())
    if isinstance(source, str | os.PathLike):
        return read_network(location.path(Path(source)))
    if source is None:
        raise InputError('A study needs a network: a file, a net or "pandapower:case39".')
    return read_network(source)
