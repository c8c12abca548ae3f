"""Families of studies that differ in one thing."""

import numpy as np

from proxal_studio import SETTINGS, InputError, Study

LINK = "ctgs_link_constr_type"
EXACT_FORMS = {
    "preventive": "preventive_equality",
    "corrective": "corrective_inequality",
    "frequency": "frequency_equality",
}
PENALTIES = ("theta_t", "theta_c", "weight_constr_infeas", "weight_ctgs", "weight_freq_ctrl")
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


def penalties_in(study: Study) -> list[str]:
    return [name for name in PENALTIES if SETTINGS[name].applies(study.settings)]


def sweep(study: Study, name: str, first: object, last: object, steps: object) -> list[Study]:
    """With the setting at values evenly spaced on a logarithmic scale."""
    ends = [SETTINGS[name].validate(end) for end in (first, last) if end is not None]
    if len(set(ends)) < 2 or min(ends) <= 0:
        raise InputError("A sweep needs two different ends, both above zero.")
    if not isinstance(steps, int) or not 2 <= steps <= MOST_STEPS:
        raise InputError(f"A sweep takes from 2 to {MOST_STEPS} runs.")
    values = [float(f"{value:.4g}") for value in np.geomspace(ends[0], ends[1], steps)]
    return [study.replace(name=f"{study.name}, {name} {v:g}", **{name: v}) for v in values]
