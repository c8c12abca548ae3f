"""The limits that linear rows stand for, and how far replays exceed them.

A period's limits are numbered: each branch's flow, each bus's upper voltage, each bus's lower
voltage, and then the reserve for more power and for less.

Where a replay pins a voltage, the reactive power that it lacks there counts as a voltage's excess.
"""

from enum import IntEnum

import numpy as np

from ...audit.network import Loadings
from ...data.point import StateValues
from ...data.problem import Bools, Floats, Ints, Problem, Response

REACTIVE_PER_VOLTAGE = 10.0
LEAST_SHORTFALL = 1e-6
# A shortfall without a price marks the edge of a collapse, which the rows clear by up to this.
_SHORTFALL_MARGIN = 0.02


class RowLimit(IntEnum):
    FLOW = 0
    VOLTAGE = 1
    RESERVE = 2


def limit_counts(problem: Problem) -> tuple[int, int, int]:
    return problem.branch_count, 2 * problem.bus_count, 2


def kind_of(problem: Problem, limit: Ints) -> Ints:
    """RowLimit values."""
    return np.searchsorted(np.cumsum(limit_counts(problem)), limit, side="right")


def excesses(problem: Problem, values: StateValues, loaded: Loadings, shortfall: Floats) -> Floats:
    """(states, limits), and NaN where a limit needs no row."""
    voltages = _voltages(problem, values, shortfall)
    return np.hstack([loaded.overload, *voltages, _reserves(problem, values, loaded)])


def _voltages(problem: Problem, values: StateValues, shortfall: Floats) -> tuple[Floats, Floats]:
    prices, at = problem.violation_prices, (values.period, values.state)
    low, high = problem.voltage_limits(*at)
    vm = np.where(problem.topologies.at(*at).bus_on & (low < high), values.vm, np.nan)
    sides = vm - high, low - vm
    row, bus = np.nonzero(abs(shortfall) > LEAST_SHORTFALL)
    lacking = shortfall[row, bus]
    size = abs(lacking) + np.minimum(abs(lacking), _SHORTFALL_MARGIN) * (not prices.mismatch)
    for excess, chosen in zip(sides, (lacking < 0, lacking > 0), strict=True):
        if not prices.voltage:  # the base case's own bounds then keep a set point in range
            excess[(shortfall == 0) & (excess <= LEAST_SHORTFALL)] = np.nan
        excess[row[chosen], bus[chosen]] = size[chosen] / REACTIVE_PER_VOLTAGE
    return sides


def _reserves(problem: Problem, values: StateValues, loaded: Loadings) -> Floats:
    """The active mismatch, less the room that the responding units have left."""
    if not problem.violation_prices.mismatch:
        return np.full((len(values.state), 2), np.nan)
    units, period = problem.units, values.period
    relief = problem.relief(period, values.unserved, values.spill)
    lacking = (loaded.mismatch - relief).real.sum(axis=1)
    responds = responding(problem, period, values.state)
    up = (units.p_max[period] - values.p).sum(axis=1, where=responds)
    down = (values.p - units.p_min[period]).sum(axis=1, where=responds)
    return np.column_stack([lacking - up, -lacking - down])


def responding(problem: Problem, period: Ints, state: Ints) -> Bools:
    """(states, G): the units that take up a replay's imbalance."""
    response = problem.units.response
    droops = (response == Response.LINKED) & (problem.formulation.link_mode == "frequency")
    moves = (droops & (problem.alpha(state) != 0)) | (response == Response.FREE)
    return moves & problem.topologies.at(period, state).unit_on
