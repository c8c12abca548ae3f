"""The forms of the ramps and links, and the weights of their penalties."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints

RAMP_FORMS = ("inequality", "equality", "penalty")
LINK_FORMS = (
    "preventive_equality",
    "preventive_penalty",
    "corrective_inequality",
    "corrective_equality",
    "corrective_penalty",
    "frequency_equality",
    "frequency_penalty",
)


@dataclass(frozen=True)
class Formulation:
    """The forms and weights. Weights and thetas are per MW squared, as users give them."""

    ramp_form: str = "penalty"
    link_form: str = "frequency_penalty"
    theta_t: float | None = None
    theta_c: float | None = None
    allow_constr_infeas: bool = False
    weight_constr_infeas: float = 1.0
    weight_ctgs: float = 1.0
    weight_freq_ctrl: float = 1.0
    omega_max: float = 1.0
    hold_voltages: bool = False
    droop_saturation: bool = False

    @property
    def link_theta(self) -> float | None:
        """The weight on a link's z, or None where links are hard."""
        return self.theta_c if self.link_form.endswith("penalty") else None

    @property
    def has_switching_rules(self) -> bool:
        """Whether a contingency state follows one rule or another, as its units reach limits."""
        return self.hold_voltages or (self.droop_saturation and self.link_mode == "frequency")

    def state_weight(self, state: Ints) -> Floats:
        """What multiplies the cost of a violation in each state."""
        return np.where(state > 0, self.weight_ctgs, 1.0)

    @property
    def link_mode(self) -> str:
        """`preventive`, `corrective` or `frequency`."""
        return self.link_form.split("_")[0]
