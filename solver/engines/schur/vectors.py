"""The barrier method's passes over long vectors, each fused into one SIMD loop.

Absent bounds are infinite and their duals zero. A fixed entry has no bounds and a stiffness so
large that it cannot move. `counted` is 1 for the entries that this rank adds to sums, else 0.
"""

import math
from typing import NamedTuple

import numpy as np

from ...data.problem import Floats
from ...kernels.lanes import (
    WIDTH,
    Lanes,
    absolute,
    if_less,
    inlined,
    kernel,
    largest,
    maximum,
    minimum,
    splat,
    total,
    view,
)

FIXED = 1e30
_DAMPING = 1e-5  # keeps an entry with one bound from running off with the barrier
_DUAL_SPREAD = 1e10  # how far a bound's dual may stray from barrier / gap
_CENTRAL_SPREAD = 10.0  # and how far a corrector lets it
_GAPS_PER_LOGARITHM = 8


class Box(NamedTuple):
    lower: Floats
    upper: Floats
    lower_dual: Floats
    upper_dual: Floats
    stiffness: Floats  # the objective's curvature, or FIXED
    counted: Floats


class Aims(NamedTuple):
    """What a step aims each bound's gap times its dual at, less the barrier parameter."""

    lower: Floats
    upper: Floats


class Step(NamedTuple):
    w: Floats
    multipliers: Floats
    aims: Aims

    @classmethod
    def zeros(cls, size: int, rows: int) -> "Step":
        return cls(np.zeros(size), np.zeros(rows), Aims(*np.zeros((2, size))))


@kernel
def largest_size(values: Floats) -> float:
    """The maximum norm; infinite if there is a NaN."""
    entries, top, everything = view(values), splat(0.0), splat(0.0)
    for i in range(len(values) // WIDTH):
        top, everything = maximum(top, absolute(entries[i])), everything + entries[i]
    return math.inf if math.isnan(total(everything)) else largest(top)


@kernel
def norms(values: Floats, counted: Floats) -> tuple[float, float]:
    """The sum and the maximum of the counted entries' sizes."""
    entries, counts, added, top = view(values), view(counted), splat(0.0), splat(0.0)
    for i in range(len(values) // WIDTH):
        size = counts[i] * absolute(entries[i])
        added, top = added + size, maximum(top, size)
    return total(added), largest(top)


@kernel
def optimality(box: Box, point: Floats, gradient: Floats) -> tuple[float, ...]:
    """The largest dual residual; the maximum, minimum and sum of gap * dual; the duals' sum."""
    w, g, counted = view(point), view(gradient), view(box.counted)
    lower, upper, zl, zu = (
        view(box.lower),
        view(box.upper),
        view(box.lower_dual),
        view(box.upper_dual),
    )
    dual = top = products = duals = splat(0.0)
    bottom = splat(math.inf)
    for i in range(len(point) // WIDTH):
        dual = maximum(dual, counted[i] * absolute(g[i] - zl[i] + zu[i]))
        below = if_less(0.0, zl[i], (w[i] - lower[i]) * zl[i], 0.0)
        above = if_less(0.0, zu[i], (upper[i] - w[i]) * zu[i], 0.0)
        duals += counted[i] * (zl[i] + zu[i])
        products += counted[i] * (below + above)
        top = maximum(top, maximum(below, above))
        bottom = minimum(bottom, if_less(0.0, zl[i], below, math.inf))
        bottom = minimum(bottom, if_less(0.0, zu[i], above, math.inf))
    return largest(dual), largest(top), -largest(-bottom), total(products), total(duals)


@inlined
def _one_sided(lower: Lanes, upper: Lanes) -> Lanes:
    """1 with only a lower bound, -1 with only an upper, else 0."""
    return if_less(-math.inf, lower, 1.0, 0.0) - if_less(upper, math.inf, 1.0, 0.0)


@kernel
def newton_terms(
    box: Box, point: Floats, gradient: Floats, barrier: float, diagonal: Floats, side: Floats
) -> None:
    """The barrier problem's Hessian diagonal, and its gradient negated."""
    w, g, stiffness, d, b = (
        view(point),
        view(gradient),
        view(box.stiffness),
        view(diagonal),
        view(side),
    )
    lower, upper, zl, zu = (
        view(box.lower),
        view(box.upper),
        view(box.lower_dual),
        view(box.upper_dual),
    )
    for i in range(len(point) // WIDTH):
        below, above = 1 / (w[i] - lower[i]), 1 / (upper[i] - w[i])
        d[i] = stiffness[i] + zl[i] * below + zu[i] * above
        pull = barrier * (below - above - _DAMPING * _one_sided(lower[i], upper[i])) - g[i]
        b[i] = if_less(stiffness[i], FIXED, pull, 0.0)


@kernel
def fold_slacks(diagonal: Floats, side: Floats, give: Floats, row_side: Floats) -> None:
    """Eliminate a layer of slacks into its rows."""
    d, b, delta, rows = view(diagonal), view(side), view(give), view(row_side)
    for i in range(len(side) // WIDTH):
        inverse = 1 / d[i]
        delta[i] += inverse
        rows[i] += inverse * b[i]


@kernel
def unfold_slacks(diagonal: Floats, side: Floats, row_step: Floats, step: Floats) -> None:
    d, b, rows, out = view(diagonal), view(side), view(row_step), view(step)
    for i in range(len(side) // WIDTH):
        out[i] = (b[i] + rows[i]) / d[i]


@kernel
def step_limits(
    box: Box,
    aims: Aims,
    point: Floats,
    step: Floats,
    curvature: Floats,
    slope: Floats,
    barrier: float,
) -> tuple[float, float, float]:
    """How many times the step overshoots a bound and a dual's zero; the merit's slope along it."""
    w, dw, h, c, counted = view(point), view(step), view(curvature), view(slope), view(box.counted)
    lower, upper, zl, zu = (
        view(box.lower),
        view(box.upper),
        view(box.lower_dual),
        view(box.upper_dual),
    )
    al, au = view(aims.lower), view(aims.upper)
    primal = dual = descent = splat(0.0)
    for i in range(len(point) // WIDTH):
        below, above = 1 / (w[i] - lower[i]), 1 / (upper[i] - w[i])
        primal = maximum(primal, maximum(-dw[i] * below, dw[i] * above))
        dual = maximum(
            dual, if_less(0.0, zl[i], 1 + below * (dw[i] - (barrier + al[i]) / zl[i]), 0.0)
        )
        dual = maximum(
            dual, if_less(0.0, zu[i], 1 - above * (dw[i] + (barrier + au[i]) / zu[i]), 0.0)
        )
        push = barrier * (above - below + _DAMPING * _one_sided(lower[i], upper[i]))
        descent += counted[i] * dw[i] * (h[i] * w[i] + c[i] + push)
    return largest(primal), largest(dual), total(descent)


@kernel
def try_step(
    box: Box, point: Floats, step: Floats, length: float, curvature: Floats, slope: Floats,
    trial: Floats,
) -> tuple[float, float]:  # fmt: skip
    """Fill `trial`; return its objective, and its barrier term per unit of barrier parameter."""
    w, dw, h, c, out = view(point), view(step), view(curvature), view(slope), view(trial)
    lower, upper, counted = view(box.lower), view(box.upper), view(box.counted)
    objective = damping = splat(0.0)
    logarithms, count = 0.0, len(point) // WIDTH
    for first in range(0, count, _GAPS_PER_LOGARITHM):
        product = splat(1.0)
        for i in range(first, min(first + _GAPS_PER_LOGARITHM, count)):
            value = w[i] + length * dw[i]
            out[i] = value
            objective += counted[i] * value * (0.5 * h[i] * value + c[i])
            damping += counted[i] * value * _one_sided(lower[i], upper[i])
            below = if_less(-math.inf, lower[i], maximum(value - lower[i], 0.0), 1.0)
            above = if_less(upper[i], math.inf, maximum(upper[i] - value, 0.0), 1.0)
            product *= if_less(0.0, counted[i], below * above, 1.0)
        for lane in range(WIDTH):
            logarithms += np.log(product[lane])
    return total(objective), _DAMPING * total(damping) - logarithms


@kernel
def move_duals(
    box: Box, aims: Aims, point: Floats, step: Floats, trial: Floats, length: float, barrier: float
) -> None:
    """Take the bounds' duals along the step from `point`, and keep them in reach at `trial`."""
    w, dw, new, al, au = view(point), view(step), view(trial), view(aims.lower), view(aims.upper)
    lower, upper, zl, zu = (
        view(box.lower),
        view(box.upper),
        view(box.lower_dual),
        view(box.upper_dual),
    )
    for i in range(len(point) // WIDTH):
        moved = zl[i] + length * ((barrier + al[i] - zl[i] * dw[i]) / (w[i] - lower[i]) - zl[i])
        central = barrier / (new[i] - lower[i])
        zl[i] = minimum(maximum(moved, central * (1 / _DUAL_SPREAD)), central * _DUAL_SPREAD)
        moved = zu[i] + length * ((barrier + au[i] + zu[i] * dw[i]) / (upper[i] - w[i]) - zu[i])
        central = barrier / (upper[i] - new[i])
        zu[i] = minimum(maximum(moved, central * (1 / _DUAL_SPREAD)), central * _DUAL_SPREAD)


@kernel
def recentre(
    box: Box, aims: Aims, point: Floats, step: Floats, lengths: tuple[float, float], barrier: float,
    new_aims: Aims, side: Floats,
) -> None:  # fmt: skip
    """Aim the products that these primal and dual `lengths` would take astray back into range.

    `side` becomes the right-hand side for the change in the step.
    """
    w, dw, b, al, au = view(point), view(step), view(side), view(aims.lower), view(aims.upper)
    lower, upper, new_lower, new_upper = (
        view(box.lower),
        view(box.upper),
        view(new_aims.lower),
        view(new_aims.upper),
    )
    zl, zu = view(box.lower_dual), view(box.upper_dual)
    for i in range(len(point) // WIDTH):
        below, above = w[i] - lower[i], upper[i] - w[i]
        up = _shift(below, dw[i], zl[i], barrier + al[i], lengths, barrier)
        down = _shift(above, -dw[i], zu[i], barrier + au[i], lengths, barrier)
        new_lower[i], new_upper[i], b[i] = al[i] + up, au[i] + down, up / below - down / above


@inlined
def _shift(
    gap: Lanes, change: Lanes, dual: Lanes, aim: Lanes, lengths: tuple[float, float], barrier: float
) -> Lanes:
    product = (gap + lengths[0] * change) * (
        dual + lengths[1] * ((aim - dual * change) / gap - dual)
    )
    most = _CENTRAL_SPREAD * barrier
    shift = minimum(maximum(product, barrier / _CENTRAL_SPREAD), most) - product
    return if_less(0.0, dual, maximum(shift, -most), 0.0)
