"""Remove charging and discharging at once where it serves no purpose."""

import numpy as np

from ..data.problem import Floats, Problem

_TOLERANCE = 1e-7


def without_idle_cycling(
    problem: Problem, p: Floats, given_charge: Floats, given_energy: Floats
) -> tuple[Floats, Floats]:
    """The stores' charge and energy, (T, stores), for the same powers `p`.

    An interior point cycles a store whenever that is free. Only wasting energy needs it.
    """
    storage = problem.storage
    charge, discharge = np.maximum(-p, 0), np.maximum(p, 0)
    stored = charge * storage.charge_efficiency - discharge / storage.discharge_efficiency
    energy = storage.energy_initial + problem.period_hours * np.cumsum(stored, axis=0)
    # A store is left alone if it would overflow, or if its energy was never in balance.
    fits = (energy <= storage.energy_max + _TOLERANCE) & (
        energy >= given_energy - _TOLERANCE * len(p)
    )
    tidy = fits.all(axis=0)
    return np.where(tidy, charge, given_charge), np.where(tidy, energy, given_energy)
