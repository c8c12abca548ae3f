"""A start for one problem from the solution of another on the same buses."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..data.point import Point, StateValues
from ..data.problem import Ints, Problem
from .cold_start import cold_point
from .merit_order import total_demand


def carried_start(problem: Problem, earlier: Problem, solved: Point) -> Point:
    """Units and contingencies go by their names, and what is new starts cold.

    It holds the base cases, and the states that screening had chosen.
    """
    like = np.arange(problem.period_count)
    if len(solved.energy) != len(like):
        demand = total_demand(earlier)[: len(solved.energy)]
        like = abs(total_demand(problem)[:, None] - demand).argmin(axis=1)
    old_state = np.r_[-1, _places(problem.contingency_names, earlier.contingency_names)] + 1
    is_known = (old_state > 0) & ~solved.held.all()
    is_known[0] = True
    period, state = np.nonzero(solved.held[like][:, old_state] & is_known)

    cold, old = cold_point(problem), solved.at(like[period], old_state[state])
    old_unit = _places(problem.unit_names, earlier.unit_names)
    fresh = cold.at(period, state)
    p, q = (
        np.where(old_unit >= 0, then[:, old_unit], now)
        for then, now in ((old.p, fresh.p), (old.q, fresh.q))
    )
    values = StateValues.unrelieved(problem, period, state, old.vm, old.va, p, q)
    if old.tap.shape == values.tap.shape:
        values = replace(values, tap=old.tap)
    charge = np.maximum(-p[state == 0][:, problem.storage.unit], 0)
    stores, was = (one.storage.unit for one in (problem, earlier))
    keeps_energy = np.array_equal(old_unit[stores], was) and len(solved.energy) == len(like)
    return Point.of(problem, values, charge, solved.energy if keeps_energy else cold.energy)


def _places(names: Sequence[str], among: Sequence[str]) -> Ints:
    place = {name: index for index, name in enumerate(among)}
    return np.array([place.get(name, -1) for name in names], np.int64)
