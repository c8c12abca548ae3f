"""How a flow or a voltage after an outage moves with its base case's set points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...data.point import Point, StateValues
from ...data.problem import Bools, Floats, Ints, Problem
from ...engines.power_flow.arrays import FlowStates
from ...model.variables import Variables
from ..assessment import Replayer
from .near_limits import Groups

# A bus that has left its set point by less than this soon regains it when the set points move.
_SMALL_SAG = 1e-3
_SMALL_OVERSHOOT = 2e-3  # of a unit's range
_ROWS_AT_ONCE = 64


class Gradients(NamedTuple):
    """One row a limit."""

    by_p: Floats  # (B,), by the power injected at each bus
    by_q: Floats
    by_set_point: Floats
    follows: Bools  # (G,): whether each unit's p moves with its base case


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
    """For limits numbered as in `near_limits`, each in its own state."""
    flat, rows = np.unique(period * problem.states_per_period + state, return_inverse=True)
    at = np.divmod(flat, problem.states_per_period)
    flows = replayer.replay(point, *at, (point.unserved[at], point.spill[at]))
    values, controlled = flows.values.take(rows), replayer.power_flow.controlled
    sag = abs(values.vm[:, controlled] - flows.arrays.set_point[rows])
    side = np.ascontiguousarray(flows.arrays.side[rows] * (sag > _SMALL_SAG))
    found = replayer.power_flow.by_injection(flows, rows, side, _by_voltage(problem, values, limit))
    holds = np.zeros(values.vm.shape, bool)
    holds[:, controlled] = (side == 0) & np.isfinite(sag)
    found[~np.isfinite(found)] = 0
    return Gradients(
        found[:, 0::2],
        found[:, 1::2] * ~holds,
        found[:, 1::2] * holds,
        _following(problem, flows.arrays)[rows],
    )


def _following(problem: Problem, solved: FlowStates) -> Bools:
    """Not where droop has driven a unit well into a limit that its base case is short of.

    One that is at that limit already can only move away from it, and would then soon follow.
    """
    level = np.take_along_axis(solved.level, solved.island[:, problem.units.bus], axis=1)
    response, moved = abs(solved.weight * level), abs(solved.p - solved.p_set)
    small = _SMALL_OVERSHOOT * np.minimum(solved.p_high - solved.p_low, 1e3)
    return (response - moved <= small) | (moved <= 0.1 * small)


def by_control(
    variables: Variables, slots: Ints, period: Ints, state: Ints, found: Gradients
) -> Floats:
    """(rows, slots)."""
    problem = variables.problem
    bus, on = problem.units.bus, problem.topologies.at(period, state).unit_on
    table = np.zeros((len(state), variables.state_width + variables.period_width))
    table[:, : 2 * len(bus)] = np.hstack(
        [on * found.follows * found.by_p[:, bus], on * found.by_q[:, bus]]
    )
    table[:, variables.set_point_slots] = found.by_set_point[:, variables.controlled_buses]
    return table[:, slots]


def _by_voltage(problem: Problem, values: StateValues, limit: Ints) -> Floats:
    """(rows, coordinates): the gradient of each limit's excess."""
    gradient = np.zeros((len(limit), 2 * problem.bus_count))
    row = np.flatnonzero(limit >= problem.branch_count)
    is_lower, bus = np.divmod(limit[row] - problem.branch_count, problem.bus_count)
    gradient[row, 2 * bus + 1] = 1 - 2 * is_lower

    row = np.flatnonzero(limit < problem.branch_count)
    lines, branch, each = problem.branches, limit[row], np.arange(len(row))
    ends = np.stack([lines.from_bus[branch], lines.to_bus[branch]])
    vm = values.vm[row, ends]
    y = np.array([[lines.yff, lines.yft], [lines.ytf, lines.ytt]])[..., branch]
    parts = y * vm * np.exp(1j * values.va[row, ends])  # of each end's current, by each bus
    current, scale = parts.sum(axis=1), np.where(lines.limit_current[branch], 1.0, vm)
    worse = (abs(current) * scale - lines.emergency_rating[branch].T).argmax(axis=0)
    current, scale = current[worse, each], scale[worse, each]
    share = problem.topologies.at(values.period[row], values.state[row], branch).branch_share
    along = (
        share * scale * parts[worse, :, each].T * current.conj() / np.maximum(abs(current), 1e-12)
    )
    gradient[row, 2 * ends], gradient[row, 2 * ends + 1] = -along.imag, along.real / vm
    gradient[row, 2 * ends[worse, each] + 1] += share * abs(current) * ~lines.limit_current[branch]
    return gradient
