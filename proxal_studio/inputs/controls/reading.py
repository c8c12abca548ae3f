"""The `controls` argument, by the labels of what it names."""

from collections.abc import Mapping
from typing import Any

from ...errors import InputError, list_some
from ...setting_rules import quoted
from ..context import Context, blame
from ..names import folded
from .fields import read_fields

ByLabel = dict[str, dict[str, Any]]


def read_controls(given: Any, context: Context) -> ByLabel:
    """A list of names optimises each."""
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        given = dict.fromkeys(given, True)
    if not isinstance(given, Mapping | None):
        raise InputError(f"controls must give values by element, not {quoted(given)}.")
    found: ByLabel = {}
    for name, fields in (given or {}).items():
        with blame(f"controls, {quoted(name)}"):
            if (label := _label(str(name), context)) in found:
                raise InputError(f"{label} is named twice.")
            found[label] = values = read_fields(fields)
            if "follows" in values:
                values["follows"] = _label(values["follows"], context)
    return found


def _label(text: str, context: Context) -> str:
    """Of a shunt, a winding, or anything else that a study can name."""
    network, spelling = context.network, folded(text)
    shunts, windings = (
        network.shunts,
        network.branches.index[network.branches["table"] == "trafo3w"],
    )
    for label in (*shunts.index, *windings):
        if label.casefold() == spelling:
            return label
    if spelling and len(named := shunts.index[shunts["name"].map(folded) == spelling]):
        if len(named) > 1 or text in context.names:
            raise InputError(f"more than one element has this name, such as {named[0]}.")
        return named[0]
    if spelling.startswith("shunt") and text not in context.names:
        known = list_some(list(shunts.index)) if len(shunts) else "none"
        raise InputError(f"there is no such shunt in use with a range. The network has {known}.")
    label = context.names.any_label(text)
    own = network.taps.index[network.taps["element"] == label]
    if len(own) > 1:
        raise InputError(f"{label} has several tap changers. Name one: {list_some(list(own))}.")
    return own[0] if len(own) else label
