"""Capability curves: q - slope * p stays on one side of each line's intercept."""

import numpy as np

from ...data.problem import Ints
from ..rows import RowKind, Rows, make_rows
from ..variables import Variables


def in_base_cases(variables: Variables, periods: Ints) -> Rows:
    return _rows(variables, periods, 0 * periods)


def after_an_outage(variables: Variables, period: Ints, state: Ints) -> Rows:
    return _rows(variables, period[state > 0], state[state > 0])


def _rows(variables: Variables, period: Ints, state: Ints) -> Rows:
    """The terms are the first and the last, since `schur` takes the others for a link's."""
    problem = variables.problem
    units, curves = problem.units, problem.capability
    at = period[:, None], curves.unit
    on = problem.topologies.at(at[0], state[:, None], curves.unit).unit_on
    row, line = np.nonzero(on & (units.p_max[at] > units.p_min[at]))
    period, state, unit, side = period[row], state[row], curves.unit[line], curves.side[line]
    powers = np.array([variables.q(period, state, unit), variables.p(period, state, unit)])
    factors = np.array([np.ones(len(line)), -curves.slope[line]])
    is_fixed = units.q_max[period, unit] == units.q_min[period, unit]  # the first must be free
    first, last = zip(*(np.where(is_fixed, a[::-1], a) for a in (powers, factors)), strict=True)
    unused = (variables.omega(period, state, 0), 0.0)
    lower, upper = (np.where(side == s, curves.intercept[line], s * np.inf) for s in (-1, 1))
    terms = [first, unused, unused, last]
    return make_rows(RowKind.CAPABILITY, period, state, unit, lower, upper, terms)
