"""Carry values between a program's flat vectors and the problem's own shapes."""

from dataclasses import dataclass, fields

import numpy as np

from ..data.problem import Floats, Ints, Problem
from ..data.solution import Point, Prices
from ..kernels.circuit import by_coordinate
from ..kernels.lanes import pack, unpack
from ..model.constraints import RowKind
from ..model.program import Program
from .interface import Iterate


@dataclass(frozen=True)
class Share:
    """One program's results, under the field names of `Point` and `Prices`."""

    period: Ints
    state: Ints
    by_state: dict[str, Floats]  # each (states, elements)
    by_period: dict[str, Floats]  # each (T, elements); only from a program that links the periods


def iterate_at(program: Program, point: Point) -> Iterate:
    """A cold start with the point's values. The engine chooses the slacks."""
    layout, states = program.layout, (program.state_set.period, program.state_set.state)
    w = np.zeros(program.size)
    # A bus that was off has no voltage to start from.
    magnitude = np.where(point.vm[states] > 0, point.vm[states], 1.0)
    w[: layout.voltage_count] = pack(by_coordinate(point.va[states] + 1j * magnitude), 1.0).ravel()
    w[layout.voltage_count : layout.hub.stop] = program.variables.values(point, layout.ids)
    return Iterate(np.clip(w, program.lower, program.upper))


def state_table(program: Program, w: Floats) -> Floats:
    """(states, slots): p, q and omega of this rank's states, the fixed ones included."""
    position = program.layout.position
    return np.where(position >= 0, w[position], program.layout.constant)


def share_of(program: Program, iterate: Iterate, with_prices: bool = True) -> Share:
    problem, state_set = program.problem, program.state_set
    # The engines let bounds give by a hair. Voltages keep it, since balances depend on it steeply.
    w = np.clip(iterate.w, program.lower, program.upper)
    voltage = _by_coordinate(program, iterate.w)
    bus_on = problem.topologies.bus_on[state_set.state]
    p, q, omega = np.hsplit(state_table(program, w), [problem.unit_count, 2 * problem.unit_count])
    by_state = {"va": voltage[:, 0::2] * bus_on, "vm": voltage[:, 1::2] * bus_on}
    by_state |= {"p": p, "q": q, "omega": omega}
    by_period = _storage(program, w) if state_set.link_periods else {}
    if with_prices and iterate.multipliers is not None:
        by_state |= _state_prices(program, iterate.w, iterate.multipliers)
        if state_set.link_periods:
            by_period["ramp"] = _ramp_prices(program, iterate.multipliers)
    return Share(state_set.period, state_set.state, by_state, by_period)


def blank_point(problem: Problem) -> Point:
    states = (problem.period_count, problem.states_per_period)
    widths = [problem.bus_count] * 2 + [problem.unit_count] * 2 + [problem.island_count]
    stores = np.zeros((2, problem.period_count, len(problem.storage.unit)))
    return Point(*(np.zeros((*states, width)) for width in widths), *stores)


def blank_prices(problem: Problem) -> Prices:
    states = (problem.period_count, problem.states_per_period)
    widths = [problem.bus_count] * 3 + [problem.branch_count] * 2
    ramp, link = np.zeros((states[0], problem.unit_count)), np.zeros((*states, problem.unit_count))
    return Prices(*(np.zeros((*states, width)) for width in widths), ramp, link)  # type: ignore[call-arg]


def fill(target: Point | Prices, shares: list[Share]) -> None:
    """Write into `target` whatever the shares hold of it."""
    for share in shares:
        for field in fields(target):
            array = getattr(target, field.name)
            if field.name in share.by_state:
                array[share.period, share.state] = share.by_state[field.name]
            elif field.name in share.by_period:
                array[:] = share.by_period[field.name]


def _by_coordinate(program: Program, vector: Floats) -> Floats:
    states = len(program.state_set.state)
    coordinates = unpack(vector[: program.layout.voltage_count], states)
    return coordinates.reshape(states, program.circuit.coordinates)


def _storage(program: Program, w: Floats) -> dict[str, Floats]:
    layout, stores = program.layout, len(program.problem.storage.unit)
    first = int(np.searchsorted(layout.hub_slots, program.variables.state_width))
    own = w[layout.hub].reshape(layout.hub_shape)[:, first:]
    return {"charge": own[:, :stores], "energy": own[:, stores : 2 * stores]}


def _state_prices(program: Program, w: Floats, multipliers: Floats) -> dict[str, Floats]:
    problem, circuit, state_set = program.problem, program.circuit, program.state_set
    states, prices = len(state_set.state), multipliers / program.cost_scale
    # What is left of the gradient at a voltage is the price of its bound.
    pressure = np.zeros(program.layout.count)
    program.differentiate(w, multipliers)
    program.add_transposed_share(-prices, pressure)
    balance = _by_coordinate(program, prices)
    limits = unpack(prices[program.limits], states).reshape(states, circuit.limits)
    ends, angle = np.zeros((states, len(circuit.own))), np.zeros((states, problem.branch_count))
    limited = np.flatnonzero(circuit.flow_row >= 0)
    ends[:, limited], angle[:, circuit.angle_end // 2] = np.hsplit(limits, [len(limited)])
    rows, link = program.layout.link_rows, np.zeros((states, problem.unit_count))
    keys = state_set.period * problem.states_per_period + state_set.state
    which = np.searchsorted(keys, rows.period * problem.states_per_period + rows.state)
    link[which, rows.unit] = prices[program.links]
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
