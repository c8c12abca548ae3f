"""A flow's or a reactive balance's gradient by its own state's voltages, and by the taps."""

import numpy as np

from ...data.point import StateValues
from ...data.problem import Complexes, Floats, Ints, Problem
from ...kernels.tap_ends import part_buses, part_shares


def flows_by_voltage(problem: Problem, values: StateValues, limit: Ints) -> Floats:
    """Of the branch `limit`'s worse end. A row whose `limit` is negative is left at zero."""
    gradient, row = np.zeros((len(limit), 2 * problem.bus_count)), np.flatnonzero(limit >= 0)
    lines, branch, each = problem.branches, limit[row], np.arange(len(row))
    ends = np.stack([lines.from_bus[branch], lines.to_bus[branch]])
    vm = values.vm[row, ends]
    y = _admittances(problem, values, row, branch).reshape(2, 2, -1)
    parts = y * vm * np.exp(1j * values.va[row, ends])  # of each end's current, by each bus
    current, (scale, rating, sliding) = parts.sum(axis=1), _in_mva(problem, branch, vm)
    worse = (abs(current) * scale - rating).argmax(axis=0)
    current, scale = current[worse, each], scale[worse, each]
    share = problem.topologies.at(values.period[row], values.state[row], branch).branch_share
    along = (
        share * scale * parts[worse, :, each].T * current.conj() / np.maximum(abs(current), 1e-12)
    )
    gradient[row, 2 * ends], gradient[row, 2 * ends + 1] = -along.imag, along.real / vm
    is_power = ~lines.limit_current[branch] | bool(problem.violation_prices.overload)
    gradient[row, 2 * ends[worse, each] + 1] += share * (
        abs(current) * is_power - sliding[worse, each]
    )
    return gradient


def _in_mva(problem: Problem, branch: Ints, vm: Floats) -> tuple[Floats, Floats, Floats]:
    """(2, rows) each: what multiplies a current, the limit on that, and the limit's slope by vm."""
    rating, on_current = (
        problem.branches.emergency_rating[branch].T,
        problem.branches.limit_current[branch],
    )
    if not problem.violation_prices.overload:
        return np.where(on_current, 1.0, vm), rating, np.zeros(vm.shape)
    return vm, rating * np.where(on_current, vm, 1.0), np.where(on_current, rating, 0.0)


def reactive_by_voltage(problem: Problem, values: StateValues, bus: Ints) -> Floats:
    """Of what each row's `bus` draws, by its branches and its demand, less what its shunts give."""
    lines, each = problem.branches, np.arange(len(bus))
    gradient, ends = (
        np.zeros((len(bus), 2 * problem.bus_count)),
        np.stack([lines.from_bus, lines.to_bus]),
    )
    row, end, branch = np.nonzero(ends == bus[:, None, None])
    own, remote = bus[row], ends[1 - end, branch]
    y = _admittances(problem, values, row, branch)
    y_own, y_across = np.where(end, y[[3, 2]], y[[0, 1]])
    share = problem.topologies.at(values.period[row], values.state[row], branch).branch_share
    vo, vr = values.vm[row, own], values.vm[row, remote]
    turn = np.exp(1j * (values.va[row, own] - values.va[row, remote]))
    mutual = share * vo * vr * y_across.conj() * turn
    np.add.at(gradient, (row, 2 * own), mutual.real)
    np.add.at(gradient, (row, 2 * remote), -mutual.real)
    np.add.at(gradient, (row, 2 * own + 1), mutual.imag / vo - 2 * share * y_own.imag * vo)
    np.add.at(gradient, (row, 2 * remote + 1), mutual.imag / np.where(share > 0, vr, 1.0))
    demand, at, vm, units = (
        problem.demand,
        (values.period, bus),
        values.vm[each, bus],
        problem.units,
    )
    shunts = values.q.sum(axis=1, where=units.is_shunt & (units.bus == bus[:, None]))
    impedance = demand.impedance[at] + values.switched_shunts(problem)[each, bus]
    slope = (demand.current[at] + 2 * vm * impedance).imag - 2 * shunts / vm
    gradient[each, 2 * bus + 1] += slope
    return gradient


def by_tap(problem: Problem, values: StateValues, limit: Ints, by_power: Complexes) -> Floats:
    """(rows, taps): the whole gradient, given that by the power injected at each bus.

    A move draws more at its parts' buses, and changes the flow of the branch `limit` directly.
    """
    taps, ends = problem.taps, part_buses(problem)
    voltage = values.vm[:, ends] * np.exp(1j * values.va[:, ends])
    current, change, _ = (
        np.einsum("rpij,rpj->rpi", y.reshape(*y.shape[:2], 2, 2), voltage)
        for y in taps.with_derivatives(values.tap)
    )
    by_part = -(by_power[:, ends].conj() * voltage * change.conj()).real.sum(axis=2)
    row, part = np.nonzero((limit[:, None] == taps.branch) & (limit[:, None] >= 0))
    scale, rating, _ = (side.T for side in _in_mva(problem, limit[row], abs(voltage[row, part]).T))
    size = np.maximum(abs(current[row, part]), 1e-12)
    worse = (size * scale - rating).argmax(axis=1)
    direct = scale * (current[row, part].conj() * change[row, part]).real / size
    by_part[row, part] += direct[np.arange(len(row)), worse]
    share, gradient = part_shares(problem, values.period, values.state), 0 * values.tap
    np.add.at(gradient.T, taps.owner, (share * by_part).T)
    return gradient


def _admittances(problem: Problem, values: StateValues, row: Ints, branch: Ints) -> Complexes:
    """(4, entries)."""
    y = values.branch_admittances(problem)
    return y[row % len(y), branch].T
