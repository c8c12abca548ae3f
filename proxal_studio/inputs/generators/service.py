"""Elements that a study switches on or off, and switches that it needs as branches."""

from collections.abc import Collection
from dataclasses import replace

from ...errors import InputError, list_some
from ...network import Finding, Network
from ...network.switching import can_switch, in_service_at_source
from ..context import Context, blame
from ..edits.applying import with_edits
from ..names import Names
from ..profiles.model import Profiles
from .fields import IN_SERVICE
from .sources import GeneratorChanges

_GENERATING = ("gen", "sgen", "storage")


def switch_units(
    context: Context, given: GeneratorChanges, profiles: Profiles | None, switches: Collection[str]
) -> tuple[Context, list[Finding]]:
    """The context with the network as the study has it. A unit's own `in_service` goes first."""
    network, wanted = context.network, {}
    if context.settings["switch_on_profiled"] and profiles is not None:
        with blame(profiles.source, setting="profiles"):
            labels = [context.names.any_label(name) for name, _ in profiles.columns if name]
        profiled = [label for label in labels if label.split()[0] in _GENERATING]
        wanted = {label: True for label in profiled if not in_service_at_source(network, label)}
    wanted |= dict.fromkeys([*_in_service_at_times(context, profiles), *sorted(switches)], True)
    own = {
        label: bool(v[IN_SERVICE.name]) for label, v in given.values.items() if IN_SERVICE.name in v
    }
    for label in [label for label in own if not can_switch(network, label)][:1]:
        raise InputError(f"{given.where}: {label} is not a unit that can be switched on or off.")
    switched, units = network, wanted | own
    if units or network.switched:
        switched = with_edits(network, network.edits, units)
    changed = {k: on for k, on in switched.switched.items() if k not in switched.switches.index}
    findings = [
        Finding("info", "units", f"The study switches these {word}: {list_some(labels)}.")
        for word, state in (("on", True), ("off", False))
        if (labels := [label for label, on in changed.items() if on == state])
    ]
    if switched is not network:
        context = replace(context, network=switched, names=Names(switched))
    with blame(given.where):
        for label in own:
            if own[label]:
                context.names.label(label)  # it may be at a bus that has no supply
    return context, findings


def switches_as_branches(network: Network) -> set[str]:
    return {
        label for label, on in network.switched.items() if on and label in network.switches.index
    }


def switches_that_open(context: Context, profiles: Profiles | None, tripped: set[str]) -> set[str]:
    """Those that a profile or a contingency names, and those that fuse a bus that it names."""
    switches, scheduled = context.network.switches, set(_scheduled(context, profiles))
    for label in switches.index[
        switches.index.isin(list(tripped - scheduled)) & ~switches["closed"]
    ]:
        raise InputError(f"{label} is open already.")
    named = list(tripped | scheduled)
    at_bus = ("bus " + switches["bus"].astype(str)).isin(named) | switches["target"].isin(named)
    fuses = switches["closed"] & at_bus & switches["target"].astype(str).str.startswith("bus ")
    return set(switches.index[switches.index.isin(named) | fuses])


def _in_service_at_times(context: Context, profiles: Profiles | None) -> list[str]:
    """What the source has out of service, and a profile has in service in some period."""
    network = context.network
    fixed = ("bus ", "switch ") if network.conventions.source_is_net else ("bus ", "dcline ")
    return [
        label
        for label, is_ever_on in _scheduled(context, profiles).items()
        if is_ever_on and not label.startswith(fixed)
        if network.inactive["reason"].get(label) == "out of service"
        or (network.switched.get(label) and label not in network.switches.index)
    ]


def _scheduled(context: Context, profiles: Profiles | None) -> dict[str, bool]:
    """By label, whether its in_service profile is ever 1."""
    if profiles is None:
        return {}
    with blame(profiles.source, setting="profiles"):
        return {
            context.names.any_label(name): bool((profiles.values[:, column] > 0).any())
            for column, (name, quantity) in enumerate(profiles.columns)
            if name and quantity == IN_SERVICE.name
        }
