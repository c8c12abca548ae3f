"""A copper-plate view of a problem, for scaling its costs and for a first dispatch."""

import numpy as np

from ..data.problem import Floats, Problem

# The system price is kept above this share of the dearest unit's, so no scaled cost is enormous.
_LEAST_PRICE_SHARE = 1e-2


def total_demand(problem: Problem) -> Floats:
    """Active demand in each period, at nominal voltage."""
    parts = (problem.demand.power, problem.demand.current, problem.demand.impedance)
    return np.sum([part.real.sum(axis=1) for part in parts], axis=0)


def finite_range(problem: Problem) -> tuple[Floats, Floats]:
    """Active limits, with absent or absurdly wide ones cut to what the system could use."""
    units = problem.units
    reach = 2 * max(abs(problem.demand.power.real).sum(axis=1).max(), 1e-3)
    anchor = np.clip(0.0, units.p_min, units.p_max)
    return np.maximum(units.p_min, anchor - reach), np.minimum(units.p_max, anchor + reach)


def system_price(problem: Problem) -> float:
    """About the marginal cost of the peak demand, per unit and period; always positive."""
    return _peak_price(problem, _LEAST_PRICE_SHARE)


def cheapness(problem: Problem) -> float:
    """The marginal cost over the system price: below 1 where nearly free units meet the demand."""
    return _peak_price(problem, 0.0) / system_price(problem)


def _peak_price(problem: Problem, least_share: float) -> float:
    costs, demand = problem.costs, total_demand(problem)
    peak = int(demand.argmax())
    low, high = (side[peak] for side in finite_range(problem))
    typical = np.clip(np.clip(demand[peak], 0, None) / max(len(low), 1), low, high)
    marginal = costs.linear[0] + 2 * costs.quadratic[0] * typical
    active = costs.segment_reactive == 0
    segments = np.bincount(costs.segment_unit[active], minlength=len(low))
    slopes = np.bincount(costs.segment_unit[active], costs.segment_slope[active], len(low))
    marginal = (marginal + slopes / np.maximum(segments, 1))[high > low]
    if not marginal.any():
        return float(max(abs(costs.linear).max(initial=0), costs.quadratic.max(initial=0))) or 1.0
    order = np.argsort(marginal)
    supply = low.sum() + np.cumsum((high - low)[high > low][order])
    last = min(int(np.searchsorted(supply, demand[peak])), len(order) - 1)
    # Free units may cover the whole demand; then the cheapest one with a cost sets the scale.
    price = abs(marginal[order[last]]) or abs(marginal[marginal != 0]).min()
    return float(max(price, least_share * abs(marginal).max()))


def proportional_dispatch(problem: Problem) -> Floats:
    """(T, G): every unit at the same share of its range, so that together they meet demand."""
    low, high = finite_range(problem)
    span = (high - low).sum(axis=1)
    share = (total_demand(problem) - low.sum(axis=1)) / np.where(span > 0, span, 1)
    return low + np.clip(share, 0, 1)[:, None] * (high - low)
