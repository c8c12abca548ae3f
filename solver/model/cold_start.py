"""A cold starting point."""

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from ..data.point import Point, StateValues
from ..data.problem import Floats, Problem
from .merit_order import proportional_dispatch

# How strongly a magnitude is drawn to its own best guess, beside branches' admittances.
_MAGNITUDE_PULL = 10.0


def cold_point(problem: Problem) -> Point:
    """Base cases with voltages that drive little current, and a dispatch that meets demand."""
    units, storage, period = problem.units, problem.storage, np.arange(problem.period_count)
    vm, va = (np.tile(part, (len(period), 1)) for part in _quiet_voltages(problem))
    p, q = proportional_dispatch(problem), np.clip(0.0, units.q_min, units.q_max)
    values = StateValues.unrelieved(problem, period, 0 * period, vm, va, p, q)
    energy = np.tile(storage.energy_initial, (len(period), 1))
    return Point.of(problem, values, np.maximum(-p[:, storage.unit], 0), energy)


def _quiet_voltages(problem: Problem) -> tuple[Floats, Floats]:
    """Follow each branch's ratio and phase shift, the more closely the lower its impedance.

    A flat start puts enormous flows on short branches beside transformers and phase shifters.
    """
    buses, branches = problem.buses, problem.branches
    strength = np.sqrt(abs(branches.yft * branches.ytf))
    # With nothing drawn at the to end, Vt / Vf is -ytf / ytt; line charging should not count.
    ratio = 0.5 * np.log(abs(branches.yff) / abs(branches.ytt))
    started = buses.va_start[branches.to_bus] - buses.va_start[branches.from_bus]
    turned = np.angle(branches.ytf / branches.yft * np.exp(-2j * started))
    shift = started + turned / 2

    held = buses.vm_min == buses.vm_max
    guess = np.log(np.clip(1.0, *_inner_range(buses.vm_min, buses.vm_max)))
    vm = np.exp(_fit(problem, strength, ratio, guess, np.where(held, 1e9, _MAGNITUDE_PULL)))
    pull = np.where(problem.topologies.reference[0], 1e9, 1e-9)
    return np.clip(vm, buses.vm_min, buses.vm_max), _fit(
        problem, strength, shift, buses.va_start, pull
    )


def _inner_range(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    margin = np.minimum((high - low) / 2, 0.1)
    return low + margin, high - margin


def _fit(problem: Problem, strength: Floats, rise: Floats, guess: Floats, pull: Floats) -> Floats:
    """Minimise sum(strength * (v[to] - v[from] - rise)**2) + sum(pull * (v - guess)**2)."""
    count, start, end = problem.bus_count, problem.branches.from_bus, problem.branches.to_bus
    every = np.arange(count)
    entries = np.r_[strength, strength, -strength, -strength, pull]
    where = (np.r_[start, end, start, end, every], np.r_[start, end, end, start, every])
    push = np.bincount(end, strength * rise, count) - np.bincount(start, strength * rise, count)
    return splu(sparse.csc_array((entries, where), shape=(count, count))).solve(push + pull * guess)
