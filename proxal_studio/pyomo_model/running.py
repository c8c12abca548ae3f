"""Run Ipopt or POUNCE on a model, as often as its switching rules take."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.core.expr.visitor import identify_variables
from pyomo.opt import SolverStatus, TerminationCondition

from .catalogue import Model
from .switching import scaled_pair

_STATUSES = {
    TerminationCondition.optimal: "optimal",
    TerminationCondition.locallyOptimal: "optimal",
    TerminationCondition.infeasible: "infeasible",
    TerminationCondition.maxIterations: "iteration_limit",
}
_GAPS = (1e-2, 1e-4, 1e-6, 1e-8)
# So that a solve stays near the one before it.
_WARM = {"mu_init": 1e-4, "bound_push": 1e-6, "bound_frac": 1e-6}


class Ending(NamedTuple):
    status: str
    message: str
    iterations: int

    @property
    def converged(self) -> bool:
        return self.status == "optimal"


def run(model: Model, options: dict[str, Any]) -> Ending:
    """A switch leaves an interior-point method no interior, so it is closed step by step.

    That shows which side each is on. The last solve holds those sides, so its answer meets the
    rules exactly and its duals are prices.
    """
    blocks = (model.find_component(f"{name}_rule.switch") for name in ("voltage", "droop"))
    switches = [s for block in blocks if block is not None for s in block.values() if s.active]
    if not switches:
        return _run_once(model, options)
    rules, iterations = {switch.parent_block() for switch in switches}, 0
    try:
        for step, gap in enumerate(_GAPS):
            before = [(v, v.value) for v in model.component_data_objects(pyo.Var)]
            for rule in rules:
                rule.gap = gap
            ending = _run_once(model, _WARM | options if step else options)
            iterations += ending.iterations
            if not ending.converged:
                if not step:
                    return ending
                for variable, value in before:
                    variable.set_value(value, skip_validation=True)
                break
    finally:
        for rule in rules:
            rule.gap = 0.0
    with _sides_held(switches):
        ending = _run_once(model, _WARM | options)
    return ending._replace(iterations=iterations + ending.iterations)


@contextmanager
def _sides_held(switches: list[Model]) -> Iterator[None]:
    """Of each switch's excess and room, the smaller is fixed at zero in place of the switch."""
    held = []
    for switch in switches:
        rule, at = switch.parent_block(), switch.index()
        excess, room = map(pyo.value, scaled_pair(rule, at))
        if excess <= room:
            held.append((rule.excess[at], 0.0))
        else:
            powers = identify_variables(rule.room[at].expr)
            held += [(power, power.ub if at[-1] == "max" else power.lb) for power in powers]
    with ExitStack() as undo:
        for switch in switches:
            switch.deactivate()
            undo.callback(switch.activate)
        for variable, value in held:
            if not variable.fixed:
                variable.fix(value)
                undo.callback(variable.unfix)
        yield


def _run_once(model: Model, options: dict[str, Any]) -> Ending:
    solver_name = "ipopt" if shutil.which("ipopt") else "pounce"
    if solver_name == "pounce":
        import pyomo_pounce  # noqa: F401  (importing it registers the solver)

    title = {"ipopt": "Ipopt", "pounce": "POUNCE"}[solver_name]
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "solver.log"
        try:
            outcome = pyo.SolverFactory(solver_name).solve(
                model, options=options, load_solutions=False, logfile=str(log)
            )
        except ApplicationError as error:
            return Ending("failed", f"{title} stopped: {error}.", 0)
        counted = re.search(r"Number of Iterations\.*:\s*(\d+)", log.read_text(errors="replace"))
    status = _STATUSES.get(outcome.solver.termination_condition, "failed")
    _load(model, outcome)
    reason = str(outcome.solver.message).replace("\\x3a", ":").partition(":")[2].strip(" .")
    return Ending(status, f"{title}: {reason}.", int(counted[1]) if counted else 0)


def _load(model: Model, outcome: Any) -> None:
    """Take the last iterate however the solver ended, since the audit judges it."""
    if len(outcome.solution):
        outcome.solver.status = SolverStatus.ok
        model.solutions.load_from(outcome)
