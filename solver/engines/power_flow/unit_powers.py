"""Which units take up a power flow's imbalance, and what each gives once it is solved."""

from dataclasses import replace

import numpy as np

from ...data.point import StateValues
from ...data.problem import Bools, Floats, Ints, Problem, Response
from .arrays import FlowStates

_NO_LIMIT = 1e9  # stands for infinite room, where units share by their room


def responses(
    problem: Problem,
    droop: bool,
    period: Ints,
    state: Ints,
    on: Bools,
    island: Ints,
    reference: Bools,
) -> tuple[Floats, Bools, Bools]:
    """The units' weights, those that take what a reference lacks, and where droop acts."""
    units, islands = problem.units, problem.island_count
    own, at_reference = np.maximum(island[:, units.bus], 0), on & reference[:, units.bus]
    moves = on & (units.p_max[period] > units.p_min[period])
    free = moves & (units.response == Response.FREE)

    def in_island(chosen: Bools) -> Bools:
        found = totals(own, chosen, islands) > 0
        return found if islands == 1 else np.take_along_axis(found, own, axis=1)

    droops = moves & (units.response == Response.LINKED) & ~in_island(free) & droop
    weight = np.where(droops, -problem.alpha(state), free & ~in_island(free & at_reference))
    takers = at_reference & (units.slack | free)
    spare = at_reference & (units.response != Response.HELD) & ~in_island(takers)
    takers = takers & free if problem.violation_prices.mismatch else takers | spare
    return weight, takers, totals(own, droops, islands) > 0


def still_relieved(problem: Problem, start: StateValues) -> tuple[Floats, Floats]:
    """Load that was shed stays shed, and spill goes on, as far as the outage leaves them."""
    unserved, spill = start.unserved, start.spill
    if unserved.any():
        unserved = unserved * problem.topologies.at(start.period, start.state).bus_on
    if spill.any():
        spill = np.minimum(spill, problem.most_spill(start.period, start.state))
    return unserved, spill


def solved_values(
    problem: Problem, place: Ints, start: StateValues, arrays: FlowStates,
    controls: Bools, takers: Bools, is_frequency: Bools,
) -> StateValues:  # fmt: skip
    """`place` is each unit's among the controlled buses."""
    units, period = problem.units, start.period
    solved, on = arrays.converged[:, None], arrays.island >= 0
    limits = (units.p_min[period], units.p_max[period])
    p = arrays.p + _shares(arrays.p_lacking, units.bus, takers, arrays.p, *limits)
    vm = np.where(solved, arrays.vm, on * start.vm)
    scale = units.q_scale(vm)
    low, high = (scale * limit for limit in problem.reactive_limits(period, p))
    q = scale * np.where(controls, start.q / units.q_scale(start.vm), arrays.q_fixed)
    more = arrays.q_needed - totals(place, controls * q, arrays.q_needed.shape[1])
    reached = q + _shares(more, place, controls, q, low, high)
    if problem.violation_prices.mismatch:
        reached = np.where(controls, np.clip(reached, low, high), reached)
    unserved, spill = still_relieved(problem, start)
    return replace(
        start,
        vm=vm,
        va=np.where(solved, arrays.va, on * start.va),
        p=np.where(solved, p, arrays.p_set),
        q=np.where(solved, reached, q),
        omega=np.where(solved & is_frequency & (start.state > 0)[:, None], -arrays.level, 0.0),
        unserved=unserved,
        spill=spill,
    )


def totals(group: Ints, values: np.ndarray, count: int) -> Floats:
    """(states, count): the sums of (states, G) values within groups of units."""
    if not values.any():
        return np.zeros((len(values), count))
    if count == 1:
        return values.sum(axis=1, keepdims=True, dtype=float)
    flat = group + count * np.arange(len(values))[:, None]
    totals = np.bincount(flat.ravel(), values.ravel(), len(values) * max(count, 1))
    return totals.reshape(len(values), -1)[:, :count].astype(float, copy=False)


def _shares(
    total: Floats, group: Ints, chosen: Bools, now: Floats, low: Floats, high: Floats
) -> Floats:
    """Split each group's `total` among its `chosen` units, by the room that each has left."""
    shares, some = np.zeros(now.shape), np.flatnonzero(chosen.any(axis=0))
    groups, group = np.unique(group[some], return_inverse=True)
    chosen, wanted = chosen[:, some], total[:, groups[group]]
    if len(groups) == len(some):  # each has its group to itself
        shares[:, some] = wanted * chosen
        return shares
    room = np.where(wanted > 0, (high - now)[:, some], (now - low)[:, some])
    room = chosen * np.clip(room, 1e-14, _NO_LIMIT)
    together = totals(group, room, len(groups))[:, group]
    shares[:, some] = wanted * np.divide(room, together, out=np.zeros(room.shape), where=chosen)
    return shares
