"""Units that a study switches on or off."""

from dataclasses import replace

from ...errors import InputError, list_some
from ...network import Finding
from ...network.switching import can_switch, in_service_at_source
from ..context import Context, blame
from ..edits.applying import with_edits
from ..names import Names
from ..profiles.model import Profiles
from .fields import IN_SERVICE
from .sources import GeneratorChanges

_GENERATING = ("gen", "sgen", "storage")


def switch_units(
    context: Context, given: GeneratorChanges, profiles: Profiles | None
) -> tuple[Context, list[Finding]]:
    """The context with the network as the study has it. A unit's own `in_service` goes first."""
    network, wanted = context.network, {}
    if context.settings["switch_on_profiled"] and profiles is not None:
        with blame(profiles.source, setting="profiles"):
            labels = [context.names.any_label(name) for name, _ in profiles.columns if name]
        profiled = [label for label in labels if label.split()[0] in _GENERATING]
        wanted = {label: True for label in profiled if not in_service_at_source(network, label)}
    own = {
        label: bool(v[IN_SERVICE.name]) for label, v in given.values.items() if IN_SERVICE.name in v
    }
    for label in [label for label in own if not can_switch(network, label)][:1]:
        raise InputError(f"{given.where}: {label} is not a unit that can be switched on or off.")
    switched, units = network, wanted | own
    if units or network.switched:
        switched = with_edits(network, network.edits, units)
    findings = [
        Finding("info", "units", f"The study switches these {word}: {list_some(labels)}.")
        for word, state in (("on", True), ("off", False))
        if (labels := [label for label, on in switched.switched.items() if on == state])
    ]
    if switched is not network:
        context = replace(context, network=switched, names=Names(switched))
    with blame(given.where):
        for label in own:
            if own[label]:
                context.names.label(label)  # it may be at a bus that has no supply
    return context, findings
