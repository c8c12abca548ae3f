"""Why a unit is not where its plan, or the power available to it, would have it.

Each limit that binds makes power worth more at some units than at others. The cause of a move is
the limit that favours it most, against the units that move the other way.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..labels import labelled
from ..solver.data.problem import Bools, Floats, Ints
from ..solver.data.solution import Prices
from ..solver.data.sparse import ByState
from ..solver.model.merit_order import system_price
from .limits import element_names
from .prices import NEGLIGIBLE
from .solved import Solved

_LEAST_PULL = 0.02  # of the system price
_LIMITS_PER_PERIOD = 12  # of each kind, the dearest
_ROWS_AT_ONCE = 64
# Links and nodal prices include what the limits explain, so they count only where none does.
_LINK_WEIGHT, _PRICE_WEIGHT = 0.3, 0.1


class _Pull(NamedTuple):
    period: int
    worth: Floats  # (G,): what it adds to the worth of each unit's power
    cause: str
    element: str = ""
    state: int = -1


def move_causes(solved: Solved, moves: Floats, forced: Bools, otherwise: str) -> dict[str, Any]:
    """The columns cause, element and contingency, for each of the (T, G) `moves` that is not 0.

    `forced` is where a unit's own limits leave it no choice.
    """
    problem, prices, (period, unit) = solved.problem, solved.prices, np.nonzero(moves)
    cause = np.full(len(unit), otherwise if prices else "unknown", object)
    element, state = np.full(len(unit), "", object), np.full(len(unit), -1)
    if len(problem.capability):
        on_curve = problem.capability.slope_reached(solved.point.p[:, 0], solved.point.q[:, 0])
        cause[on_curve[period, unit] != 0] = "capability"
    if prices and len(unit):
        best, first = np.full(len(unit), _LEAST_PULL * system_price(problem)), _firsts(moves)
        against = _counterparts(solved, moves)
        for pull in _pulls(solved, prices, np.asarray((moves * ~forced).any(axis=1))):
            rows = np.arange(first[pull.period], first[pull.period + 1])
            up, (for_up, for_down) = moves[pull.period, unit[rows]] > 0, against[:, pull.period]
            own = pull.worth[unit[rows]]
            size = np.where(up, own - for_up @ pull.worth, for_down @ pull.worth - own)
            rows, size = rows[size > best[rows]], size[size > best[rows]]
            best[rows], cause[rows], element[rows], state[rows] = size, *pull[2:]
    bound, is_on = forced[period, unit], problem.committed[period, unit]
    cause[bound] = np.where(is_on[bound], "own limits", "out of service")
    element[bound], state[bound] = "", -1
    return {"cause": cause, "element": element, "contingency": labelled(solved.state_names, state)}


def _firsts(moves: Floats) -> Ints:
    return np.r_[0, np.cumsum(np.count_nonzero(moves, axis=1))]


def _counterparts(solved: Solved, moves: Floats) -> Floats:
    """(2, T, G): the weights of the units that make way for a move up, then for one down.

    Where none moves the other way, they are those with room to, or else the movers themselves.
    """
    units, p = solved.problem.units, solved.point.p[:, 0]
    is_marginal = (np.minimum(p - units.p_min, units.p_max - p) > 1e-3) & (moves == 0)
    weights = np.maximum([-moves, moves], 0)
    for instead in (is_marginal, abs(moves)):
        weights = np.where(weights.any(axis=2, keepdims=True), weights, instead)
    return weights / np.maximum(weights.sum(axis=2, keepdims=True), 1e-300)


def _pulls(solved: Solved, prices: Prices, wanted: Bools) -> Iterator[_Pull]:
    problem = solved.problem
    yield from _network_pulls(solved, prices, wanted)
    link = prices.link
    for row in np.flatnonzero(wanted[link.period]):
        worth = _LINK_WEIGHT * link.values[row]
        yield _Pull(link.period[row], worth, "reserve", "", link.state[row])
    for period in np.flatnonzero(wanted).tolist():
        ramps = prices.ramp[period + 1 : period + 2].sum(axis=0) - prices.ramp[period]
        yield _Pull(period, ramps, "ramp")
        nodal = prices.p_balance[period, 0][problem.units.bus]
        yield _Pull(period, _PRICE_WEIGHT * nodal, "voltage and losses")


def _network_pulls(solved: Solved, prices: Prices, wanted: Bools) -> Iterator[_Pull]:
    problem = solved.problem
    for kind in ("flow", "voltage"):
        period, state, element, price = _dearest(solved, getattr(prices, kind), wanted, kind)
        if not len(price):
            continue
        from ..solver.stages.screening.gradients import gradients  # which loads the kernels

        labels, limit = np.asarray(element_names(solved, kind)[0], object), element
        if kind == "voltage":
            limit = problem.branch_count + element + problem.bus_count * (price < 0)
        for rows in np.array_split(np.arange(len(price)), 1 + len(price) // _ROWS_AT_ONCE):
            at = period[rows], state[rows], limit[rows]
            found = gradients(problem, solved.replayer, solved.point, *at)
            worth = found.by_p[:, problem.units.bus] * (-abs(price[rows]) / found.scale)[:, None]
            for row, own in zip(rows, worth, strict=True):
                yield _Pull(period[row], own, kind, labels[element[row]], state[row])


def _dearest(solved: Solved, prices: ByState, wanted: Bools, kind: str) -> list[np.ndarray]:
    """Periods, states, elements and multipliers. A voltage that is held is no limit."""
    rows = np.flatnonzero(wanted[prices.period])
    row, element = np.nonzero(abs(prices.values[rows]) > NEGLIGIBLE * system_price(solved.problem))
    row = rows[row]
    found: list[Any] = [prices.period[row], prices.state[row], element, prices.values[row, element]]
    if kind == "voltage":
        low, high = solved.problem.voltage_limits(*found[:3])
        found = [part[low < high] for part in found]
    order = np.lexsort((-abs(found[3]), found[0]))
    period = found[0][order]
    order = order[np.arange(len(order)) - np.searchsorted(period, period) < _LIMITS_PER_PERIOD]
    return [part[order] for part in found]
