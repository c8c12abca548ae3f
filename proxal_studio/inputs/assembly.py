"""Read a study's arguments once, in order, into its `Parts`."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import InputError
from ..network import Network, read_network
from ..network.reader import is_path_list
from ..setting_rules import quoted
from ..settings import ARGUMENTS, validate_settings
from .context import Context, Location, blame
from .contingencies.outages import Grid
from .contingencies.selection import select_contingencies
from .contingencies.service import Service
from .contingencies.sources import read_contingencies
from .contingencies.static_generators import (
    network_with_units,
    schedule_with_units,
    tripping_injections,
)
from .controls.choice import choose_controls
from .controls.reading import read_controls
from .default_limits import with_default_limits
from .edits.applying import edited_network
from .edits.availability import with_availability
from .edits.outages import before_removals, still_possible
from .generators.capability import read_capability, units_with_room, within_curves
from .generators.initial import set_point_dispatch
from .generators.offers import read_offers
from .generators.service import switch_units, switches_as_branches, switches_that_open
from .generators.sources import GeneratorChanges, read_generator_changes, settle_overrides
from .generators.units import Overrides, add_dynamics, apply_overrides, generator_table
from .names import Names
from .parts import Parts
from .problem import check_combination
from .profiles.choice import read_choice
from .profiles.load_factors import read_load_factors, timed_factors_as_profile
from .profiles.schedule import Schedule, build_schedule
from .profiles.series import find_targets
from .profiles.sources import read_profiles
from .profiles.window import choose_window
from .shunts import network_with_shunts, schedule_with_shunts
from .study_size import check_counts


def assemble(arguments: Mapping[str, Any], location: Location) -> Parts:
    """`arguments` are the keywords of a Study, settings included."""
    settings = validate_settings({k: v for k, v in arguments.items() if k not in ARGUMENTS})
    title, description = _text(arguments, "name"), _text(arguments, "description")
    with blame(setting="network"):
        network = _read_network(arguments.get("network"), location)
    with blame(setting="edits"):
        network = edited_network(network, arguments.get("edits"))
    context = Context(network, Names(network), settings, location)
    with blame(setting="load_factors"):
        factors, series = timed_factors_as_profile(
            arguments.get("load_factors"), arguments.get("profiles")
        )
        load_factors = read_load_factors(factors)
    with blame(setting="profiles"):
        profiles = read_profiles(series, read_choice(arguments), context)
    with blame(setting="generators"):
        changes = read_generator_changes(arguments.get("generators"), context)
        # Those of the study that this one is a change of, which mostly saves converting again.
        switches = switches_as_branches(network)
        context, switched = switch_units(context, changes, profiles, switches)
    window = choose_window(load_factors, profiles, settings)
    with blame(setting="contingencies"):
        listed = read_contingencies(arguments.get("contingencies"), before_removals(context))
        possible = still_possible(listed, context)
        tripped = {
            context.names.label(name) for entry in possible.entries for name in entry.elements
        }
        if (opening := switches_that_open(context, profiles, tripped)) != switches:
            context, switched = switch_units(context, changes, profiles, opening)
    network = context.network
    check_counts(network, window.count, 0, settings)

    moved = tripping_injections(network, tripped)
    with blame(setting="controls"):
        controls = choose_controls(
            network, read_controls(arguments.get("controls"), context), settings
        )
    shunts = controls.continuous
    solved = with_default_limits(network_with_units(network, moved), settings)
    solved = network_with_shunts(controls.without_stale_findings(solved), shunts)

    with blame(setting="profiles"):
        targets = find_targets(profiles, context, window.rows)

    def operate(overrides: Overrides) -> tuple[pd.DataFrame, Schedule]:
        with blame("generators", setting="generators"):
            units = apply_overrides(units_with_room(solved, overrides, settings), overrides)
        if settings["initial_dispatch"]:
            before = set_point_dispatch(solved.unedited or solved)
            units["initial_p_mw"] = units["initial_p_mw"].fillna(before)
        with blame(setting="profiles"):
            own = units.iloc[: len(network.units)]
            schedule = build_schedule(context, own, load_factors, targets, window)
        schedule = with_availability(schedule, network, window)
        schedule = schedule_with_shunts(schedule_with_units(schedule, moved), shunts)
        return add_dynamics(units, schedule.peak_mw, window.hours, settings), schedule

    with blame(setting="generators"):
        overrides = settle_overrides(
            changes, context, window.hours, lambda: generator_table(operate({})[0])
        )
    changes = GeneratorChanges(overrides, changes.findings)
    units, schedule = operate(overrides)
    with blame(setting="generators"):
        offers = read_offers(solved, units, overrides, targets.units, window.count)
    grid = Grid(solved, units)
    with blame(setting="profiles"):
        service = Service.of(grid, targets.in_service, window.count)
    with blame(setting="generators"):
        capability, curved = read_capability(solved, units, schedule, settings)
        schedule = service.limited(schedule)
        schedule, capability = within_curves(schedule, capability, service.unit_on, units.index)
    with blame(setting="contingencies"):
        candidates, left_out = select_contingencies(possible.entries, grid, context)
    count = sum(candidate.included for candidate in candidates)
    check_counts(network, window.count, count, settings)
    check_combination(settings, count)
    read = profiles.findings if profiles is not None else ()
    findings = (*read, *window.findings, *schedule.findings, *changes.findings, *switched)
    findings += (*offers.findings, *curved, *controls.findings, *possible.findings, *left_out)
    inputs = (title, description, context, load_factors, profiles, listed, changes)
    return Parts(
        *inputs,
        window,
        units,
        schedule,
        offers,
        capability,
        controls,
        service,
        candidates,
        findings,
    )


def _text(arguments: Mapping[str, Any], key: str) -> str:
    text = arguments.get(key)
    if not isinstance(text, str | None):
        raise InputError(f"{key} must be text, not {quoted(text)}.", setting=key)
    return text or ""


def _read_network(source: Any, location: Location) -> Network:
    if isinstance(source, str) and source.strip().lower().startswith("pandapower:"):
        return read_network(source.strip())
    if isinstance(source, str | os.PathLike):
        return read_network(location.path(Path(source)))
    if is_path_list(source):
        return read_network([location.path(Path(path)) for path in source])
    if source is None:
        raise InputError('A study needs a network: a file, a net or "pandapower:case39".')
    return read_network(source)
