"""The settings that suit an operator's study, and squared weights that suit its prices."""

import math
from typing import Any

import numpy as np

from ..solver.data.problem import Problem
from ..solver.model.merit_order import system_price
from .parts import Parts

# At a fitting weight, a limit is violated by at most this share merely to save money.
_FITTING_SHARE = 0.01
_FOR_ANY_NETWORK = {
    "hold_voltages": True,
    "droop_saturation": True,
    "default_max_loading_percent": 100.0,
    "default_min_vm_pu": 0.9,
    "default_max_vm_pu": 1.1,
}
_WEIGHT = "weight_constr_infeas"


def recommended_settings(parts: Parts) -> dict[str, Any]:
    return {**_FOR_ANY_NETWORK, _WEIGHT: fitting_weight(parts.base_problem)}


def is_recommended(parts: Parts, name: str) -> bool:
    """Whether a setting has the value with which a new study starts."""
    values = recommended_settings(parts) if name == _WEIGHT else _FOR_ANY_NETWORK
    return name in values and values[name] == parts.settings[name]


def fitting_weight(problem: Problem, setting: str = _WEIGHT) -> float:
    """A power of ten for `weight_constr_infeas`, `theta_t` or `theta_c`."""
    weight = marginal_cost(problem) / (2 * _FITTING_SHARE * weighed_mw(problem, setting))
    return 10.0 ** min(math.ceil(math.log10(weight)), 15)


def marginal_cost(problem: Problem) -> float:
    """Roughly, of one MW for one period at the peak. Over twice a weight, it is the violation."""
    return system_price(problem) / problem.base_mva


def weighed_mw(problem: Problem, setting: str) -> float:
    """The typical size of what the weight guards: a bus's load, a ramp, or a unit's output."""
    units, load = problem.units, abs(problem.demand.power.real)
    moves = (units.p_max > units.p_min).any(axis=0)
    size = load.sum(axis=1).mean() / max(moves.sum(), 1) if "theta" in setting else load.mean()
    ramps = units.ramp[moves & np.isfinite(units.ramp) & (units.ramp > 0)]
    if setting == "theta_t" and len(ramps):
        size = min(size, ramps.mean())
    return float(problem.base_mva * size) or 1.0
