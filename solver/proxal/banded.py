"""Many small quadratic programs with banded matrices, each by its own interior-point iteration.

    minimise    sum(weight / 2 * (y - centre)**2) + sum(z**2 / (2 * give))
    subject to  sum(coefficient * y[column]) - z <= limit

A row with little `give` is as good as hard. Two opposed rows make an equality.
"""

from typing import NamedTuple

import numpy as np

from ..lanes import inlined, kernel
from ..problem import Floats, Ints

_MOST_ITERATIONS = 60
_TOLERANCE = 1e-8
# Added to the Newton matrix only, so they do not shift the solution.
_PRIMAL_REGULARISATION, _DUAL_REGULARISATION = 1e-7, 1e-8


class Inequalities(NamedTuple):
    """Program i has the variables and the rows from its own start to that of i + 1."""

    variable_start: Ints
    row_start: Ints
    term_start: Ints  # (rows + 1,); a row's columns ascend
    column: Ints  # counted from its program's first variable
    coefficient: Floats
    limit: Floats
    bandwidth: Ints  # of each program


@kernel
def solve_programs(
    rows: Inequalities, weight: Floats, give: Floats,
    barrier: float, y: Floats, multiplier: Floats,
) -> None:  # fmt: skip
    """Move `y` from the centre to the point where every slack * multiplier is `barrier`."""
    for program in range(len(rows.bandwidth)):
        own = slice(rows.variable_start[program], rows.variable_start[program + 1])
        first, last = rows.row_start[program], rows.row_start[program + 1]
        terms = (rows.term_start[first : last + 1], rows.column, rows.coefficient)
        scale = weight[own].mean() or 1.0
        cost = (weight[own] / scale, y[own].copy())
        sides = (rows.limit[first:last], give[first:last] * scale, barrier / scale)
        _solve(terms, sides, cost, rows.bandwidth[program], y[own], multiplier[first:last])
        multiplier[first:last] *= scale


@inlined
def _solve(
    terms: tuple, sides: tuple, cost: tuple, bandwidth: int, y: Floats, dual: Floats
) -> None:
    limit, give, barrier = sides
    weight, centre = cost
    band, slack = np.empty((len(y), bandwidth + 1)), -limit
    _add_rows(terms, y, slack)
    size = max(slack.max(), 1e-2)
    slack, dual[:], centring = np.maximum(-slack, size), size, 0.1
    for _ in range(_MOST_ITERATIONS):
        gradient, residual = weight * (y - centre), slack - give * dual - limit
        _add_columns(terms, dual, gradient)
        _add_rows(terms, y, residual)
        gap = (slack * dual).mean()
        centred = np.abs(slack * dual - barrier).max() < 1e-4 * barrier
        if centred and np.abs(residual).max() + np.abs(gradient).max() < _TOLERANCE:
            return
        aim = max(centring * gap, barrier)
        stiffness = dual / (slack + (give + _DUAL_REGULARISATION) * dual)
        dual_step = residual + aim / dual - slack
        step = -gradient
        _add_columns(terms, -stiffness * dual_step, step)
        _assemble(terms, weight, stiffness, band)
        _solve_banded(band, step)
        _add_rows(terms, step, dual_step)
        dual_step *= stiffness
        slack_step = (aim - slack * dual_step) / dual - slack
        overshoot = max((-slack_step / slack).max(), (-dual_step / dual).max())
        length = 0.995 / max(overshoot, 0.995)
        y += length * step
        slack += length * slack_step
        dual += length * dual_step
        centring = max((1 - length) ** 2, 0.02)


@inlined
def _add_rows(terms: tuple, y: Floats, out: Floats) -> None:
    start, column, coefficient = terms
    for row in range(len(out)):
        for term in range(start[row], start[row + 1]):
            out[row] += coefficient[term] * y[column[term]]


@inlined
def _add_columns(terms: tuple, by_row: Floats, out: Floats) -> None:
    start, column, coefficient = terms
    for row in range(len(by_row)):
        for term in range(start[row], start[row + 1]):
            out[column[term]] += coefficient[term] * by_row[row]


@inlined
def _assemble(terms: tuple, weight: Floats, stiffness: Floats, band: Floats) -> None:
    """band[i, d] is the matrix entry (i, i + d)."""
    start, column, coefficient = terms
    band[:] = 0.0
    for i in range(len(weight)):
        band[i, 0] = weight[i] + _PRIMAL_REGULARISATION
    for row in range(len(stiffness)):
        for a in range(start[row], start[row + 1]):
            for b in range(a, start[row + 1]):
                entry = stiffness[row] * coefficient[a] * coefficient[b]
                band[column[a], column[b] - column[a]] += entry


@inlined
def _solve_banded(band: Floats, side: Floats) -> None:
    """Gaussian elimination of a positive definite matrix, in place."""
    count, width = band.shape
    for i in range(count):
        band[i, 0] = 1 / max(band[i, 0], _PRIMAL_REGULARISATION)
        for a in range(1, min(width, count - i)):
            factor = band[i, a] * band[i, 0]
            side[i + a] -= factor * side[i]
            for b in range(a, width):
                band[i + a, b - a] -= factor * band[i, b]
    for i in range(count - 1, -1, -1):
        for a in range(1, min(width, count - i)):
            side[i] -= band[i, a] * side[i + a]
        side[i] *= band[i, 0]
