"""Carry values between a program's flat vectors and the problem's own shapes."""

from dataclasses import dataclass

import numpy as np

from ..data.point import Point, StateValues
from ..data.problem import Floats, Problem
from ..data.solution import PRICES_BY_STATE, Prices
from ..data.sparse import ByState
from ..kernels.circuit import by_coordinate
from ..kernels.lanes import pack, unpack
from ..model.program import Program
from ..model.rows import RowKind
from .interface import Iterate

_NO_RELIEF = 1e-7  # less than this is what an interior point leaves in a priced slack


@dataclass(frozen=True)
class Share:
    """One program's results, under the field names of `Point` and `Prices`."""

    values: StateValues
    prices: dict[str, Floats]  # each (states, elements); none without multipliers
    by_period: dict[str, Floats]  # each (T, elements); only from a program that links the periods


def iterate_at(program: Program, point: Point) -> Iterate:
    """A cold start with the point's values. The engine chooses the slacks."""
    layout, states = program.layout, (program.state_set.period, program.state_set.state)
    w = np.zeros(program.size)
    # A bus that was off has no voltage to start from.
    magnitude = np.where(point.vm[states] > 0, point.vm[states], 1.0)
    nodes = [
        point.va[states] + 1j * magnitude,
        1j * point.tap[states] * program.problem.taps.stride,
    ]
    w[: layout.voltage_count] = pack(by_coordinate(np.hstack(nodes)), 1.0).ravel()
    w[layout.voltage_count : layout.hub.stop] = program.variables.values(point, layout.ids)
    return Iterate(np.clip(w, program.lower, program.upper))


def state_table(program: Program, w: Floats) -> Floats:
    """(states, slots): p, q and omega of this rank's states, the fixed ones included."""
    position = program.layout.position
    table = np.where(position >= 0, w[position], program.layout.constant)
    table[:, program.shunts.slots] *= program.shunts.squares(w)
    return table


def share_of(program: Program, iterate: Iterate, with_prices: bool = True) -> Share:
    problem, state_set = program.problem, program.state_set
    # The engines let bounds give by a hair. Voltages keep it, since balances depend on it steeply.
    w = np.clip(iterate.w, program.lower, program.upper)
    voltage = _by_coordinate(program, iterate.w)
    bus_on = problem.topologies.at(state_set.period, state_set.state).bus_on
    p, q, omega = np.hsplit(state_table(program, w), [problem.unit_count, 2 * problem.unit_count])
    vm, va = voltage[:, 1::2] * bus_on, voltage[:, 0::2] * bus_on
    values = StateValues.unrelieved(problem, state_set.period, state_set.state, vm, va, p, q)
    values.omega[:] = omega
    values.tap[:] = _positions(program, w)
    for name, relief in program.reliefs.items():
        amount = abs(w[relief.entries]).sum(axis=0)
        getattr(values, name)[relief.state, relief.bus] = amount * (amount > _NO_RELIEF)
    by_period, prices = _storage(program, w) if state_set.link_periods else {}, {}
    if with_prices and iterate.multipliers is not None:
        prices = _state_prices(program, iterate.w, iterate.multipliers)
        if state_set.link_periods:
            by_period["ramp"] = _ramp_prices(program, iterate.multipliers)
    return Share(values, prices, by_period)


def point_from(problem: Problem, shares: list[Share]) -> Point:
    none = np.zeros(0, np.int64)
    widths = [problem.bus_count] * 2 + [problem.unit_count] * 2
    empty = StateValues.unrelieved(problem, none, none, *(np.zeros((0, n)) for n in widths))
    stores = (
        _by_period(shares, name, problem, len(problem.storage.unit))
        for name in ("charge", "energy")
    )
    return Point.of(problem, StateValues.join([empty, *(s.values for s in shares)]), *stores)


def prices_from(problem: Problem, shares: list[Share]) -> Prices:
    shape = (problem.period_count, problem.states_per_period)
    widths = [problem.bus_count] * 3 + [problem.branch_count] * 2 + [problem.unit_count]
    arrays = {
        name: ByState.added(
            shape,
            width,
            [(s.values.period, s.values.state, s.prices[name]) for s in shares if s.prices],
        )
        for name, width in zip(PRICES_BY_STATE, widths, strict=True)
    }
    return Prices(**arrays, ramp=_by_period(shares, "ramp", problem, problem.unit_count))


def _by_period(shares: list[Share], name: str, problem: Problem, width: int) -> Floats:
    given = (share.by_period[name] for share in shares if name in share.by_period)
    return next(given, np.zeros((problem.period_count, width))).copy()


def _by_coordinate(program: Program, vector: Floats, at_taps: bool = False) -> Floats:
    """Of the buses, unless `at_taps`."""
    states, buses = len(program.state_set.state), 2 * program.problem.bus_count
    coordinates = unpack(vector[: program.layout.voltage_count], states)
    coordinates = coordinates.reshape(states, program.circuit.coordinates)
    return coordinates[:, buses:] if at_taps else coordinates[:, :buses]


def _positions(program: Program, w: Floats) -> Floats:
    """A fixed one comes back as the very number that it was fixed at."""
    taps = program.problem.taps
    low, high = taps.bounds(program.state_set.period, program.state_set.state)
    return np.where(high > low, _by_coordinate(program, w, True)[:, 1::2] / taps.stride, low)


def _storage(program: Program, w: Floats) -> dict[str, Floats]:
    layout, stores = program.layout, len(program.problem.storage.unit)
    first = int(np.searchsorted(layout.hub_slots, program.variables.state_width))
    own = w[layout.hub].reshape(layout.hub_shape)[:, first:]
    return {"charge": own[:, :stores], "energy": own[:, stores : 2 * stores]}


def _state_prices(program: Program, w: Floats, multipliers: Floats) -> dict[str, Floats]:
    problem, circuit = program.problem, program.circuit
    states, prices = len(program.state_set.state), multipliers / program.cost_scale
    # What is left of the gradient at a voltage is the price of its bound.
    pressure = np.zeros(program.layout.count)
    program.differentiate(w, multipliers)
    program.add_transposed_share(-prices, pressure)
    pressure[program.relaxed_position] += prices[program.relaxed]
    balance = _by_coordinate(program, prices)
    limits = unpack(prices[program.limits], states).reshape(states, circuit.limits)
    limits[:, program.currents.flow_row] *= program.currents.voltages(w)  # per unit of rating
    ends, angle = np.zeros((states, len(circuit.own))), np.zeros((states, problem.branch_count))
    limited = np.flatnonzero(circuit.flow_row >= 0)
    ends[:, limited], angle[:, circuit.angle_end // 2] = np.hsplit(limits, [len(limited)])
    rows, link = program.layout.link_rows, np.zeros((states, problem.unit_count))
    on_p = ~np.isin(rows.kind, (RowKind.Q_LINK, RowKind.SET_POINT, RowKind.TAP, RowKind.CAPABILITY))
    which = program.layout.state_index(rows.period[on_p], rows.state[on_p])
    link[which, rows.unit[on_p]] = prices[program.links][on_p]
    return {
        "p_balance": balance[:, 0::2],
        "q_balance": balance[:, 1::2],
        "voltage": _by_coordinate(program, pressure)[:, 1::2],
        "flow": ends[:, 0::2] + ends[:, 1::2],
        "angle": angle,
        "link": link,
    }


def _ramp_prices(program: Program, multipliers: Floats) -> Floats:
    rows = program.layout.hub_rows
    ramp = np.zeros((program.problem.period_count, program.problem.unit_count))
    is_ramp = rows.kind == RowKind.RAMP
    ramp[rows.period[is_ramp], rows.unit[is_ramp]] = multipliers[program.hub_rows][is_ramp]
    return ramp / program.cost_scale
