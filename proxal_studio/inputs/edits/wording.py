"""Edits in words."""

import pandas as pd

from ...errors import list_some
from ...network import Network
from .actions import EDIT_ACTIONS, Edit, listed
from .additions import battery_mwh

_SIZES = ("max_p_mw", "p_mw", "b_mvar")
_IN_THE_HEAD = (*_SIZES, "max_e_mwh", "bus", "element", "name", "like", "from_bus", "to_bus")


def subject(edit: Edit) -> str:
    """What it adds or changes."""
    if "element" in edit:
        return list_some(listed(edit["element"]), 4)
    return str(edit.get("label") or f"shunt at bus {edit['bus']}")


def describe(edit: Edit) -> str:
    """A sentence without its full stop. Values at their defaults are left out."""
    action = EDIT_ACTIONS[edit["action"]]
    details = [
        f"{field.label.lower()} {_amount(edit, key)}"
        for key, field in action.fields.items()
        if key in edit and key not in _IN_THE_HEAD and edit[key] != field.default
    ]
    if "element" in edit:
        verb = {"set_rating": "Change", "set_voltage_limits": "Limit"}.get(edit["action"])
        head = f"{verb or action.title} {subject(edit)}"
    else:
        sizes = [_amount(edit, key) for key in _SIZES if key in edit]
        if edit["action"] == "add_battery":
            sizes.append(f"{battery_mwh(edit):,.6g} MWh")
        places = {"like": "like", "bus": "at bus", "from_bus": "from bus", "to_bus": "to bus"}
        words = [action.title, *["of " + " and ".join(sizes)] * bool(sizes)]
        words += [f"{word} {edit[key]}" for key, word in places.items() if key in edit]
        words += [f"as {edit['label']}"] if "label" in edit else []
        words += [f"({edit['name']})"] if edit.get("name") else []
        head = " ".join(words)
    return f"{head}: {', '.join(details)}" if details else head


def edit_table(network: Network) -> pd.DataFrame:
    rows = [(edit["action"], subject(edit), describe(edit)) for edit in network.edits]
    index = pd.RangeIndex(1, len(rows) + 1, name="edit")
    return pd.DataFrame(rows, index, ["action", "element", "description"], object)


def _amount(edit: Edit, key: str) -> str:
    value, unit = edit[key], EDIT_ACTIONS[edit["action"]].fields[key].unit
    return (
        value if isinstance(value, str) else f"{value:,.6g} {unit.replace('cost/', 'per ')}".strip()
    )
