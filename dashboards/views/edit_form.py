"""The form for one edit of the grid, made from the declared actions."""

from typing import Any

import panel as pn

from proxal_studio import EDIT_ACTIONS

from ..style import markup
from ..widgets import controls
from .fields import typed_number


class EditForm:
    def __init__(self) -> None:
        titles = {action.title: name for name, action in EDIT_ACTIONS.items()}
        self._action = controls.widget(pn.widgets.Select, label="Edit", options=titles)
        controls.on_input(self._action, lambda action: self.show({"action": action}))
        self._help, self._plain = controls.Text(), controls.stack()
        self._fold = controls.widget(pn.widgets.Toggle, label="More values", css_classes=["fold"])
        self._folded = controls.stack(visible=False)
        controls.on_input(self._fold, lambda shown: self._folded.param.update(visible=shown))
        self.layout = controls.stack(
            self._action, self._help, self._plain, self._fold, self._folded
        )
        self.show({"action": self._action.value})

    def show(self, edit: dict[str, Any]) -> None:
        action = EDIT_ACTIONS[edit["action"]]
        self._label = edit.get("label")
        controls.put(self._action, value=edit["action"])
        self._help.write(markup.note(action.help))
        self._fields = {
            key: controls.widget(
                pn.widgets.TextInput,
                label=f"{field.label} ({field.unit})" if field.unit else field.label,
                placeholder=field.unset or markup.typed_text(field.default),
                description=f"{field.help} In a study file: {key}.",
                value=_text(edit.get(key)),
            )
            for key, field in action.fields.items()
        }
        for holder, folded in ((self._plain, False), (self._folded, True)):
            own = [
                box for key, box in self._fields.items() if action.fields[key].advanced == folded
            ]
            holder.objects = [controls.bar(*own[n : n + 2], gap=6) for n in range(0, len(own), 2)]
        self._fold.visible = bool(len(self._folded))

    def edit(self) -> dict[str, Any]:
        fields = EDIT_ACTIONS[self._action.value].fields
        values = {
            key: box.value.strip() if fields[key].kind is str else typed_number(box.value)
            for key, box in self._fields.items()
            if box.value.strip()
        }
        return {"action": self._action.value, **values, "label": self._label}

    def point_at(self, bus: int, element: str | None) -> None:
        """Fills in what was clicked: the element if the action takes one, or the nearest bus."""
        fields = self._fields
        if "from_bus" in fields:
            first = fields["to_bus"].value or not fields["from_bus"].value
            fields["to_bus"].value = "" if first else str(bus)
            fields["from_bus"].value = str(bus) if first else fields["from_bus"].value
        elif "bus" in fields:
            fields["bus"].value = str(bus)
        elif "min_vm_pu" in fields:
            fields["element"].value = f"bus {bus}"
        elif element is not None:
            fields["element"].value = element


def _text(value: Any) -> str:
    return ", ".join(value) if isinstance(value, list) else markup.typed_text(value)
