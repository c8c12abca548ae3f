"""Solve a model, which a user may have extended, and audit the answer like any other."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ..errors import InputError, list_some
from ..inputs.parts import Parts
from ..labels import BASE
from ..solver.audit import audit, verdict
from ..solver.data.options import Options
from ..solver.data.solution import Solution
from .additions import (
    added_constraints,
    added_cost,
    broken_additions,
    take_values,
    with_elastic_additions,
)
from .catalogue import Catalogue, Model
from .reading import read_point, read_prices
from .running import Ending, run
from .taps import positions_fixed

_TOLERANCE = 1e-8
_AUDIT_TOLERANCE = 1e-5  # per unit, and relative for a user's own constraints
_ITERATION_LIMIT = 1000


def solve_model(parts: Parts, model: Model, /, **solver_options: Any) -> Solution:
    """Solve with Ipopt if it is on PATH, or else with POUNCE. The model keeps the values."""
    started, names = time.perf_counter(), Catalogue(parts)
    _check_model(model, names)
    options = {
        "tol": min(parts.settings["tol"] or _TOLERANCE, _TOLERANCE),
        "max_iter": parts.settings["iterlim"] or _ITERATION_LIMIT,
        **solver_options,
    }
    solution = _audited(model, names, run(model, options))
    taps = names.problem.taps
    if solution.status in ("infeasible", "failed"):
        solution = _diagnosed(model, names, options, solution)
    elif solution.status in ("optimal", "relaxed") and len(taps) and taps.whole_steps:
        solution = _in_whole_steps(model, names, options, parts.options, solution)
    if solution.status in ("optimal", "relaxed") and parts.contingencies:
        solution = _replayed(names, solution)
    return replace(solution, solve_seconds=time.perf_counter() - started)


def _audited(model: Model, names: Catalogue, ending: Ending) -> Solution:
    status, message, iterations = ending
    point, tolerance = read_point(model, names), _AUDIT_TOLERANCE
    checked = audit(names.problem, point, tolerance, tolerance)
    if added := added_cost(model):
        checked = replace(checked, penalties=checked.penalties | {"added": added})
    broken, holds = broken_additions(model, tolerance), verdict(names.problem, checked)
    if broken:
        message += f" Added constraints that do not hold: {list_some(broken)}."
    if status == "optimal":
        status = holds if holds and not broken else "failed"
        if not holds:
            message += " Its answer breaks limits of the study, which the model must keep."
    prices = read_prices(model, names) if status in ("optimal", "relaxed") else None
    return Solution(status, "pyomo", message, iterations, 0.0, point, checked, prices)


def _in_whole_steps(
    model: Model, names: Catalogue, options: dict[str, Any], own: Options, continuous: Solution
) -> Solution:
    """The methods' own search chooses the steps, so it does not see what a user has added."""
    from ..solver.stages.rounding import whole_steps_near

    steps = whole_steps_near(names.problem, replace(own, time_limit=None), continuous.point)
    with positions_fixed(model, names, np.asarray(steps)):
        ending = run(model, options)
    for t, k, name in model.position_held:
        model.position[t, k, name].value = model.position[t, BASE, name].value
    solution = _audited(
        model, names, ending._replace(iterations=ending.iterations + continuous.iterations)
    )
    if solution.status not in ("optimal", "relaxed"):
        cause = "It is feasible with continuous taps and shunts, but not at the steps chosen."
        return replace(solution, message=f"{solution.message} {cause}")
    before, after = (one.audit.total_cost for one in (continuous, solution))
    return replace(solution, statistics={"rounding_cost": after - before})


def _replayed(names: Catalogue, solution: Solution) -> Solution:
    from ..solver.stages.assessment import Replayer, assess  # which loads the compiled kernels

    problem, tolerances = names.problem, (_AUDIT_TOLERANCE, _AUDIT_TOLERANCE)
    found = assess(problem, solution.point, tolerances, Replayer(problem), with_audit=False)
    assert found is not None
    return replace(solution, summary=found.summary, replay=found.replay)


def _diagnosed(
    model: Model, names: Catalogue, options: dict[str, Any], failure: Solution
) -> Solution:
    """Find out whether the study itself is infeasible, or only what was added to it."""
    from ..solver.solve import solve

    alone = solve(names.problem, Options())
    if alone is None or alone.status not in ("optimal", "relaxed", "infeasible"):
        return failure
    if alone.status == "infeasible":
        note = f"The faults are the study's own, as the {alone.method} method finds them."
        return replace(alone, method="pyomo", iterations=failure.iterations, notes=(note,))
    feasible = "The study itself is feasible."
    if added_constraints(model) and run(copy := with_elastic_additions(model), options).converged:
        take_values(model, copy)
        if broken_additions(model, _AUDIT_TOLERANCE):
            ending = Ending("infeasible", feasible, failure.iterations)
            return _audited(model, names, ending)
    cause = "The cause is a change to the model, or numerical."
    return replace(failure, status="failed", message=f"{failure.message} {feasible} {cause}")


def _check_model(model: Model, names: Catalogue) -> None:
    expected = {
        "periods": list(names.periods),
        "contingencies": list(names.state)[1:],
        "buses": list(names.bus),
        "branches": list(names.branch),
        "generators": list(names.unit),
        "stores": list(names.store),
        "taps": list(names.tap),
    }
    for name, labels in expected.items():
        found = getattr(model, name, None)
        if not isinstance(model, pyo.Block) or found is None or list(found) != labels:
            raise InputError(
                f"The model's {name} are not this study's. Pass a model from its to_pyomo()."
            )
    form, prices = names.problem.formulation, vars(names.problem.violation_prices)
    needed = [name for name, blocks in prices.items() if blocks]
    needed += ["voltage_rule"] * form.hold_voltages
    needed += ["droop_rule"] * (form.droop_saturation and form.link_mode == "frequency")
    if missing := [name for name in needed if not isinstance(model.component(name), pyo.Block)]:
        raise InputError(
            f"The model lacks this study's {list_some(missing)}. Pass a model from its to_pyomo()."
        )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1 or not objectives[0].is_minimizing():
        raise InputError(
            "The model needs exactly one active objective, to be minimised. "
            "Add terms to model.added_cost."
        )
    variables = model.component_data_objects(pyo.Var)
    if discrete := [v.name for v in variables if v.is_integer() and not v.fixed]:
        raise InputError(
            f"Ipopt and POUNCE take no integer variables, but the model has {list_some(discrete)}."
        )
