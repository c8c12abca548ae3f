"""Weights and prices so low that limits are violated merely to save money."""

from collections.abc import Iterator

import numpy as np

from ..inputs.parts import Parts
from ..inputs.recommended import fitting_weight, marginal_cost, weighed_mw
from .balance import is_priced
from .finding import CheckFinding, mw

# Ten times what a fitting weight lets go.
_TOO_LARGE_A_SHARE = 0.1


def weight_findings(parts: Parts) -> Iterator[CheckFinding]:
    yield from _squared_weights(parts)
    yield from _violation_prices(parts)


def _squared_weights(parts: Parts) -> Iterator[CheckFinding]:
    settings = parts.settings
    has_ramps = parts.window.count > 1 or parts.units["initial_p_mw"].notna().any()
    for name, what, is_used in (
        ("weight_constr_infeas", "each bus's balance", settings["allow_constr_infeas"]),
        ("theta_t", "a ramp that binds", has_ramps and is_priced(parts, "theta_t")),
        ("theta_c", "a link that binds", parts.studied and is_priced(parts, "theta_c")),
    ):
        if not is_used:
            continue
        problem = parts.base_problem
        gives = marginal_cost(problem) / (2 * settings[name])
        if gives > _TOO_LARGE_A_SHARE * weighed_mw(problem, name):
            yield CheckFinding(
                "warning",
                "weights",
                f"{name} = {settings[name]:g} is far too low for the prices: {what} may be "
                f"violated by about {mw(gives)}, merely to save money. "
                f"{name} = {fitting_weight(problem, name):g} fits them.",
            )


def _violation_prices(parts: Parts) -> Iterator[CheckFinding]:
    """Spilling saves no generation cost, and a voltage's price is in another unit."""
    settings = parts.settings
    for name, what, is_used in (
        ("unserved_price", "load may be shed", True),
        ("overload_price", "branches may be overloaded", settings["allow_line_limits"]),
    ):
        if not (is_used and settings[name]):
            continue
        lowest = settings[name] if np.isscalar(settings[name]) else settings[name][0][1]
        marginal = marginal_cost(parts.base_problem) / parts.window.hours
        if lowest < marginal:
            yield CheckFinding(
                "warning",
                "weights",
                f"{name} starts at {lowest:g}, below the marginal cost of about {marginal:.3g} a "
                f"MWh at the peak, so {what} merely to save money.",
            )
