"""The model's sets and variables. Powers are in MW and MVAr, and generation is positive."""

from __future__ import annotations

import numpy as np
import pyomo.environ as pyo

from ..inputs.parts import Parts
from ..labels import BASE
from ..solver.data.problem import Floats
from .capability import add_capability_curves
from .catalogue import Catalogue, Model, bounds
from .costs import add_objective
from .grid import add_angle_limits, add_balances, add_branch_flows, add_flow_limits
from .links import add_contingency_links, add_dc_lines, add_power_factors, add_ramps, add_storage
from .priced import add_priced_violations
from .switching import add_voltage_rule
from .taps import add_taps


def build_model(parts: Parts) -> Model:
    """The whole problem, in the study's own forms."""
    names, m = Catalogue(parts), pyo.ConcreteModel("security-constrained optimal power flow")
    for add in (
        _add_sets,
        _add_voltages,
        _add_generation,
        add_taps,
        add_priced_violations,
        add_branch_flows,
        add_balances,
        add_flow_limits,
        add_angle_limits,
        add_ramps,
        add_contingency_links,
        add_capability_curves,
        add_voltage_rule,
        add_dc_lines,
        add_power_factors,
        add_storage,
        add_objective,
    ):
        add(m, names)
    for suffix in ("dual", "ipopt_zL_out", "ipopt_zU_out"):
        m.add_component(suffix, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def _add_sets(m: Model, names: Catalogue) -> None:
    m.periods = pyo.Set(initialize=names.periods)
    m.contingencies = pyo.Set(initialize=[k for k in names.state if k != BASE])
    m.states = pyo.Set(dimen=2, initialize=[(t, k) for t in m.periods for k in names.state])
    m.buses = pyo.Set(initialize=list(names.bus))
    m.branches = pyo.Set(initialize=list(names.branch))
    m.generators = pyo.Set(initialize=list(names.unit))
    m.stores = pyo.Set(initialize=list(names.store))
    m.ends = pyo.Set(initialize=["from", "to"])
    m.live_buses = pyo.Set(
        dimen=3,
        initialize=[(t, k, i) for t, k in m.states for i in m.buses if names.bus_on(t, k, i)],
    )
    m.live_branches = pyo.Set(
        dimen=3,
        initialize=[(t, k, b) for t, k in m.states for b in m.branches if names.share(t, k, b) > 0],
    )
    m.period_hours = pyo.Param(initialize=names.problem.period_hours)


def _add_voltages(m: Model, names: Catalogue) -> None:
    buses = names.problem.buses
    m.vm = pyo.Var(m.live_buses, doc="voltage magnitude, per unit")
    m.va = pyo.Var(m.live_buses, doc="voltage angle, radians")
    # A held voltage is a constraint, because solvers give no price for equal bounds.
    m.held_voltage = pyo.Constraint(m.live_buses)
    limits = {
        (t, k): names.problem.voltage_limits(np.array(t - 1), np.array(names.state[k]))
        for t, k in m.states
    }
    for t, k, i in m.live_buses:
        bus = names.bus[i]
        low, high = (float(side[bus]) for side in limits[t, k])
        m.vm[t, k, i].value = min(max(float(buses.vm_start[bus]), low), high)
        m.va[t, k, i].value = float(buses.va_start[bus])
        m.va[t, k, i].fixed = bool(names.topology(t, k, bus).reference)
        if low == high:
            m.held_voltage[t, k, i] = m.vm[t, k, i] == low
        else:
            m.vm[t, k, i].bounds = bounds(low, high)


def _add_generation(m: Model, names: Catalogue) -> None:
    units = names.problem.units
    m.p = pyo.Var(m.states, m.generators, doc="active generation, MW")
    m.q = pyo.Var(m.states, m.generators, doc="reactive generation, MVAr")
    _limit(m.p, names, units.p_min, units.p_max, units.p_start)
    _limit(m.q, names, units.q_min, units.q_max, units.q_start)


def _limit(power: Model, names: Catalogue, low: Floats, high: Floats, start: Floats) -> None:
    low, high, start = (names.mva * side for side in (low, high, np.clip(start, low, high)))
    for (t, k, g), variable in power.items():
        at = (t - 1, names.unit[g])
        if not names.unit_on(t, k, g):
            variable.fix(0.0)
        elif low[at] == high[at]:
            variable.fix(float(low[at]))
        else:
            variable.bounds = bounds(low[at], high[at])
            variable.value = float(start[at])
