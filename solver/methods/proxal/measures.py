"""What is known of an iterate once the blocks have answered and the schedule is agreed."""

from dataclasses import dataclass

from ...data.problem import Floats


@dataclass(frozen=True)
class Measures:
    """Residuals are maxima in per unit, and costs are in currency."""

    p: Floats  # (T, G), of the base cases
    omega: Floats
    charge: Floats
    energy: Floats
    generation_cost: float
    lagrangian: float
    hidden_cost: float  # what closing the links' residuals would add, to first order
    network: float
    ramp_penalised: float
    ramp_true: float
    contingency_penalised: float
    contingency_true: float
    dual: float
    ramp_give: float  # the largest z, or the share of the cost that all hide if that is worse
    contingency_give: float
    error: float  # the worst of what must come within the tolerance
    excess: Floats  # of each of the gauge's rows
