"""Families of studies that differ in one thing."""

from typing import Any

import numpy as np

from proxal_studio import EDIT_ACTIONS, GENERATOR_FIELDS, SETTINGS, InputError, Study

from ..content.comparison import LINK

EXACT_FORMS = {
    "preventive": "preventive_equality",
    "corrective": "corrective_inequality",
    "frequency": "frequency_equality",
}
MOST_STEPS = 12


def security_modes(study: Study) -> list[Study]:
    """The study without contingencies, which sets the cost to compare with, then in each mode."""
    if not study.contingencies:
        raise InputError("The study has no contingencies to be secure against. Add some in Set up.")
    penalised = study.settings[LINK].endswith("penalty")
    return [
        study.replace(name=f"{study.name}, no contingencies", contingencies=None),
        *(
            study.replace(
                name=f"{study.name}, {mode}", **{LINK: f"{mode}_penalty" if penalised else form}
            )
            for mode, form in EXACT_FORMS.items()
        ),
    ]


def sweepable(study: Study) -> dict[str, dict[str, str]]:
    """The numbers for `Study.sweep`, by group and title. A leading colon wants an element."""
    edits = zip(study.edits.itertuples(), study.inputs["edits"], strict=True)
    settings = [s for s in SETTINGS.values() if s.kind is float and s.applies(study.settings)]
    limits = [EDIT_ACTIONS[action].fields for action in ("set_rating", "set_voltage_limits")]
    groups = {
        "Edits": {
            f"{row.Index}. {row.element}: {_title(field)}": edit.get("label", f"edit {row.Index}")
            + f": {key}"
            for row, edit in edits
            for key, field in EDIT_ACTIONS[edit["action"]].fields.items()
            if field.kind is float and key != "vn_kv"
        },
        "Settings": {
            _title(s): s.name for s in sorted(settings, key=lambda s: s.name != "load_scale")
        },
        "Of a branch or a bus": {
            _title(field): f": {key}"
            for fields in limits
            for key, field in fields.items()
            if field.kind is float and key != "vn_kv"
        },
        "Of a generator": {
            f"Generator's {_title(field)}": f": {key}" for key, field in GENERATOR_FIELDS.items()
        },
    }
    return {group: numbers for group, numbers in groups.items() if numbers}


def _title(setting: Any) -> str:
    return f"{setting.label} ({setting.unit})" if setting.unit else str(setting.label)


def sweep(
    study: Study, number: str, first: Any, last: Any, steps: Any, logarithmic: bool
) -> list[Study]:
    if number.startswith(":"):
        raise InputError("Name the element whose number is to be swept.")
    ends = [end for end in (first, last) if isinstance(end, int | float) and np.isfinite(end)]
    if len(set(ends)) < 2:
        raise InputError("A sweep needs two different numbers, From and To.")
    if logarithmic and min(ends) <= 0:
        raise InputError("A logarithmic sweep needs both ends above zero.")
    if not isinstance(steps, int) or not 2 <= steps <= MOST_STEPS:
        raise InputError(f"A sweep takes from 2 to {MOST_STEPS} runs.")
    values = (np.geomspace if logarithmic else np.linspace)(first, last, steps)
    return study.sweep(number, [float(f"{value:.{4 if logarithmic else 6}g}") for value in values])
