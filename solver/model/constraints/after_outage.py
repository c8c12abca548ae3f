"""What ties a state to its base case.

`schur` relies on each row's terms being the state's own variable, the base case's, and the omega
of its island, in that order.
"""

import numpy as np

from ...data.problem import Bools, Ints, Problem, Response
from ..rows import RowKind, Rows, make_rows, penalty_weight
from ..variables import Variables


def linked_units(problem: Problem) -> Bools:
    """The units that are tied to their base case after a contingency."""
    units = problem.units
    has_band = np.isfinite(units.band) | (problem.formulation.link_mode != "corrective")
    return np.where(units.response == Response.LINKED, has_band, units.response != Response.FREE)


def control_slots(variables: Variables) -> Ints:
    """The base-case variables that contingency states follow."""
    problem = variables.problem
    units, count = problem.units, problem.unit_count
    p = linked_units(problem) & (units.p_max > units.p_min).any(axis=0)
    q = keeps_q(problem) & (units.q_max > units.q_min).any(axis=0)
    own = variables.set_point_slots, variables.tap_slots[variables.moving_taps]
    return np.r_[np.flatnonzero(p), count + np.flatnonzero(q), *own]


def active_power_links(variables: Variables, period: Ints, state: Ints) -> Rows:
    problem = variables.problem
    units, form = problem.units, problem.formulation
    moves = units.p_max[period] > units.p_min[period]
    which, unit = _in_contingencies(problem, period, state, moves & linked_units(problem))
    island = problem.topologies.at(period[which], state[which], units.bus[unit]).island
    follows, is_held = (
        units.response[unit] == Response.LINKED,
        units.response[unit] == Response.HELD,
    )
    droops = follows & (form.link_mode == "frequency")
    droops &= ~problem.holds_frequency(period, state)[which, island]
    period, state = period[which], state[which]
    band = np.where(follows & (form.link_mode == "corrective"), units.band[unit], 0.0)
    terms = [
        (variables.p(period, state, unit), 1.0),
        (variables.p(period, 0, unit), -1.0),
        (
            variables.omega(period, state, island),
            -np.where(droops, problem.alpha(state, unit), 0.0),
        ),
    ]
    kind = np.select([follows, is_held], [RowKind.LINK, RowKind.DC_LINE], RowKind.SCHEDULE)
    weight = np.where(follows, penalty_weight(problem, form.link_form, form.theta_c), np.inf)
    return make_rows(kind, period, state, unit, -band, band, terms, weight)


def reactive_power_links(variables: Variables, period: Ints, state: Ints) -> Rows:
    problem = variables.problem
    units = problem.units
    moves = units.q_max[period] > units.q_min[period]
    which, unit = _in_contingencies(problem, period, state, moves & keeps_q(problem))
    period, state = period[which], state[which]
    terms = [
        (variables.q(period, state, unit), 1.0),
        (variables.q(period, 0, unit), -1.0),
        (_omega_at(variables, period, state, units.bus[unit]), 0.0),
    ]
    return make_rows(RowKind.Q_LINK, period, state, unit, 0.0, 0.0, terms)


def voltage_set_points(variables: Variables, period: Ints, state: Ints) -> Rows:
    """Each state's voltage equals the set point. In a base case that defines the set point."""
    problem, buses = variables.problem, variables.controlled_buses
    units = problem.units
    holds = (units.q_max[period] > units.q_min[period]) & units.controls_voltage
    which, unit = _in_contingencies(problem, period, state, holds & bool(len(buses)))
    held = np.repeat((state == 0)[:, None], len(buses), axis=1)
    held[which, np.searchsorted(buses, units.bus[unit])] = True
    held &= problem.topologies.at(period[:, None], state[:, None], buses).bus_on
    which, place = np.nonzero(held)
    period, state, bus = period[which], state[which], buses[place]
    terms = [
        (variables.vm(period, state, bus), 1.0),
        (variables.in_slot(period, variables.set_point_slots[place]), -1.0),
        (_omega_at(variables, period, state, bus), 0.0),
    ]
    return make_rows(RowKind.SET_POINT, period, state, bus, 0.0, 0.0, terms)


def keeps_q(problem: Problem) -> Bools:
    units = problem.units
    return ~units.controls_voltage & (problem.formulation.hold_voltages | units.is_shunt)


def _in_contingencies(
    problem: Problem, period: Ints, state: Ints, chosen: Bools
) -> tuple[Ints, ...]:
    """The `chosen` (states, G) units that are in service after an outage, by state and unit."""
    on = problem.topologies.at(period, state).unit_on
    return np.nonzero(chosen & on & (state > 0)[:, None])


def _omega_at(variables: Variables, period: Ints, state: Ints, bus: Ints) -> Ints:
    island = variables.problem.topologies.at(period, state, bus).island
    return variables.omega(period, state, island)
