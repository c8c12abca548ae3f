"""How a flow or a voltage after an outage moves with its base case's set points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...audit.network import loadings
from ...data.point import Point, StateValues
from ...data.problem import Bools, Floats, Ints, Problem
from ...engines.power_flow.arrays import FlowStates
from ...model.variables import Variables
from ..assessment import Replayer
from .excesses import (
    LEAST_SHORTFALL,
    REACTIVE_PER_VOLTAGE,
    RowLimit,
    kind_of,
    limit_counts,
    responding,
)
from .local_gradients import by_tap, flows_by_voltage, reactive_by_voltage
from .near_limits import Groups

# A bus that has left its set point by less than this soon regains it when the set points move.
# A voltage's row takes no such liberty, or it would promise what the unit has no room for.
_SMALL_SAG = 1e-3
_SMALL_OVERSHOOT = 2e-3  # of a unit's range
_LEAST_SOFTNESS = 0.01
_ROWS_AT_ONCE = 64


class Gradients(NamedTuple):
    """One row a limit."""

    by_p: Floats  # (B,), by the power injected at each bus
    by_q: Floats
    by_set_point: Floats
    by_unit: Floats  # (2 G,), by each unit's p and then its q in the base case
    by_tap: Floats  # by each position
    scale: Floats  # which turns the limit's excess into the quantity that these are gradients of
    is_collapsing: Bools


def gradients_of(
    problem: Problem, replayer: Replayer, point: Point, groups: Groups
) -> Iterator[tuple[Ints, Gradients]]:
    """Some rows at a time. A state's rows go together, so that it is replayed once."""
    order = np.lexsort((groups.state, groups.period))
    for first in range(0, len(order), _ROWS_AT_ONCE):
        rows = order[first : first + _ROWS_AT_ONCE]
        at = groups.period[rows], groups.state[rows], groups.limit[rows]
        yield rows, gradients(problem, replayer, point, *at)


def gradients(
    problem: Problem, replayer: Replayer, point: Point, period: Ints, state: Ints, limit: Ints
) -> Gradients:
    """For limits numbered as in `excesses`, each in its own state."""
    flat, rows = np.unique(period * problem.states_per_period + state, return_inverse=True)
    at, kind = np.divmod(flat, problem.states_per_period), kind_of(problem, limit)
    flows, power_flow = (
        replayer.replay(point, *at, replayer.reliefs(point, *at)),
        replayer.power_flow,
    )
    values, is_voltage = flows.values.take(rows), kind == RowLimit.VOLTAGE
    side, holds, clamped = _sides(flows.arrays, rows, power_flow.controlled, is_voltage)
    shortfalls = power_flow.shortfalls(flows, loadings(problem, flows.values).mismatch)[rows]
    free, short = _voltage_limits(problem, limit, is_voltage, shortfalls)

    branch, weight = np.where(kind == RowLimit.FLOW, limit, -1), short.sign / REACTIVE_PER_VOLTAGE
    seed = flows_by_voltage(problem, values, branch)
    seed[free.row, 2 * free.bus + 1] = -free.sign
    seed[short.row] = weight[:, None] * reactive_by_voltage(
        problem, values.take(short.row), short.bus
    )
    found = power_flow.by_injection(flows, rows, side, seed)
    found[~np.isfinite(found)] = 0
    by_p, by_q = found[:, 0::2], found[:, 1::2] * ~(holds | clamped)
    by_q[short.row, short.bus] = -weight

    follows, row = _following(problem, flows.arrays)[rows], np.flatnonzero(kind == RowLimit.RESERVE)
    by_p[row] = np.where(limit[row] == sum(limit_counts(problem)) - 2, -1.0, 1.0)[:, None]
    follows[row] = ~responding(problem, period[row], state[row])

    scale, is_collapsing = np.ones(len(limit)), np.zeros(len(limit), bool)
    is_collapsing[short.row] = holds[short.row, short.bus]
    if problem.violation_prices.clamps_voltages:
        # Beyond its limit the voltage would be clamped, at the cost of this much reactive power.
        softness = REACTIVE_PER_VOLTAGE * abs(by_q[free.row, free.bus])
        scale[free.row] = np.where(softness > 0, 1 / np.maximum(softness, _LEAST_SOFTNESS), 1.0)
    by_unit = _by_unit(problem, values, follows, by_p, by_q)
    parts = (
        by_p,
        by_q,
        found[:, 1::2] * holds,
        by_unit,
        by_tap(problem, values, branch, by_p + 1j * by_q),
    )
    return Gradients._make([*(scale[:, None] * part for part in parts), scale, is_collapsing])


def _sides(
    solved: FlowStates, rows: Ints, controlled: Ints, is_voltage: Bools
) -> tuple[Ints, Bools, Bools]:
    """The sides to differentiate on, and by bus whether it holds its set point or is clamped."""
    holds, clamped = np.zeros((2, len(rows), solved.vm.shape[1]), bool)
    clamped[:, : solved.clamp.shape[1]] = solved.clamp[rows]
    sag = abs(solved.vm[:, controlled] - solved.set_point)[rows]
    has_left = (sag > _SMALL_SAG) | clamped[:, controlled] | is_voltage[:, None]
    side = np.ascontiguousarray(solved.side[rows] * has_left)
    holds[:, controlled] = (side == 0) & np.isfinite(sag)
    return side, holds, clamped


class _VoltageLimits(NamedTuple):
    row: Ints
    bus: Ints
    sign: Ints  # 1 for a lower limit, which more reactive power eases


def _voltage_limits(
    problem: Problem, limit: Ints, is_voltage: Bools, shortfalls: Floats
) -> tuple[_VoltageLimits, _VoltageLimits]:
    """Those whose row is for the voltage, and those whose row is for a reactive shortfall."""
    row = np.flatnonzero(is_voltage)
    is_lower, bus = np.divmod(limit[row] - problem.branch_count, problem.bus_count)
    every = np.array([row, bus, 2 * is_lower - 1])
    is_short = every[2] * shortfalls[row, bus] > LEAST_SHORTFALL
    return _VoltageLimits._make(every[:, ~is_short]), _VoltageLimits._make(every[:, is_short])


def _by_unit(
    problem: Problem, values: StateValues, follows: Bools, by_p: Floats, by_q: Floats
) -> Floats:
    units, on = problem.units, problem.topologies.at(values.period, values.state).unit_on
    along_curve = problem.capability.slope_reached(values.p, values.q) * units.controls_voltage
    by_power = by_p[:, units.bus] + along_curve * by_q[:, units.bus]
    return np.hstack([on * follows * by_power, on * units.q_scale(values.vm) * by_q[:, units.bus]])


def _following(problem: Problem, solved: FlowStates) -> Bools:
    """Not where droop has driven a unit well into a limit that its base case is short of.

    One that is at that limit already can only move away from it, and would then soon follow.
    """
    level = np.take_along_axis(solved.level, solved.island[:, problem.units.bus], axis=1)
    response, moved = abs(solved.weight * level), abs(solved.p - solved.p_set)
    small = _SMALL_OVERSHOOT * np.minimum(solved.p_high - solved.p_low, 1e3)
    return (response - moved <= small) | (moved <= 0.1 * small)


def by_control(variables: Variables, slots: Ints, found: Gradients) -> Floats:
    """(rows, slots)."""
    table = np.zeros((len(found.scale), variables.state_width + variables.period_width))
    table[:, : found.by_unit.shape[1]] = found.by_unit
    table[:, variables.set_point_slots] = found.by_set_point[:, variables.controlled_buses]
    table[:, variables.tap_slots] = found.by_tap / variables.problem.taps.stride
    return table[:, slots]
