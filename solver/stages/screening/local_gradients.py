"""A flow's or a reactive balance's gradient by its own state's voltages, as (rows, coordinates)."""

import numpy as np

from ...data.point import StateValues
from ...data.problem import Floats, Ints, Problem


def flows_by_voltage(problem: Problem, values: StateValues, limit: Ints) -> Floats:
    """Of the branch `limit`'s worse end. A row whose `limit` is negative is left at zero."""
    gradient, row = np.zeros((len(limit), 2 * problem.bus_count)), np.flatnonzero(limit >= 0)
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


def reactive_by_voltage(problem: Problem, values: StateValues, bus: Ints) -> Floats:
    """Of what each row's `bus` draws, by its branches and its demand, less what its shunts give."""
    lines, each = problem.branches, np.arange(len(bus))
    gradient, ends = (
        np.zeros((len(bus), 2 * problem.bus_count)),
        np.stack([lines.from_bus, lines.to_bus]),
    )
    row, end, branch = np.nonzero(ends == bus[:, None, None])
    own, remote = bus[row], ends[1 - end, branch]
    y_own, y_across = np.array([[lines.yff, lines.ytt], [lines.yft, lines.ytf]])[:, end, branch]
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
    slope = (demand.current[at] + 2 * vm * demand.impedance[at]).imag - 2 * shunts / vm
    gradient[each, 2 * bus + 1] += slope
    return gradient
