"""Solve a one-rank `Program` with Ipopt."""

from typing import Any

import numpy as np

from ..data.problem import Floats, Ints
from ..model.program import Program
from .interface import Controls, Ending, Iterate, Observer, Outcome, Snapshot
from .sparse_derivatives import SparseDerivatives
from .stall import StallWatch

# Ipopt's ApplicationReturnStatus. Any other code is a stall.
_ENDINGS: dict[int, Ending] = {
    0: "converged",
    1: "converged",  # to the acceptable level; the audit has the last word
    6: "converged",  # a feasible point of a problem with no freedom left
    5: "cancelled",
    -1: "iteration_limit",
}
_ACCEPTABLE = 1
_RESTORATION = 1  # Ipopt's AlgorithmMode
_RUNAWAY_DUAL = 1e4


class IpoptEngine:
    """Built once, solved any number of times. Ipopt keeps its own slacks for the rows' bounds."""

    def __init__(self, program: Program) -> None:
        import cyipopt

        self.program = program
        movable = program.upper > program.lower
        bounds = program.layers[0]
        movable[bounds.entries] = False
        self._columns, self._rows = np.flatnonzero(movable), np.flatnonzero(program.row_active)
        self._matrices = SparseDerivatives(program, self._rows, self._columns)
        row_bounds = np.zeros((2, program.row_count))
        row_bounds[:, bounds.rows] = program.lower[bounds.entries], program.upper[bounds.entries]
        self._w, self._linearised = np.zeros(program.size), np.zeros(program.size)
        self._values, self._multipliers = np.zeros((2, program.row_count))
        self._observer: Observer | None = None
        self._watch: StallWatch | None = None
        self._iterations, self._stalled, self._dual = 0, False, np.nan
        self._solver = cyipopt.Problem(
            n=len(self._columns),
            m=len(self._rows),
            problem_obj=self,
            lb=program.lower[self._columns],
            ub=program.upper[self._columns],
            cl=row_bounds[0, self._rows],
            cu=row_bounds[1, self._rows],
        )

    def solve(
        self, start: Iterate, controls: Controls, observer: Observer | None = None
    ) -> Outcome:
        program, self._observer, self._iterations = self.program, observer, 0
        self._watch, self._stalled = None if controls.patient else StallWatch(False), False
        self._w[:] = np.clip(start.w, program.lower, program.upper)
        # Ipopt has rows' bounds in place of their slacks. Only linear rows' slacks have a price,
        # and it goes to their variables.
        bounds, (row, column, value) = program.layers[0], program.own_terms
        self._row_slope, slope = np.zeros(program.row_count), program.slope.copy()
        self._row_slope[bounds.rows] = slope[bounds.entries]
        np.add.at(slope, column, value * self._row_slope[row])
        self._slope, duals = slope[self._columns], {}
        if not (
            start.multipliers is None or start.lower_duals is None or start.upper_duals is None
        ):
            duals = {
                "lagrange": (start.multipliers - self._row_slope)[self._rows],
                "zl": start.lower_duals[self._columns],
                "zu": start.upper_duals[self._columns],
            }
        for name, value in _options(controls, warm=bool(duals)).items():
            self._solver.add_option(name, value)
        x, info = self._solver.solve(self._w[self._columns], **duals)
        ending = _ENDINGS.get(info["status"], "stalled")
        reason = "Ipopt: " + info["status_msg"].decode()
        if self._stalled:
            ending, reason = "stalled", "Ipopt's steps became too short"
        is_loose = info["status"] == _ACCEPTABLE
        return Outcome(
            ending, reason, self._iterations, self._iterate(x, info), self._dual, is_loose
        )

    def _iterate(self, x: Floats, info: dict[str, Any]) -> Iterate:
        program, bounds = self.program, self.program.layers[0]
        self.constraints(x)
        w, multipliers = self._w.copy(), np.zeros(program.row_count)
        lower_duals, upper_duals = np.zeros((2, program.size))
        multipliers[self._rows] = info["mult_g"]
        lower_duals[self._columns], upper_duals[self._columns] = info["mult_x_L"], info["mult_x_U"]
        w[bounds.entries] = self._values[bounds.rows]
        lower_duals[bounds.entries] = np.maximum(-multipliers[bounds.rows], 0)
        upper_duals[bounds.entries] = np.maximum(multipliers[bounds.rows], 0)
        return Iterate(w, multipliers + self._row_slope, lower_duals, upper_duals)

    # cyipopt calls the rest by name.

    def objective(self, x: Floats) -> float:
        program, columns = self.program, self._columns
        return float((0.5 * program.curvature[columns] * x + self._slope) @ x)

    def gradient(self, x: Floats) -> Floats:
        return self.program.curvature[self._columns] * x + self._slope

    def constraints(self, x: Floats) -> Floats:
        self._w[self._columns] = x
        self.program.row_values(self._w, self._values)
        self.program.subtract_slacks(self._w, self._values, first_layer=1)
        return self._values[self._rows]

    def jacobianstructure(self) -> tuple[Ints, Ints]:
        return self._matrices.jacobian_structure

    def jacobian(self, x: Floats) -> Floats:
        self._w[self._columns] = x
        self._linearised[:] = self._w
        self.program.differentiate(self._w, self._multipliers)
        return self._matrices.jacobian()

    def hessianstructure(self) -> tuple[Ints, Ints]:
        return self._matrices.hessian_structure

    def hessian(self, x: Floats, multipliers: Floats, objective_factor: float) -> Floats:
        self._w[self._columns], self._multipliers[self._rows] = x, multipliers
        self.program.differentiate(self._w, self._multipliers)
        return self._matrices.hessian(objective_factor)

    def intermediate(
        self, mode: int, iteration: int, cost: float, primal: float, dual: float, barrier: float,
        step_size: float, regularisation: float, dual_length: float, length: float, trials: int,
    ) -> bool:  # fmt: skip
        self._iterations, self._dual = iteration, dual
        snapshot = Snapshot(iteration, self._linearised, primal, dual, barrier)
        if self._observer and self._observer(snapshot):
            return False
        # Restoration is Ipopt's own slow search for feasibility, so it counts as standing still.
        moved = 0.0 if mode == _RESTORATION else length
        self._stalled = self._watch is not None and self._watch.stalled(moved, dual > _RUNAWAY_DUAL)
        return not self._stalled


def _options(controls: Controls, warm: bool) -> dict[str, Any]:
    pushes = ("bound_push", "bound_frac", "slack_bound_push", "slack_bound_frac")
    push = controls.push or 1e-2
    return {
        "print_level": 0,
        "sb": "yes",
        "option_file_name": "",  # an ipopt.opt in the user's folder is not meant for us
        "tol": controls.tolerance / 10,
        "constr_viol_tol": controls.feasibility,
        "acceptable_tol": 10 * controls.tolerance,
        "acceptable_constr_viol_tol": 10 * controls.feasibility,
        "max_iter": controls.iteration_limit,
        "mu_init": controls.barrier or 0.1,
        "mu_target": controls.final_barrier,
        # Scaling would change which barrier problem the target names.
        "nlp_scaling_method": "none" if controls.final_barrier else "gradient-based",
        "mumps_pivot_order": 0,
        "warm_start_init_point": "yes" if warm else "no",
        "warm_start_mult_bound_push": push,
        **dict.fromkeys(pushes, push),
        **dict.fromkeys((f"warm_start_{name}" for name in pushes), push),
    }
