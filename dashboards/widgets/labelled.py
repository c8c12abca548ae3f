"""Controls whose surroundings already say what they are, with a name for screen readers alone."""

from collections.abc import Callable
from typing import Any

from . import controls

_UNSEEN = """label {
  position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%);
}"""
_SHORT = """
:host(.solid) .bk-btn.bk-btn-default {{ font-size: 0; min-height: 24px; padding: 0 8px; }}
.bk-btn::after {{ content: "{}" / ""; font-size: 12px; }}"""


def quiet(kind: type, label: str, **options: Any) -> Any:
    made = controls.widget(kind, label=label, **options)
    made.stylesheets = [*made.stylesheets, _UNSEEN]
    return made


def row_button(verb: str, subject: str, action: Callable[[], Any]) -> Any:
    """Shows only its verb, and is named in full."""
    made = controls.button(f"{verb} {subject}", action, sizing_mode=None, align="center")
    made.stylesheets = [*made.stylesheets, _SHORT.format(verb)]
    return made
