"""What ties a tap's position to its base case, and to the period before.

A period's position is a control, which the tap's coordinate in each of its states follows.
"""

import numpy as np

from ...data.problem import Bools, Floats, Ints, Problem
from ...kernels.tap_ends import part_shares
from ..rows import RowKind, Rows, make_rows
from ..variables import Variables


def moves_alone(problem: Problem, period: Ints, state: Ints) -> Bools:
    """(states, taps): where a tap is in service after a contingency, and may respond to it."""
    taps, acts = problem.taps, np.zeros((len(state), len(problem.taps)), bool)
    if taps.responds.any():
        row, part = np.nonzero(part_shares(problem, period, state))
        acts[row, taps.owner[part]] = True
    return acts & taps.responds & (state > 0)[:, None]


def follows_control(problem: Problem, period: Ints, state: Ints) -> Bools:
    """(states, taps). A position that is fixed needs no row."""
    low, high = problem.taps.bounds(period, 0 * state)
    return (high > low) & ~moves_alone(problem, period, state)


def coordinate_bounds(problem: Problem, period: Ints, state: Ints) -> tuple[Floats, Floats]:
    """(states, coordinates) of the taps' nodes. One that follows its control is bounded there."""
    taps, follows = problem.taps, follows_control(problem, period, state)
    lower, upper = np.zeros((2, len(state), 2 * len(taps)))
    low, high = taps.bounds(period, state)
    lower[:, 1::2] = np.where(follows, -np.inf, low * taps.stride)
    upper[:, 1::2] = np.where(follows, np.inf, high * taps.stride)
    return lower, upper


def held_positions(variables: Variables, period: Ints, state: Ints) -> Rows:
    problem = variables.problem
    which, tap = np.nonzero(follows_control(problem, period, state))
    period, state = period[which], state[which]
    terms = [
        (variables.vm(period, state, problem.bus_count + tap), 1.0),
        (variables.in_slot(period, variables.tap_slots[tap]), -1.0),
        (variables.omega(period, state, 0), 0.0),
    ]
    return make_rows(RowKind.TAP, period, state, tap, 0.0, 0.0, terms)


def movements(variables: Variables) -> Rows:
    """move >= abs(position[t] - position[t-1]), as one row for each sign."""
    taps, every = variables.problem.taps, np.arange(variables.problem.period_count)
    period, tap = np.nonzero(np.tile(variables.moving_taps & (taps.price > 0), (len(every), 1)))
    slot, before = variables.tap_slots[tap], (taps.before * taps.stride)[tap]
    counts, first = (period > 0) | np.isfinite(before), np.nan_to_num(before) * (period == 0)

    def side(sign: float) -> Rows:
        terms = [
            (variables.in_slot(period, variables.move_slots[tap]), 1.0),
            (variables.in_slot(period, slot), sign * counts),
            (variables.in_slot(np.maximum(period - 1, 0), slot), -sign * (period > 0)),
        ]
        return make_rows(RowKind.DEFINITION, period, 0, tap, sign * first, np.inf, terms)

    return Rows.join(side(1.0), side(-1.0))
