"""Widgets made from the declared settings."""

import re
import tomllib
from collections.abc import Iterable
from typing import Any

import panel as pn
from markupsafe import Markup

from proxal_studio import SETTINGS

from ..state.page_session import PageSession
from ..state.store import Store
from ..style import markup
from ..widgets import controls
from .base import View

WINDOW = ("first_period", "start_time")  # folded, to keep all three inputs on one screen
AFTER_AN_OUTAGE = (
    "corr_scale", "theta_c", "droop", "weight_freq_ctrl", "max_frequency_deviation_hz",
    "slack_covers_losses", "emergency_rating_scale", "stated_emergency_ratings", "weight_ctgs",
    "screening", "decomp_ctgs", "rho_c",
)  # fmt: skip
OF_PROFILES = (
    "first_period", "start_time", "date_order", "decimal_mark", "time_label", "switch_on_profiled",
)  # fmt: skip
# Headings, by the setting that they stand above.
GROUPS = {
    "unserved_price": (
        "Priced violations",
        "With prices, a study ends with a dispatch and a list of what it could not secure. Type "
        "one price, or rising [width, price] blocks: [10, 500], [inf, 2000].",
    ),
}
SWITCH = {"Automatic": None, "On": True, "Off": False}


def equation(form: Any) -> Markup:
    """A form's equation, in which `_x` is a subscript and `;` starts a line, and its sentence."""
    text = form.equation.replace("-", "\N{MINUS SIGN}").replace("<=", "≤")
    text = re.sub(r"_(\S+?)(?=[ ,;]|$)", r"<sub>\1</sub>", text)
    text = re.sub(r"(?<![a-z])([a-zθω\N{GREEK SMALL LETTER ALPHA}])(?![a-z])", r"<i>\1</i>", text)
    lines = Markup(text.replace("; ", "<br>"))
    return Markup('<div class="equation">{}</div>').format(lines) + markup.note(form.sentence)


def settings_in(section: str) -> list[str]:
    return [name for name, setting in SETTINGS.items() if setting.section == section]


def fault_at(store: Store, *places: str) -> str:
    fault = store.fault
    return markup.notice(fault.text) if fault is not None and fault.place in places else ""


def typed_number(text: str) -> float | int | str | None:
    """The number, None for nothing, or the text itself for the study to refuse in its words."""
    try:
        number = float(text)
    except ValueError:
        return text.strip() or None
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def typed_price(text: str) -> Any:
    """A number, or blocks as in a study file, whose outer brackets may be left out."""
    if not text.lstrip().startswith("["):
        return typed_number(text)
    try:
        blocks = tomllib.loads(f"blocks = [{text}]")["blocks"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.strip()
    bracketed = len(blocks) == 1 and all(isinstance(block, list) for block in blocks[0])
    return blocks[0] if bracketed else blocks


class Field:
    """One setting: its widget, and under it the equation or what is wrong with the value."""

    def __init__(self, store: Store, name: str) -> None:
        self._store, self._setting = store, SETTINGS[name]
        self._control, self._below = self._widget(), controls.Text()
        self.parts = [self._control, self._below]
        if isinstance(self._control, pn.widgets.Checkbox):  # which has no place for help
            icon = pn.widgets.TooltipIcon(value=self._help(), margin=0, styles={"zoom": "0.78"})
            self.parts[0] = controls.bar(self._control, icon, gap=0)
        controls.on_input(self._control, self._edited)

    def _help(self) -> str:
        setting = self._setting
        unset = f" Unless set: {setting.unset}." if setting.unset else ""
        return f"{setting.help}{unset} In a study file: {setting.name}."

    def _widget(self) -> Any:
        setting = self._setting
        label = f"{setting.label} ({setting.unit})" if setting.unit else setting.label
        if setting.kind is bool and setting.default is not None:
            return controls.widget(
                pn.widgets.Checkbox, label=label, sizing_mode=None, align="center"
            )
        common = {"label": label, "description": self._help()}
        if setting.kind is bool:
            return controls.widget(pn.widgets.Select, options=SWITCH, **common)
        if setting.choices:
            titles = {choice: form.title for choice, form in setting.forms.items()}
            options = {titles.get(choice, choice): choice for choice in setting.choices}
            return controls.widget(pn.widgets.Select, options=options, **common)
        return controls.widget(pn.widgets.TextInput, placeholder=setting.unset, **common)

    def _edited(self, value: Any) -> None:
        if self._setting.blocks:
            value = typed_price(value)
        elif isinstance(self._control, pn.widgets.TextInput):
            value = (value.strip() or None) if self._setting.kind is str else typed_number(value)
        self._store.edit(**{self._setting.name: value})

    def redraw(self, offered: bool) -> None:
        setting, value = self._setting, self._store.settings[self._setting.name]
        fault = fault_at(self._store, setting.name)
        shown = bool(fault) or (offered and setting.applies(self._store.settings))
        form = equation(setting.forms[value]) if setting.forms else ""
        if isinstance(self._control, pn.widgets.TextInput):
            value = markup.typed_text(value)
        controls.put(self._control, value=value)
        self.parts[0].visible = shown
        self._below.write(markup.join([fault, form]) if shown else "")


class Fields(View):
    """Some settings. The advanced ones are folded away, and made only when unfolded."""

    follows = ("study", "pending", "fault")
    hugs_content = True

    def __init__(self, session: PageSession, names: Iterable[str]) -> None:
        super().__init__(session)
        self._names = list(names)
        self._fields: dict[str, Field] = {}

    def _build(self) -> Any:
        self._folded = [name for name in self._names if SETTINGS[name].advanced or name in WINDOW]
        self._fold = controls.widget(
            pn.widgets.Toggle, label="Advanced", css_classes=["fold"], visible=bool(self._folded)
        )
        self._fold.param.watch(self._changed, "value")
        self._advanced = controls.stack(visible=False)
        plain = [name for name in self._names if name not in self._folded]
        return controls.stack(*self._made(plain), self._fold, self._advanced)

    def _made(self, names: list[str]) -> list[Any]:
        self._fields |= {name: Field(self._store, name) for name in names}
        parts = []
        for name in names:
            if name in GROUPS:
                title, about = GROUPS[name]
                parts.append(controls.Text(markup.heading(title) + markup.note(about)))
            parts += self._fields[name].parts
        return parts

    def _redraw(self) -> None:
        if fault_at(self._store, *self._folded):
            self._fold.value = True
        if self._fold.value and not len(self._advanced):
            self._advanced.objects = self._made(self._folded)
        self._advanced.visible = self._fold.value
        for name, field in self._fields.items():
            field.redraw(self._offers(name))

    def _offers(self, name: str) -> bool:
        """Beyond a setting's own condition, which sees only other settings."""
        inputs = self._store.study.inputs | self._store.pending
        if name in AFTER_AN_OUTAGE:
            return bool(self._store.study.contingencies)
        if name.startswith("n1_"):
            return asks_for_n_1(inputs["contingencies"])
        if name == "splitting_outages":
            return bool(self._store.study.outages["splits"].any())
        if name in OF_PROFILES:
            series = (
                inputs.get("profiles") is not None or not self._store.study.network.profiles.empty
            )
            return series or self._store.settings[name] != SETTINGS[name].default
        return True


def asks_for_n_1(contingencies: Any) -> bool:
    return "n-1" in (contingencies if isinstance(contingencies, list) else [contingencies])
