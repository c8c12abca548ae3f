"""By how much each kind of limit is broken: its name, and a (states, elements) signed excess."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..data.point import Point, StateValues
from ..data.problem import Floats, Ints, Problem, Response
from .network import Loadings

Excesses = Iterator[tuple[str, Floats]]


def _outside(value: Floats, lower: ArrayLike, upper: ArrayLike) -> Floats:
    return value - np.minimum(np.maximum(value, lower), upper)


def within_states(problem: Problem, values: StateValues, found: Loadings) -> Excesses:
    """The limits that each state has to meet by itself."""
    yield from _balances(problem, values, found)
    yield from _voltages(problem, values)
    yield "flow", np.maximum(found.overload, 0)
    branches, units, period, va = problem.branches, problem.units, values.period, values.va
    topology = problem.topologies.at(period, values.state)
    if np.isfinite(branches.angle_min).any() or np.isfinite(branches.angle_max).any():
        angle = va.take(branches.from_bus, axis=1) - va.take(branches.to_bus, axis=1)
        closed = topology.branch_share > 0
        yield "angle", closed * _outside(angle, branches.angle_min, branches.angle_max)
    on, p, q = topology.unit_on, values.p, values.q
    yield "p_limit", np.where(on, _outside(p, units.p_min[period], units.p_max[period]), p)
    yield "q_limit", np.where(on, _outside(q, *_reactive_limits(problem, values)), q)
    taps = problem.taps
    yield "tap", taps.stride * _outside(values.tap, *taps.bounds(period, values.state))
    if len(problem.capability):
        unlimited = np.full(q.shape, np.inf)
        yield "capability", on * _outside(q, *problem.capability.narrowed(p, -unlimited, unlimited))
    most = problem.formulation.omega_max * ~problem.holds_frequency(period, values.state)
    yield "frequency", _outside(values.omega, -most, most)


def _reactive_limits(problem: Problem, values: StateValues) -> tuple[Floats, Floats]:
    units, scale = problem.units, problem.units.q_scale(values.vm)
    return scale * units.q_min[values.period], scale * units.q_max[values.period]


def _balances(problem: Problem, values: StateValues, found: Loadings) -> Excesses:
    """What is shed or spilt beyond its bounds does not count, so it shows as an imbalance."""
    mismatch, unserved, spill = found.mismatch, values.unserved, values.spill
    if unserved.any():
        unserved = np.clip(unserved, 0, problem.most_unserved(values.period, values.state))
        yield "unserved", unserved
    if spill.any():
        spill = np.clip(spill, 0, problem.most_spill(values.period, values.state))
        yield "spill", spill
    if unserved.any() or spill.any():
        mismatch = mismatch - problem.relief(values.period, unserved, spill)
    yield "p_balance", mismatch.real
    yield "q_balance", mismatch.imag


def _voltages(problem: Problem, values: StateValues) -> Excesses:
    low, high = problem.voltage_limits(values.period, values.state)
    on = problem.topologies.at(values.period, values.state).bus_on
    excess = on * _outside(values.vm, low, high)
    if problem.violation_prices.voltage:  # which buys no freedom from a set point
        yield "set_point", excess * (low == high)
        excess = excess * (low < high)
    yield "voltage", excess


def against_base_cases(problem: Problem, values: StateValues, point: Point) -> Excesses:
    """What ties each state to its base case, and to the reference angles."""
    units, form, period, state = problem.units, problem.formulation, values.period, values.state
    topology = problem.topologies.at(period, state)
    yield "reference", topology.reference * (values.va - problem.buses.va_start)
    if not state.any():
        return
    on = topology.unit_on & (state[:, None] > 0)
    tied, p0 = on & (units.p_max[period] > units.p_min[period]), point.p[period, 0]
    yield "dc_line", (tied & (units.response == Response.HELD)) * (values.p - p0)
    yield "schedule", (tied & (units.response == Response.SCHEDULED)) * (values.p - p0)
    stays = problem.taps.stride * ~problem.taps.responds
    yield "tap", stays * (values.tap - point.tap[period, 0])
    aim = p0
    if form.link_mode == "frequency":
        island = topology.island[:, units.bus]
        aim = p0 + problem.alpha(state) * np.take_along_axis(values.omega, island, axis=1)
        if form.droop_saturation:
            aim = np.clip(aim, units.p_min[period], units.p_max[period])
    band = units.band if form.link_mode == "corrective" else 0.0
    linked = tied & (units.response == Response.LINKED)
    yield "link", linked * _outside(values.p - aim, -band, band)
    has_range = on & (units.q_max[period] > units.q_min[period])
    keeps_q = ~units.controls_voltage & (form.hold_voltages | units.is_shunt)
    if keeps_q.any():
        q0 = point.q[period, 0] / units.q_scale(point.vm[period, 0])
        yield "q_link", (has_range & keeps_q) * (values.q - q0 * units.q_scale(values.vm))
    if form.hold_voltages:
        yield "set_point", _set_points(problem, values, point, has_range & units.controls_voltage)


def _set_points(problem: Problem, values: StateValues, point: Point, holds: np.ndarray) -> Floats:
    """The lesser of a voltage's drift and the reactive room that is left to stop it."""
    units, period = problem.units, values.period
    rise = values.vm[:, units.bus] - point.vm[period, 0][:, units.bus]
    low, high = problem.capability.narrowed(values.p, *_reactive_limits(problem, values))
    room = np.where(rise > 0, values.q - low, high - values.q)
    size = holds * np.minimum(abs(rise), np.maximum(room, 0))
    row, unit = np.nonzero(size)
    order = np.argsort(size[row, unit])  # so that a bus keeps its worst unit's
    row, unit, excess = row[order], unit[order], np.zeros(values.vm.shape)
    excess[row, units.bus[unit]] = np.copysign(size[row, unit], rise[row, unit])
    return excess


def over_periods(problem: Problem, point: Point) -> Excesses:
    """The base cases' ramps, DC lines, power factors and stores. Rows are periods."""
    units, p = problem.units, point.p[:, 0]
    step = np.diff(p, axis=0, prepend=units.p_initial[None])
    yield "ramp", _outside(np.where(problem.ramped, step, 0), -units.ramp, units.ramp)
    yield "dc_line", _by_unit(p, problem.dc_lines.receiving, _dc_line_surplus(problem, p))
    tied, ratio = problem.power_factors.unit, problem.power_factors.q_per_p
    yield "q_limit", _by_unit(p, tied, point.q[:, 0, tied] - ratio * p[:, tied])
    for kind, excess in _storage(problem, point, p):
        yield kind, _by_unit(p, problem.storage.unit, excess)


def _by_unit(p: Floats, unit: Ints, excess: Floats) -> Floats:
    spread = np.zeros_like(p)
    spread[:, unit] = excess
    return spread


def _dc_line_surplus(problem: Problem, p: Floats) -> Floats:
    units, lines = problem.units, problem.dc_lines
    delivered = -lines.efficiency * p[:, lines.sending] - lines.fixed_loss
    surplus = p[:, lines.receiving] - delivered
    for line in lines.two_way:
        ends, share = [lines.sending[line], lines.receiving[line]], 1 - lines.efficiency[line]
        lost = -p[:, ends].sum(axis=1) - lines.fixed_loss[line]
        least, most = (share * -power[:, ends].min(axis=1) for power in (p, units.p_min))
        surplus[:, line] = -_outside(lost, least, most)
    return surplus * problem.committed[:, lines.sending]


def _storage(problem: Problem, point: Point, p: Floats) -> Excesses:
    units, storage = problem.units, problem.storage
    charge, discharge = point.charge, p[:, storage.unit] + point.charge
    stored = charge * storage.charge_efficiency - discharge / storage.discharge_efficiency
    gained = np.diff(point.energy, axis=0, prepend=storage.energy_initial[None])
    least = np.tile(storage.energy_min, (len(p), 1))
    least[-1] = np.fmax(least[-1], storage.energy_final)
    yield "energy", problem.period_hours * stored - gained
    yield "energy", _outside(point.energy, least, storage.energy_max)
    yield "storage_power", _outside(charge, 0, np.maximum(-units.p_min[:, storage.unit], 0))
    yield "storage_power", _outside(discharge, 0, np.maximum(units.p_max[:, storage.unit], 0))
