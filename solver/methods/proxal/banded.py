"""Many small quadratic programs with banded matrices, each by its own interior-point iteration.

    minimise    sum(weight / 2 * (y - centre)**2) + sum(z**2 / (2 * give))
    subject to  sum(coefficient * y[column]) - z <= limit

A row with little `give` is as good as hard. Two opposed rows make an equality.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from ...data.problem import Floats, Ints
from ...kernels.lanes import inlined, kernel
from ...kernels.products import Triplets, add_product

_MOST_ITERATIONS = 60
_TOLERANCE = 1e-8
_TO_BOUNDARY = 0.995
# Added to the Newton matrix only, so they do not shift the solution.
_PRIMAL_REGULARISATION, _DUAL_REGULARISATION = 1e-7, 1e-8


class Inequalities(NamedTuple):
    """Program i has what lies from its own starts to those of i + 1, and numbers it from zero."""

    variable_start: Ints
    row_start: Ints
    term_start: Ints
    terms: Triplets
    pair_start: Ints
    pairs: Triplets  # from the rows' stiffness to the band, in which [i, d] is entry (i, i + d)
    limit: Floats
    bandwidth: Ints  # of each program


def pair_products(matrix: sparse.csr_array) -> tuple[Ints, Ints, sparse.csr_array]:
    """The pairs of variables that share a row, and their coefficients' product in each row."""
    terms = sparse.csr_array(matrix.T)
    one, other = sparse.triu(abs(terms) @ abs(matrix), format="csr").nonzero()
    return one, other, terms[one] * terms[other]


def split_by_owner(
    matrix: sparse.csr_array, limit: Floats, owner: Ints, pairs: tuple[Ints, Ints, sparse.csr_array]
) -> Inequalities:
    """One program for each owner of variables. Variables and rows come sorted by their owner."""
    _, variable_start, program = np.unique(owner, return_index=True, return_inverse=True)
    local = np.arange(len(owner)) - variable_start[program]

    def starts(variables: Ints) -> Ints:
        return np.searchsorted(program[variables], np.arange(len(variable_start) + 1))

    row_start = starts(matrix.indices[matrix.indptr[:-1]])
    terms, products = matrix.tocoo(), pairs[2].tocoo()
    one, other = pairs[0][products.row], pairs[1][products.row]
    bandwidth = np.zeros(len(variable_start), np.int64)
    np.maximum.at(bandwidth, program[one], other - one)
    band_entry = local[one] * (bandwidth[program[one]] + 1) + other - one
    return Inequalities(
        variable_start=np.r_[variable_start, len(owner)],
        row_start=row_start,
        term_start=starts(terms.col),
        terms=Triplets(terms.row - row_start[program[terms.col]], local[terms.col], terms.data),
        pair_start=starts(one),
        pairs=Triplets(band_entry, products.col - row_start[program[one]], products.data),
        limit=limit,
        bandwidth=bandwidth,
    )


@kernel
def solve_programs(
    rows: Inequalities, weight: Floats, give: Floats,
    barrier: float, y: Floats, multiplier: Floats,
) -> None:  # fmt: skip
    """Move `y` from the centre to the point where every slack * multiplier is `barrier`."""
    for program in range(len(rows.bandwidth)):
        own = slice(rows.variable_start[program], rows.variable_start[program + 1])
        first, last = rows.row_start[program], rows.row_start[program + 1]
        matrices = (
            _part(rows.terms, rows.term_start, program),
            _part(rows.pairs, rows.pair_start, program),
        )
        scale = weight[own].mean() or 1.0
        cost = (weight[own] / scale, y[own].copy())
        sides = (rows.limit[first:last], give[first:last] * scale, barrier / scale)
        _solve(matrices, sides, cost, rows.bandwidth[program], y[own], multiplier[first:last])
        multiplier[first:last] *= scale


@inlined
def _part(entries: Triplets, start: Ints, program: int) -> Triplets:
    own = slice(start[program], start[program + 1])
    return Triplets(entries.row[own], entries.column[own], entries.value[own])


@inlined
def _solve(
    matrices: tuple, sides: tuple, cost: tuple, bandwidth: int, y: Floats, dual: Floats
) -> None:
    """In loops, since Numba's array expressions allocate and this is the method's serial part."""
    (term_row, term_column, coefficient), pairs = matrices
    limit, give, barrier = sides
    weight, centre = cost
    band, step = np.empty((len(y), bandwidth + 1)), np.empty(len(y))
    stiffness, pushed = np.empty(len(dual)), np.empty(len(dual))
    slack, dual_step, slack_step = -limit, np.empty(len(dual)), np.empty(len(dual))
    add_product(term_row, term_column, coefficient, y, slack)
    size = max(slack.max(), 1e-2)
    slack, dual[:], centring = np.maximum(-slack, size), size, 0.1
    for _ in range(_MOST_ITERATIONS):
        # The steps' arrays first hold the residuals.
        gap = off_centre = 0.0
        for i in range(len(y)):
            step[i] = weight[i] * (y[i] - centre[i])
        for row in range(len(dual)):
            dual_step[row] = slack[row] - give[row] * dual[row] - limit[row]
            gap += slack[row] * dual[row]
            off_centre = max(off_centre, abs(slack[row] * dual[row] - barrier))
        add_product(term_column, term_row, coefficient, dual, step)
        add_product(term_row, term_column, coefficient, y, dual_step)
        if off_centre < 1e-4 * barrier and _largest(dual_step) + _largest(step) < _TOLERANCE:
            return

        aim = max(centring * gap / len(dual), barrier)
        for row in range(len(dual)):
            stiffness[row] = dual[row] / (
                slack[row] + (give[row] + _DUAL_REGULARISATION) * dual[row]
            )
            dual_step[row] += aim / dual[row] - slack[row]
            pushed[row] = stiffness[row] * dual_step[row]
        add_product(term_column, term_row, coefficient, pushed, step)
        band.fill(0.0)
        for i in range(len(y)):
            step[i], band[i, 0] = -step[i], weight[i] + _PRIMAL_REGULARISATION
        add_product(pairs.row, pairs.column, pairs.value, stiffness, band.ravel())
        _solve_banded(band, step)
        add_product(term_row, term_column, coefficient, step, dual_step)

        overshoot = _TO_BOUNDARY
        for row in range(len(dual)):
            dual_step[row] *= stiffness[row]
            slack_step[row] = (aim - slack[row] * dual_step[row]) / dual[row] - slack[row]
            overshoot = max(overshoot, -slack_step[row] / slack[row], -dual_step[row] / dual[row])
        length = _TO_BOUNDARY / overshoot
        _add_scaled(length, step, y)
        _add_scaled(length, slack_step, slack)
        _add_scaled(length, dual_step, dual)
        centring = max((1 - length) ** 2, 0.02)


@inlined
def _largest(values: Floats) -> float:
    largest = 0.0
    for i in range(len(values)):
        largest = max(largest, abs(values[i]))
    return largest


@inlined
def _add_scaled(factor: float, values: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] += factor * values[i]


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
