"""A solved model's values and multipliers, as the solver's arrays."""

from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

from ..solver.data.point import Point
from ..solver.data.problem import Floats
from ..solver.data.solution import Prices
from ..solver.data.sparse import ByState
from .catalogue import Catalogue, Model
from .grid import flow_scale
from .priced import priced_blocks


def _value(variable: Model) -> float:
    return variable.value


def _by_state(
    component: Model, names: Catalogue, position: dict, read: Callable[[Model], float] = _value
) -> Floats:
    """(T, K, elements), adding up over any further index, such as a branch's ends."""
    values = np.zeros((len(names.periods), len(names.state), len(position)))
    for (t, k, element, *_), entry in component.items():
        values[t - 1, names.state[k], position[element]] += read(entry)
    return values


def _by_period(
    component: Model, names: Catalogue, position: dict, read: Callable[[Model], float] = _value
) -> Floats:
    values = np.zeros((len(names.periods), len(position)))
    for (t, element), entry in component.items():
        values[t - 1, position[element]] = read(entry)
    return values


def read_point(m: Model, names: Catalogue) -> Point:
    islands = {number + 1: number for number in range(names.problem.island_count)}
    reliefs = {
        name: ByState.of(_by_state(block.part, names, names.bus) / names.mva)
        for name, block in priced_blocks(m, names).items()
        if name in ("unserved", "spill")
    }
    vm = _by_state(m.vm, names, names.bus)
    return Point(
        vm=ByState.of(vm),
        va=ByState.of(_by_state(m.va, names, names.bus)),
        p=ByState.of(_by_state(m.p, names, names.unit) / names.mva),
        q=ByState.of(
            _by_state(m.q, names, names.unit) * names.problem.units.q_scale(vm) / names.mva
        ),
        omega=_by_state(m.omega, names, islands),
        charge=_by_period(m.charge, names, names.store) / names.mva,
        energy=_by_period(m.energy, names, names.store) / names.mva,
        tap=ByState.of(
            _by_state(m.position, names, names.tap) - list(names.lowest_position.values())
        ),
        **reliefs,
    )


def read_prices(m: Model, names: Catalogue) -> Prices:
    """Pyomo's dual is the objective's derivative by a constraint's right-hand side."""
    problem, mva = names.problem, names.mva

    def dual(constraint: Model) -> float:
        return m.dual.get(constraint, 0.0)

    def bound_dual(variable: Model) -> float:
        return m.ipopt_zL_out.get(variable, 0.0) + m.ipopt_zU_out.get(variable, 0.0)

    def rating_dual(constraint: Model) -> float:
        t, k, b, end = at = constraint.index()
        vm = (
            m.vm[t, k, names.ends(b)[end]].value
            if problem.branches.limit_current[names.branch[b]]
            else 1
        )
        return dual(constraint) * 2 * pyo.value(m.allowed_flow[at]) * vm / flow_scale(m, at)

    # These two forms state p0 - pk, where the others state pk - p0.
    reversed_link = problem.formulation.link_form in ("corrective_equality", "corrective_penalty")
    link = _by_state(m.link, names, names.unit, dual) * (1 if reversed_link else -1)
    held = _by_state(m.held_voltage, names, names.bus, dual)
    if problem.violation_prices.voltage:
        held += _by_state(m.voltage.limit, names, names.bus, dual)
    return Prices(
        p_balance=ByState.of(mva * _by_state(m.p_balance, names, names.bus, dual)),
        q_balance=ByState.of(mva * _by_state(m.q_balance, names, names.bus, dual)),
        voltage=ByState.of(-held - _by_state(m.vm, names, names.bus, bound_dual)),
        flow=ByState.of(-mva * _by_state(m.flow_limit, names, names.branch, rating_dual)),
        angle=ByState.of(-_by_state(m.angle_limit, names, names.branch, dual)),
        ramp=mva * _by_period(m.ramp, names, names.unit, dual),
        link=ByState.of(mva * (link - _by_state(m.dc_line_held, names, names.unit, dual))),
    )
