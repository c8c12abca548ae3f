"""A window's first point, from the solution of the window before."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ..data.point import Point
from ..data.problem import Floats, Problem
from .slicing import at_periods


def warm_point(problem: Problem, earlier: Problem, solved: Point, shift: int) -> Point:
    """The problem starts `shift` periods after the `earlier` one.

    Its look-ahead was solved there already. Each other period starts from the one most like it.
    """
    like = cdist(_conditions(problem), _conditions(earlier), "sqeuclidean").argmin(axis=1)
    seen = np.arange(shift, earlier.period_count)[: len(like)]
    like[: len(seen)] = seen
    start = at_periods(solved, like)
    if not start.held.all():  # or screening's working set would only ever grow
        start = start.base_cases(problem)
    return replace(start, energy=_stored(problem, start))


def _conditions(problem: Problem) -> Floats:
    """By period: each bus's demand, and what each unit can give."""
    demand, most = problem.demand, problem.units.p_max
    drawn = (demand.power + demand.current + demand.impedance).real
    return np.hstack([drawn, np.where(np.isfinite(most), most, 0)])


def _stored(problem: Problem, start: Point) -> Floats:
    stores = problem.storage
    discharge = start.p[:, 0, stores.unit] + start.charge
    gain = start.charge * stores.charge_efficiency - discharge / stores.discharge_efficiency
    energy = stores.energy_initial + problem.period_hours * np.cumsum(gain, axis=0)
    return np.clip(energy, stores.energy_min, stores.energy_max)
