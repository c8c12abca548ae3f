"""What a study means as power flows: its set points by period, and the limits to look at."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..inputs.default_limits import with_default_limits
from ..inputs.parts import Parts
from ..inputs.problem import build_problem
from ..inputs.profiles.series import find_targets
from ..solver.data.problem import Bools, Buses, Floats, Formulation, Problem, Response, Units
from ..solver.data.violation_prices import ViolationPrices
from ..solver.stages.analysis import AnalysisTask

# Wherever neither the network nor the study states one.
_USUAL_LIMITS = {
    "allow_line_limits": True,
    "default_max_loading_percent": 100.0,
    "default_min_vm_pu": 0.9,
    "default_max_vm_pu": 1.1,
}


def analysis_task(parts: Parts, q_limits: bool, distributed_slack: bool) -> AnalysisTask:
    problem, units = _problem(parts), parts.units
    controls = (units["controls_voltage"] & (units["slack"] | ~units["at_pq_bus"])).to_numpy()
    controls = controls & ~problem.units.is_shunt
    problem = replace(
        problem,
        buses=_without_set_points(problem.buses),
        units=_responses(replace(problem.units, controls_voltage=controls), distributed_slack),
        formulation=Formulation(),
        violation_prices=ViolationPrices(),
    )
    p_mw, q_mvar = _set_points(parts)
    if q_limits:
        q_mvar = np.clip(q_mvar, parts.schedule.min_q_mvar, parts.schedule.max_q_mvar)
    vm = np.full(problem.bus_count, np.nan)
    vm[problem.units.bus[controls]] = units["vm_pu"][controls]  # as in MATPOWER, the last counts
    base = problem.base_mva
    return AnalysisTask(problem, p_mw / base, q_mvar / base, vm, q_limits, distributed_slack)


def _problem(parts: Parts) -> Problem:
    """Unlike `Parts.problem`, whatever memory an optimisation would need."""
    settings = {**parts.settings, **_USUAL_LIMITS}
    network = with_default_limits(parts.network, settings)
    topologies = parts.service.topologies(parts.studied)
    inputs = (network, parts.units, parts.offers, parts.capability, parts.schedule, topologies)
    return build_problem(*inputs, parts.window.hours, settings)


def _without_set_points(buses: Buses) -> Buses:
    """A set point is no limit here, and a point inside an element has none."""
    low = np.where(buses.internal, 0.0, buses.released_min)
    high = np.where(buses.internal, np.inf, buses.released_max)
    after = {
        "emergency_min": np.where(buses.internal, 0.0, buses.emergency_min),
        "emergency_max": np.where(buses.internal, np.inf, buses.emergency_max),
    }
    return replace(buses, vm_min=low, vm_max=high, released_min=low, released_max=high, **after)


def _responses(units: Units, distributed_slack: bool) -> Units:
    """Only a slack takes up an imbalance by itself, though other units may state no limits."""
    tied = (units.response == Response.FREE) & ~(units.slack & distributed_slack)
    return replace(units, response=np.where(tied, Response.LINKED, units.response))


def _set_points(parts: Parts) -> tuple[Floats, Floats]:
    """(T, G), as generation. Like a power flow, this heeds none of the network's own limits."""
    stated, schedule = parts.network.units, parts.schedule
    given, sign = stated["p_mw"].to_numpy(), stated["sign"].to_numpy()
    p_mw = np.tile(given, (parts.window.count, 1))
    profiled = find_targets(parts.profiles, parts.context, parts.window.rows).units
    if series := profiled.get("factor"):
        p_mw[:, series.rows] *= series.values
    if series := profiled.get("p_mw"):
        p_mw[:, series.rows] = series.values * sign[series.rows]
    on = parts.service.unit_on
    p_mw = _within_moved_limits(p_mw, stated, on, "p_mw", schedule.min_p_mw, schedule.max_p_mw)
    ratio = stated["q_per_p"].to_numpy()
    q_mvar = np.where(np.isnan(ratio) | (p_mw == given), stated["q_mvar"], ratio * p_mw)
    return p_mw, _within_moved_limits(
        q_mvar, stated, on, "q_mvar", schedule.min_q_mvar, schedule.max_q_mvar
    )


def _within_moved_limits(
    values: Floats, stated: pd.DataFrame, on: Bools, quantity: str, low: Floats, high: Floats
) -> Floats:
    """Those that a profile or the study has set."""
    low_moved = (low != stated[f"min_{quantity}"].to_numpy()).any(axis=0, where=on)
    high_moved = (high != stated[f"max_{quantity}"].to_numpy()).any(axis=0, where=on)
    return np.clip(values, np.where(low_moved, low, -np.inf), np.where(high_moved, high, np.inf))
