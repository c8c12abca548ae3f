"""The `edits` argument, with its values checked and labels in place of names."""

import re
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from numbers import Integral
from typing import Any

import pandas as pd

from ...errors import InputError, did_you_mean
from ...network import Network
from ...setting_rules import Setting, quoted
from ..context import blame
from ..names import Names, folded
from .actions import EDIT_ACTIONS, Edit, EditAction, listed

GROUPS = ("all buses", "all branches", "all lines", "all transformers")
_MOST_EDITS = 2_000
_EXAMPLE = '{"action": "add_battery", "bus": 5, "max_p_mw": 20}'


def at_edit(position: int) -> AbstractContextManager[None]:
    return blame(f"Edit {position + 1}", setting="edits")


def read_edits(source: Any, network: Network) -> tuple[Edit, ...]:
    """Those that the network already carries come first."""
    given = [] if source is None else [source] if isinstance(source, Mapping) else source
    if not isinstance(given, list | tuple):
        raise InputError(f"edits must be a list such as [{_EXAMPLE}], not {quoted(source)}.")
    given = [*network.edits, *(edit for edit in given if edit not in network.edits)]
    if len(given) > _MOST_EDITS:
        raise InputError(f"There are {len(given):,} edits; the limit is {_MOST_EDITS:,}.")
    if not given:
        return ()
    naming, edits = _Naming(network.unedited or network, given), []
    for position, edit in enumerate(given):
        with at_edit(position):
            edits.append(_read(edit, naming))
    return tuple(edits)


def _read(given: Any, naming: "_Naming") -> Edit:
    if not isinstance(given, Mapping):
        raise InputError(f"an edit is a mapping such as {_EXAMPLE}, not {quoted(given)}.")
    values = {_key(key): value for key, value in given.items() if value is not None}
    name = _key(values.pop("action", ""))
    if name not in EDIT_ACTIONS:
        hint = did_you_mean(name, EDIT_ACTIONS)
        raise InputError(f"its action must be one of {', '.join(EDIT_ACTIONS)}.{hint}")
    action, edit = EDIT_ACTIONS[name], {"action": name}
    label = values.pop("label", None) if action.table else None
    for key in [key for key in values if key not in action.fields][:1]:
        hint = did_you_mean(key, action.fields) or f" It takes {', '.join(action.fields)}."
        raise InputError(f"{name} has no key {quoted(key)}.{hint}")
    if missing := [key for key in action.required if key not in values]:
        raise InputError(f"{name} needs {' and '.join(missing)}.")
    for key, field in action.fields.items():
        if (value := _value(field, values.get(key), name, naming)) is not None:
            edit[key] = value
    if action.table:
        edit["label"] = naming.add(action, label, edit.get("name", ""))
    return edit


def _key(spelling: Any) -> str:
    return folded(str(spelling)).replace(" ", "_").replace("-", "_")


def _value(field: Setting, value: Any, action: str, naming: "_Naming") -> Any:
    if value is not None and field.name.endswith("bus"):
        return naming.bus(value)
    if value is not None and field.name in ("like", "follows"):
        return naming.label(value)
    if field.name == "element":
        read = naming.buses if action == "set_voltage_limits" else naming.label
        labels = list(dict.fromkeys(map(read, naming.split(value))))
        if not labels:
            raise InputError("it names no element.")
        return labels[0] if len(labels) == 1 else labels
    try:
        return field.validate(value)
    except InputError as error:
        raise InputError(str(error)) from None  # a field is not one of the study's settings


class _Naming:
    """The network's names, and those of what the edits have added so far."""

    def __init__(self, network: Network, given: Sequence[Any]) -> None:
        self._network, self._names = network, Names(network)
        parts = (network.branches, network.units, network.injections, network.inactive)
        self._taken = pd.concat([part[["table", "number"]] for part in parts if len(part)])
        self._added: dict[str, str] = {}  # labels, by their own spelling and by name
        self._pinned = [str(edit.get("label")) for edit in given if isinstance(edit, Mapping)]

    def split(self, value: Any) -> list[Any]:
        if isinstance(value, str) and value not in self._names and folded(value) not in self._added:
            return [part for part in map(str.strip, re.split("[,;+]", value)) if part]
        return value.tolist() if hasattr(value, "__array__") and value.ndim else listed(value)

    def label(self, text: Any) -> str:
        if not isinstance(text, str):
            raise InputError(f"an element is text such as 'line 2', not {quoted(text)}.")
        spelling = folded(text)
        if spelling in GROUPS:
            return spelling
        return self._added.get(spelling) or self._names.any_label(text)

    def buses(self, value: Any) -> str:
        is_number = isinstance(value, Integral) and not isinstance(value, bool)
        if is_number or (isinstance(value, str) and value.strip().isdigit()):
            value = f"bus {quoted(int(value)) if is_number else value.strip()}"
        return self.label(value)

    def bus(self, value: Any) -> int:
        if isinstance(value, bool) or not isinstance(value, Integral | str):
            raise InputError(f"a bus is its number or its name, not {quoted(value)}.")
        table, _, number = (label := self.buses(value)).partition(" ")
        if table != "bus":
            raise InputError(f"{label} is not a bus.")
        return int(number)

    def add(self, action: EditAction, label: Any, name: str) -> str:
        """A label once given is kept, so that taking one edit away renames nothing."""
        conventions = self._network.conventions
        table = conventions.branch_table if action.table == "line" else action.table
        pattern = re.compile(rf"{table} (0|[1-9]\d{{0,11}})")
        taken = set(self._taken["number"][self._taken["table"] == table].tolist())
        taken |= {int(found[1]) for own in self._added if (found := pattern.fullmatch(own))}
        if label is None:
            pinned = (int(found[1]) for own in self._pinned if (found := pattern.fullmatch(own)))
            label = f"{table} {max([*taken, *pinned, -conventions.source_is_net]) + 1}"
        elif not (found := pattern.fullmatch(str(label))):
            raise InputError(f"its label must be like '{table} 9', not {quoted(label)}.")
        elif int(found[1]) in taken:
            raise InputError(f"the network already has {label}.")
        if name and (name in self._names or folded(name) in self._added):
            raise InputError(f"the name {quoted(name)} is taken.")
        self._added |= {folded(spelling): label for spelling in (name, label) if spelling}
        return str(label)
