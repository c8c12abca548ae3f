"""What ties the base cases of neighbouring periods."""

import numpy as np

from ..rows import RowKind, Rows, every_pair, make_rows, penalty_weight
from ..variables import Variables


def ramp_limits(variables: Variables) -> Rows:
    """-r <= p[t] - p[t-1] <= r, where the first period follows the initial dispatch, if any."""
    problem = variables.problem
    units, form = problem.units, problem.formulation
    period, unit = np.nonzero(problem.ramped & np.isfinite(units.ramp))
    centre, ramp = np.where(period == 0, units.p_initial[unit], 0), units.ramp[unit]
    terms = [
        (variables.p(period, 0, unit), 1.0),
        (variables.p(np.maximum(period - 1, 0), 0, unit), np.where(period > 0, -1.0, 0.0)),
    ]
    weight = penalty_weight(problem, form.ramp_form, form.theta_t)
    return make_rows(RowKind.RAMP, period, 0, unit, centre - ramp, centre + ramp, terms, weight)


def without_idle_ramps(variables: Variables, rows: Rows) -> Rows:
    """Leave out ramps that the units' own limits keep. A unit with none stays out of the hub."""
    ramps = np.flatnonzero(rows.kind == RowKind.RAMP)
    units, period, unit = variables.problem.units, rows.period[ramps], rows.unit[ramps]
    is_later, idle = period > 0, np.zeros(len(rows), bool)
    rise = units.p_max[period, unit] - np.where(is_later, units.p_min[period - 1, unit], 0)
    fall = units.p_min[period, unit] - np.where(is_later, units.p_max[period - 1, unit], 0)
    idle[ramps] = (rise <= rows.upper[ramps]) & (fall >= rows.lower[ramps])
    return Rows(*(column[~idle] for column in vars(rows).values()))


def energy_balance(variables: Variables) -> Rows:
    """A store gains what it charges and loses what it discharges, which is p + charge."""
    problem = variables.problem
    storage, hours = problem.storage, problem.period_hours
    period, store = every_pair(np.arange(problem.period_count), len(storage.unit))
    unit, drain = storage.unit[store], hours / storage.discharge_efficiency[store]
    terms = [
        (variables.energy(period, store), 1.0),
        (variables.energy(np.maximum(period - 1, 0), store), np.where(period > 0, -1.0, 0.0)),
        (variables.charge(period, store), drain - hours * storage.charge_efficiency[store]),
        (variables.p(period, 0, unit), drain),
    ]
    initial = np.where(period == 0, storage.energy_initial[store], 0.0)
    return make_rows(RowKind.ENERGY, period, 0, unit, initial, initial, terms)


def discharge_limits(variables: Variables) -> Rows:
    problem = variables.problem
    period, store = every_pair(np.arange(problem.period_count), len(problem.storage.unit))
    unit = problem.storage.unit[store]
    terms = [(variables.p(period, 0, unit), 1.0), (variables.charge(period, store), 1.0)]
    most = np.maximum(problem.units.p_max[period, unit], 0)
    return make_rows(RowKind.DEFINITION, period, 0, unit, 0.0, most, terms)
