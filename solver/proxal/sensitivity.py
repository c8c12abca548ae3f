"""How the solution of a block's barrier problem gives way to a force on its copies."""

import numpy as np

from ..iterate import Iterate
from ..problem import Floats, Ints
from ..program import Program
from ..schur.barrier import Regularisation
from ..schur.interior_point import BOUND_RELAXATION
from ..schur.newton import NewtonSystem
from ..schur.vectors import FIXED

_REGULARISATION = 1e-9


def compliance(
    program: Program, system: NewtonSystem, iterate: Iterate, barrier: float, position: Ints
) -> Floats:
    """(blocks, U, U): the inverse of each block's Hessian, reduced to the entries at `position`.

    The blocks of a batch are independent, so one solve gives a column for each of them.
    """
    assert iterate.multipliers is not None
    program.differentiate(iterate.w, iterate.multipliers)
    diagonal = _stiffness(program, iterate.w, barrier)
    result = np.zeros((*position.shape, position.shape[1]))
    if not _factor(program, system, diagonal):
        return result
    # A force on a slack acts through the slack's row.
    count, row_of = program.layout.count, np.full(program.size, -1)
    for layer in program.layers:
        row_of[layer.entries] = np.arange(layer.rows.start, layer.rows.stop)
    (side, x), (row_side, rows) = np.zeros((2, count)), np.zeros((2, program.row_count))
    present = position >= 0
    entries = position[present]
    on_slacks = bool((entries >= count).any())
    loaded, moved, place = (row_side, rows, row_of[position]) if on_slacks else (side, x, position)
    lever = np.where(present, 1 / diagonal[position] if on_slacks else 1.0, 0.0)
    place = np.where(present, place, 0)
    for unit in np.flatnonzero(present.any(axis=0)):
        pushed = present[:, unit]
        loaded[place[pushed, unit]] = lever[pushed, unit]
        system.solve(side, row_side, x, rows)
        result[:, unit] = lever * moved[place]
        loaded[place[pushed, unit]] = 0
    if on_slacks:
        result += lever[:, :, None] * np.eye(position.shape[1])
    return (result + result.transpose(0, 2, 1)) / 2


def _stiffness(program: Program, w: Floats, barrier: float) -> Floats:
    """The diagonal of the Hessian of the cost and the barrier."""
    gaps = np.maximum([w - program.lower, program.upper - w], -0.99 * BOUND_RELAXATION)
    walls = (barrier / (gaps + BOUND_RELAXATION) ** 2).sum(axis=0)
    return np.where(program.upper > program.lower, program.curvature + walls + 1 / FIXED, FIXED)


def _factor(program: Program, system: NewtonSystem, diagonal: Floats) -> bool:
    system.give.fill(_REGULARISATION)
    for layer in program.layers:
        system.give[layer.rows] += 1 / diagonal[layer.entries]
    regularisation = Regularisation()
    while True:
        system.diagonal[:] = diagonal[: program.layout.count] + _REGULARISATION
        system.diagonal += regularisation.value
        if system.factor():
            return True
        if not regularisation.increase():
            return False
