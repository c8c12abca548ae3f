"""The page docs/settings.md, written from the declarations. Run this module to print it."""

import sys
from collections.abc import Iterable

from ..setting_rules import Setting
from ..settings import SECTIONS, SETTINGS
from .controls.fields import CONTROL_FIELDS
from .edits.actions import EDIT_ACTIONS
from .generators.fields import GENERATOR_FIELDS, IN_SERVICE

_INTRODUCTION = """\
# Settings

<!-- Written by `python -m proxal_studio.inputs.reference`. Edit proxal_studio/settings.py. -->

Each setting is a keyword of `Study(...)` and a key of the study file, under the section shown.
`None` in Python restores the default. [Inputs](inputs.md) covers the study file itself, and
[the formulation](formulation.md) the symbols.
"""
_GENERATORS = """\
## `[generators]`

Values for one generator, storage unit or controllable load, in that element's own sign convention.
Each defaults to what the network states.
"""
_CONTROLS = """\
## `[controls."trafo 0"]`

Values for one tap changer, phase shifter or shunt. [Taps and shunts](taps.md) shows them at work.
"""
_EDITS = """\
## `[[edits]]`

The keys of each `action`. [What if](what-if.md#edits) shows them at work.
"""


def settings_page() -> str:
    parts = [_INTRODUCTION]
    for section in SECTIONS:
        settings = [setting for setting in SETTINGS.values() if setting.section == section]
        rows = ([f"`{s.name}`", _default(s), _values(s), _meaning(s)] for s in settings)
        parts += [
            f"## `[{section}]`\n",
            markdown_table(["Setting", "Default", "Values", "Meaning"], rows),
        ]
        for setting in (setting for setting in settings if setting.forms):
            forms = setting.forms.items()
            rows = ([f"`{str(k).lower()}`", f"`{f.equation}`", f.sentence] for k, f in forms)
            parts += [
                f"### `{setting.name}`\n",
                markdown_table(["Form", "Equation", "Meaning"], rows),
            ]
    rows = ([f"`{f.name}`", _values(f), f.help] for f in (*GENERATOR_FIELDS.values(), IN_SERVICE))
    parts += [_GENERATORS, markdown_table(["Key", "Values", "Meaning"], rows)]
    rows = ([f"`{f.name}`", _values(f), f.help] for f in CONTROL_FIELDS.values())
    parts += [_CONTROLS, markdown_table(["Key", "Values", "Meaning"], rows), _EDITS]
    for name, action in EDIT_ACTIONS.items():
        rows = (
            [f"`{key}`", "required" if key in action.required else _default(f), _values(f), f.help]
            for key, f in action.fields.items()
        )
        table = markdown_table(["Key", "Default", "Values", "Meaning"], rows)
        parts += [f"### `{name}`\n", f"{action.help}\n", table]
    return "\n".join(parts)


def _default(setting: Setting) -> str:
    value = setting.default
    if value is None:
        return f"unset: {setting.unset}"
    if isinstance(value, str):
        return f'`"{value}"`'
    return f"`{str(value).lower()}`" if isinstance(value, bool) else f"`{value:g}`"


def _values(setting: Setting) -> str:
    allowed = "a form below" if setting.forms and setting.choices else setting.allowed
    return f"{allowed} ({setting.unit})" if setting.unit else allowed


def _meaning(setting: Setting) -> str:
    return f"{setting.help} Applies when {setting.when}." if setting.when else setting.help


def markdown_table(titles: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [titles, ["---"] * len(titles), *rows])


if __name__ == "__main__":
    sys.stdout.buffer.write(settings_page().encode())
