"""Next steps that put a price on violations, or raise one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..inputs.recommended import fitting_weight
from ..solver.data.problem import Problem
from ..solver.model.merit_order import finite_range, system_price
from .solved import Solved

Proposal = tuple[str, str, dict[str, Any]]

# By kind of limit: the setting that prices it, and what that is called.
_PRICES = {
    "unserved": ("unserved_price", "unserved load"),
    "spill": ("spill_price", "spilt generation"),
    "flow": ("overload_price", "overloads"),
    "voltage": ("voltage_price", "voltage violations"),
}


def set_prices(solved: Solved, **also: Any) -> Iterator[Proposal]:
    """For each limit that is hard, or hard beyond its last block."""
    problem, changes = solved.problem, {}
    for name, price in _fitting_prices(problem).items():
        if getattr(problem.violation_prices, name.removesuffix("_price")).reach < np.inf:
            given = solved.parts.settings[name]
            changes[name] = max(price, given[-1][1]) if given else price
    if not solved.parts.settings["allow_line_limits"]:
        changes.pop("overload_price", None)
    if changes and schedule_is_reachable(problem):
        reason = (
            "That gives a dispatch, with a ranked list of what cannot be secured and its cost. "
            "The prices are far above the study's own costs."
        )
        yield "Price the violations", reason, changes | also


def _fitting_prices(problem: Problem) -> dict[str, float]:
    """Shedding load is the last resort. 0.01 pu weighs as a tenth of a bus's load in overload."""
    costs, most = problem.costs, finite_range(problem)[1].max(axis=0)
    marginal = np.r_[costs.linear[0] + 2 * costs.quadratic[0] * most, costs.segment_slope]
    per_unit = max(100 * system_price(problem), 10 * abs(marginal).max(initial=0))
    unserved = per_unit / (problem.base_mva * problem.period_hours)
    load = abs(problem.demand.power.real)
    load_mw = problem.base_mva * load[load > 0].mean() if load.any() else 1.0
    prices = {
        "unserved_price": unserved,
        "spill_price": unserved / 5,
        "overload_price": unserved / 2,
        "voltage_price": unserved / 2 * 10 * load_mw,
    }
    return {name: float(f"{price:.1g}") for name, price in prices.items()}


def raise_prices(solved: Solved, kinds: set[str]) -> Iterator[Proposal]:
    settings = solved.parts.settings
    reason = "Violations that only save money then shrink; those that are forced remain."
    for kind, (name, what) in _PRICES.items():
        if kind in kinds and (given := settings[name]):
            if isinstance(given, float):
                yield f"Raise the price of {what} to {10 * given:,.10g}", reason, {name: 10 * given}
            else:
                blocks = [[width, 10 * price] for width, price in given]
                yield f"Raise the prices of {what} tenfold", reason, {name: blocks}
    squared = {"p_balance", "q_balance", *["flow"] * (not settings["overload_price"])}
    for name, what, softened in (
        ("weight_constr_infeas", "violation weight", squared),
        ("theta_t", "ramp penalty", {"ramp"}),
        ("theta_c", "link penalty", {"link"}),
    ):
        if kinds & softened and (weight := settings[name]):
            yield f"Raise the {what} to {100 * weight:g}", reason, {name: 100 * weight}


def soften(solved: Solved) -> Iterator[Proposal]:
    settings = solved.parts.settings
    if not settings["allow_constr_infeas"] and schedule_is_reachable(solved.problem):
        reason = (
            "Balances and flow limits may then be violated, at a cost that grows as the square."
        )
        weight = max(settings["weight_constr_infeas"], fitting_weight(solved.problem))
        changes = {"allow_constr_infeas": True, "weight_constr_infeas": weight}
        yield "Soften the limits", reason, changes


def schedule_is_reachable(problem: Problem) -> bool:
    """Whether ramps and stores can keep to their own bounds, whatever the network does."""
    units, stores, slack = problem.units, problem.storage, 1e-9
    low, high = units.p_initial, units.p_initial
    for p_min, p_max, ramped in zip(units.p_min, units.p_max, problem.ramped, strict=True):
        ramp = np.where(ramped, units.ramp, np.inf)
        low, high = np.fmax(p_min, low - ramp), np.fmin(p_max, high + ramp)
        if (low > high + slack).any():
            return False
    charged = np.maximum(-units.p_min[:, stores.unit], 0).sum(axis=0) * stores.charge_efficiency
    fullest = stores.energy_initial + problem.period_hours * charged
    return not (stores.energy_final > fullest + slack).any()
