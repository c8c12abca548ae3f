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
        controls.on_input(self._action, self._switch)
        self._help, self._plain = controls.Text(), controls.stack()
        self._fold = controls.widget(pn.widgets.Toggle, label="More values", css_classes=["fold"])
        self._folded = controls.stack(visible=False)
        controls.on_input(self._fold, lambda shown: self._folded.param.update(visible=shown))
        self.layout = controls.stack(
            self._action, self._help, self._plain, self._fold, self._folded
        )
        self._pointed: tuple[int | None, str | None] = None, None
        self.show({"action": self._action.value})

    def _switch(self, action: str) -> None:
        self.show({"action": action})
        self.point_at(*self._pointed)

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

    def point_at(self, bus: int | None, element: str | None) -> None:
        """Fills in whichever of the two the action takes. A line's ends are filled in turn."""
        fields, self._pointed = self._fields, (bus, element)
        if "element" in fields and "min_vm_pu" not in fields:
            fields["element"].value = element or fields["element"].value
        elif bus is None:
            return
        elif "from_bus" not in fields:
            fields["bus" if "bus" in fields else "element"].value = str(bus)
        elif fields["from_bus"].value and not fields["to_bus"].value:
            fields["to_bus"].value = str(bus)
        else:
            fields["from_bus"].value, fields["to_bus"].value = str(bus), ""


def _text(value: Any) -> str:
    return ", ".join(value) if isinstance(value, list) else markup.typed_text(value)
