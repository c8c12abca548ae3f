"""Any one number of a study, by a name such as `load_scale` or `storage 0: max_p_mw`."""

import re
from numbers import Real
from typing import Any

from ..errors import InputError, did_you_mean
from ..setting_rules import Setting, quoted
from ..settings import SETTINGS
from .edits.actions import EDIT_ACTIONS, Edit
from .edits.reading import read_edits
from .edits.wording import subject
from .generators.fields import GENERATOR_FIELDS
from .generators.units import Overrides
from .names import folded
from .parts import Parts

_APPENDED = {
    **dict.fromkeys(("rating_mva", "rating_scale"), "set_rating"),
    **dict.fromkeys(("min_vm_pu", "max_vm_pu"), "set_voltage_limits"),
}
# Of each pair, only one may be given.
_EXCLUDES = {"rating_mva": "rating_scale", "ramp_mw": "ramp_mw_per_min"}
_EXCLUDES |= {other: one for one, other in _EXCLUDES.items()}
_FORMS = "a setting, or as in 'gen 1: cp1', 'line 2: rating_mva' and 'edit 1: max_p_mw'"


def swept_name(name: str, number: str, value: Any) -> str:
    return f"{name}, {number} {value:g}" if isinstance(value, Real) else name


def with_number(parts: Parts, number: str, value: Any) -> dict[str, Any]:
    """The changes for `Study.replace` that give the number this value."""
    element, _, key = (text.strip() for text in str(number).rpartition(":"))
    if not element:
        if key not in SETTINGS or not _is_number(SETTINGS[key]):
            hint = did_you_mean(key, [name for name in SETTINGS if _is_number(SETTINGS[name])])
            raise InputError(f"{quoted(number)} is not a number to sweep. Name {_FORMS}.{hint}")
        return {key: value}
    edits = list(parts.network.edits)
    if (position := _position(parts, element, key)) is not None:
        edits[position] = _with(edits[position], key, value)
        return {"edits": edits}
    if key in _APPENDED:
        return {"edits": [*edits, {"action": _APPENDED[key], "element": element, key: value}]}
    if key not in GENERATOR_FIELDS:
        hint = did_you_mean(key, [*GENERATOR_FIELDS, *_APPENDED])
        raise InputError(f"{element[:60]} has no number {quoted(key)}.{hint}")
    label = parts.context.names.label(element)
    overrides: Overrides = {label: _with(parts.overrides.get(label, {}), key, value)}
    return {"generators": parts.overrides | overrides}


def _position(parts: Parts, element: str, key: str) -> int | None:
    """Of the edit that is named, or else the last that gives the element this number."""
    edits = parts.network.edits
    fitting = [n for n, edit in enumerate(edits) if _takes(edit, key)]
    if found := re.fullmatch(r"edit (\d{1,9})", folded(element)):
        if int(found[1]) - 1 not in fitting:
            raise InputError(f"The study has no {found[0]} with a number {quoted(key)}.")
        return int(found[1]) - 1
    if key in _APPENDED:
        probe = {"action": _APPENDED[key], "element": element}
        element = subject(read_edits([probe], parts.context.network)[-1])
    elif element in parts.context.names:
        element = parts.context.names.any_label(element)
        if key in parts.overrides.get(element, {}):  # which would overrule the edit's
            return None
    own = [n for n in fitting if subject(edits[n]) == element and "vn_kv" not in edits[n]]
    return own[-1] if own else None


def _takes(edit: Edit, key: str) -> bool:
    fields = EDIT_ACTIONS[edit["action"]].fields
    return key in fields and _is_number(fields[key])


def _is_number(setting: Setting) -> bool:
    return setting.kind in (int, float)


def _with(values: dict[str, Any], key: str, value: Any) -> dict[str, Any]:
    return {k: v for k, v in values.items() if k != _EXCLUDES.get(key)} | {key: value}
