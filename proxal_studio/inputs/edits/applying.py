"""A network with a list of edits made."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...network import Finding, Network
from ...network.rewiring import rewired
from ...network.switching import can_switch, with_switched
from . import additions, limits, lines
from .actions import Edit, listed
from .reading import at_edit, read_edits
from .wording import describe

BY_AN_EDIT = " by an edit"  # ends the reason why an element is left out
_REASONS = {"switch_off": "switched off", "remove": "removed"}
_MOST_DESCRIBED = 20
_STEPS: dict[str, Callable[[Network, Edit], Network]] = {
    "add_battery": additions.add_battery,
    "add_solar": additions.add_farm,
    "add_wind": additions.add_farm,
    "add_generator": additions.add_generator,
    "add_load": additions.add_load,
    "add_shunt": additions.add_shunt,
    "add_line": lines.add_line,
    "set_rating": limits.set_rating,
    "set_voltage_limits": limits.set_voltage_limits,
}


def edited_network(network: Network, given: Any) -> Network:
    """Its units stay as they are switched, which mostly saves converting the source again."""
    if not (edits := read_edits(given, network)):
        return network
    kept = {
        k: on
        for k, on in network.switched.items()
        if can_switch(network, k) or k in network.switches.index
    }
    return with_edits(network, edits, kept)


def with_edits(network: Network, edits: Sequence[Edit], units: Mapping[str, bool]) -> Network:
    """`units` are switched too. Edits that the network already carries are replaced.

    What is switched on comes first, and what goes out comes last. So a new line can take the place
    of the only one to a bus, in either order.
    """
    source = network.unedited or network
    if not edits:
        return with_switched(source, units)
    added = {edit["label"] for edit in edits if "label" in edit}
    states = {label: "switch_on" if on else "switch_off" for label, on in units.items()}
    positions = {}
    for position, edit in enumerate(edits):
        for label in listed(edit["element"]) if edit["action"] not in _STEPS else ():
            with at_edit(position):
                _check_switchable(source, label, added, states.get(label))
            states[label], positions[label] = edit["action"], position
    # A unit may take a slack or a DC line's other end with it, which only its reader knows.
    at_source = {
        label: state == "switch_on"
        for label, state in states.items()
        if label not in added
        and (state == "switch_on" or label in units or _is_unit(source, label))
    }
    edited = source = with_switched(source, at_source)
    for position, edit in enumerate(edits):
        if step := _STEPS.get(edit["action"]):
            with at_edit(position):
                edited = step(edited, edit)
    out = {
        label: _REASONS[state] + BY_AN_EDIT
        for label, state in states.items()
        if state in _REASONS and (label in positions or label in added)
    }
    if out or len(edited.branches) > len(source.branches):
        edited = rewired(edited, out, f"cut off{BY_AN_EDIT}")
    for label, position in positions.items():
        if label not in out and label in edited.inactive.index:
            with at_edit(position):
                raise InputError(f"{label} is {edited.inactive.at[label, 'reason']}.")
    findings = (*_findings(edits), *edited.findings)
    return replace(edited, unedited=source, edits=tuple(edits), findings=findings)


def _is_unit(network: Network, label: str) -> bool:
    """Or a switch that is no branch, or one that the source has been converted without."""
    if label in network.switches.index:
        return True
    return network.switched.get(label) is False or (network.units["element"] == label).any()


def _check_switchable(network: Network, label: str, added: set[str], state: str | None) -> None:
    if state == "remove":
        raise InputError(f"{label} is removed by an earlier edit.")
    table = label.partition(" ")[0]
    if table in ("all", "area", "zone", "bus"):
        raise InputError(f"{label} is not a branch, a unit or a load. Name those, in a list.")
    fixed = table == "dcline" and not network.conventions.source_is_net
    if label not in added and (fixed or label.endswith((" from", " to", " source"))):
        raise InputError(f"{label} cannot be switched by an edit.")


def _findings(edits: Sequence[Edit]) -> list[Finding]:
    texts = [f"Edit {n}: {describe(edit)}." for n, edit in enumerate(edits[:_MOST_DESCRIBED], 1)]
    if (rest := len(edits) - _MOST_DESCRIBED) > 0:
        texts.append(f"There are {rest:,} more edits.")
    return [Finding("info", "edits", text) for text in texts]
