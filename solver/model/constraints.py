"""Every linear constraint, as rows over `Variables`. All methods read the links from here.

The forms come down to one kind of row, lower <= terms - z <= upper. An equality form's slack is
the row's own value, and a penalty form gives z a finite weight.
"""

from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from ..data.problem import Bools, Floats, Ints, Problem, Response
from .variables import Variables

TERMS = 4


class RowKind(IntEnum):
    RAMP = 0
    LINK = 1
    DC_LINE = 2
    ENERGY = 3
    DEFINITION = 4  # defines a helper variable, so it is never relaxed


@dataclass(frozen=True)
class Rows:
    """`variable` and `coefficient` are (rows, TERMS); an unused term has coefficient zero."""

    kind: Ints
    period: Ints
    state: Ints
    unit: Ints
    lower: Floats
    upper: Floats
    weight: Floats  # z costs weight * z**2, in per unit; inf makes the row hard
    variable: Ints
    coefficient: Floats

    def __len__(self) -> int:
        return len(self.kind)


def join(*parts: Rows) -> Rows:
    parts = parts or (_rows(RowKind.DEFINITION, np.zeros(0, np.int64), 0, 0, 0, 0, []),)
    return Rows(
        *(np.concatenate([getattr(p, field.name) for p in parts]) for field in fields(Rows))
    )


def ramp_rows(variables: Variables) -> Rows:
    """-r <= p[t] - p[t-1] <= r, where the first period follows the initial dispatch, if any."""
    problem = variables.problem
    units, form = problem.units, problem.formulation
    moves = units.p_max > units.p_min
    ramps = np.vstack([moves[:1] & np.isfinite(units.p_initial), moves[1:] | moves[:-1]])
    period, unit = np.nonzero(ramps & np.isfinite(units.ramp))
    centre, ramp = np.where(period == 0, units.p_initial[unit], 0), units.ramp[unit]
    terms = [
        (variables.p(period, 0, unit), 1.0),
        (variables.p(np.maximum(period - 1, 0), 0, unit), np.where(period > 0, -1.0, 0.0)),
    ]
    weight = _penalty_weight(problem, form.ramp_form, form.theta_t)
    return _rows(RowKind.RAMP, period, 0, unit, centre - ramp, centre + ramp, terms, weight)


def linked_units(problem: Problem) -> Bools:
    """The units that are tied to their base case after a contingency."""
    units = problem.units
    has_band = np.isfinite(units.band) | (problem.formulation.link_mode != "corrective")
    return (units.response == Response.HELD) | ((units.response == Response.LINKED) & has_band)


def contingency_rows(variables: Variables, period: Ints, state: Ints) -> Rows:
    """-d <= pk - p0 - alpha * omega <= d for the given states, with the terms in that order."""
    problem = variables.problem
    units, form, topologies = problem.units, problem.formulation, problem.topologies
    moves = units.p_max[period] > units.p_min[period]
    tied = moves & linked_units(problem) & topologies.unit_on[state] & (state > 0)[:, None]
    which, unit = np.nonzero(tied)
    period, state = period[which], state[which]
    follows = units.response[unit] == Response.LINKED
    band = np.where(follows & (form.link_mode == "corrective"), units.band[unit], 0.0)
    alpha = np.where(follows & (form.link_mode == "frequency"), units.alpha[unit], 0.0)
    terms = [
        (variables.p(period, state, unit), 1.0),
        (variables.p(period, 0, unit), -1.0),
        (variables.omega(period, state, topologies.island[state, units.bus[unit]]), -alpha),
    ]
    kind = np.where(follows, RowKind.LINK, RowKind.DC_LINE)
    weight = np.where(follows, _penalty_weight(problem, form.link_form, form.theta_c), np.inf)
    return _rows(kind, period, state, unit, -band, band, terms, weight)


def storage_rows(variables: Variables) -> Rows:
    """The energy balance, and the limits on discharge, which is p + charge."""
    problem = variables.problem
    storage, hours = problem.storage, problem.period_hours
    period, store = _pairs(np.arange(problem.period_count), len(storage.unit))
    unit = storage.unit[store]
    p, charge = variables.p(period, 0, unit), variables.charge(period, store)
    drain = hours / storage.discharge_efficiency[store]
    terms = [
        (variables.energy(period, store), 1.0),
        (variables.energy(np.maximum(period - 1, 0), store), np.where(period > 0, -1.0, 0.0)),
        (charge, drain - hours * storage.charge_efficiency[store]),
        (p, drain),
    ]
    initial = np.where(period == 0, storage.energy_initial[store], 0.0)
    most = np.maximum(problem.units.p_max[period, unit], 0)
    return join(
        _rows(RowKind.ENERGY, period, 0, unit, initial, initial, terms),
        _rows(RowKind.DEFINITION, period, 0, unit, 0.0, most, [(p, 1.0), (charge, 1.0)]),
    )


def period_rows(variables: Variables, periods: Ints) -> Rows:
    """What stays within a base case."""
    kinds = (_dc_line_rows, _power_factor_rows, _cost_segment_rows)
    return join(*(rows(variables, periods) for rows in kinds))


def _dc_line_rows(variables: Variables, periods: Ints) -> Rows:
    """The losses, which for a two-way line lie within the triangle that `DcLines` describes."""
    lines = variables.problem.dc_lines

    def row(period: Ints, one: Ints, other: Ints, factor: Floats, *bounds: ArrayLike) -> Rows:
        terms = [(variables.p(period, 0, one), 1.0), (variables.p(period, 0, other), factor)]
        return _rows(RowKind.DC_LINE, period, 0, one, bounds[0], bounds[1], terms)

    period, line = _pairs(periods, len(lines.sending))
    loss = -lines.fixed_loss[line]
    least = np.where(np.isin(line, lines.two_way), -np.inf, loss)
    ends = lines.receiving[line], lines.sending[line]
    forth = row(period, *ends, lines.efficiency[line], least, loss)

    period, place = _pairs(periods, len(lines.two_way))
    line = lines.two_way[place]
    sending, receiving = lines.sending[line], lines.receiving[line]
    back = row(period, sending, receiving, lines.efficiency[line], -np.inf, -lines.fixed_loss[line])
    slope, floor = (side[period, place] for side in lines.most_loss(variables.problem.units.p_min))
    on = np.isfinite(floor)
    return join(
        forth, back, row(period[on], receiving[on], sending[on], slope[on], floor[on], np.inf)
    )


def _power_factor_rows(variables: Variables, periods: Ints) -> Rows:
    units, tied = variables.problem.units, variables.problem.power_factors
    period, place = _pairs(periods, len(tied.unit))
    moves = (units.p_max > units.p_min)[period, tied.unit[place]]
    period, unit, ratio = period[moves], tied.unit[place][moves], tied.q_per_p[place][moves]
    terms = [(variables.q(period, 0, unit), 1.0), (variables.p(period, 0, unit), -ratio)]
    return _rows(RowKind.DEFINITION, period, 0, unit, 0.0, 0.0, terms)


def _cost_segment_rows(variables: Variables, periods: Ints) -> Rows:
    costs, price = variables.problem.costs, variables.price
    period, segment = _pairs(periods, len(costs.segment_unit))
    cost, unit = variables.segment_cost[segment], costs.segment_unit[segment]
    terms = [
        (variables.piecewise(period, cost), 1.0),
        (
            variables.in_slot(period, variables.priced_slot[cost]),
            -costs.segment_slope[segment] / price,
        ),
    ]
    floor = costs.segment_intercept[segment] / price
    return _rows(RowKind.DEFINITION, period, 0, unit, floor, np.inf, terms)


def _penalty_weight(problem: Problem, form: str, theta: float | None) -> float:
    if theta is None or not form.endswith("penalty"):
        return np.inf
    return theta * problem.base_mva**2


def _pairs(periods: Ints, count: int) -> tuple[Ints, Ints]:
    return np.repeat(periods, count), np.tile(np.arange(count), len(periods))


def _rows(
    kind: ArrayLike,
    period: Ints,
    state: ArrayLike,
    unit: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    terms: list,
    weight: ArrayLike = np.inf,
) -> Rows:
    count = len(period)
    variable, coefficient = np.zeros((count, TERMS), np.int64), np.zeros((count, TERMS))
    for place, term in enumerate(terms):
        variable[:, place], coefficient[:, place] = term
    labels = (np.full(count, label, np.int64) for label in (kind, period, state, unit))
    numbers = (np.full(count, number, float) for number in (lower, upper, weight))
    return Rows(*labels, *numbers, variable, coefficient)  # type: ignore[call-arg, arg-type]
