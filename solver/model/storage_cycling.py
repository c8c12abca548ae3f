"""Remove charging and discharging at once where it serves no purpose."""

from dataclasses import replace

import numpy as np

from ..data.problem import Problem
from ..data.solution import Point

_TOLERANCE = 1e-7


def without_idle_cycling(problem: Problem, point: Point) -> Point:
    """An interior point cycles a store whenever that is free. Only wasting energy needs it."""
    storage = problem.storage
    p = point.p[:, 0, storage.unit]
    charge, discharge = np.maximum(-p, 0), np.maximum(p, 0)
    stored = charge * storage.charge_efficiency - discharge / storage.discharge_efficiency
    energy = storage.energy_initial + problem.period_hours * np.cumsum(stored, axis=0)
    # A store is left alone if it would overflow, or if its energy was never in balance.
    fits = (energy <= storage.energy_max + _TOLERANCE) & (
        energy >= point.energy - _TOLERANCE * len(p)
    )
    tidy = fits.all(axis=0)
    return replace(
        point,
        charge=np.where(tidy, charge, point.charge),
        energy=np.where(tidy, energy, point.energy),
    )
