"""Programs at random points, and their derivatives as dense matrices."""

import numpy as np

from proxal_studio.solver.matrices import SparseDerivatives
from proxal_studio.solver.program import Program
from proxal_studio.solver.scope import Elasticity, whole_scope
from proxal_studio.solver.start import cold_point
from proxal_studio.solver.team import Team
from proxal_studio.solver.transfer import iterate_at


def whole_program(problem, elastic=False):
    states = np.full((problem.period_count, problem.states_per_period), 9.0)
    elasticity = Elasticity(1.0, states, 1.0, 2.0, 3.0, 4.0) if elastic else None
    return Program(problem, whole_scope(problem, Team()), elasticity=elasticity)


def linearise_at_random(program, random, spread=0.1):
    w = iterate_at(program, cold_point(program.problem)).w + random.normal(0, spread, program.size)
    multipliers = random.normal(0, 1, program.row_count) * program.row_active
    program.differentiate(w, multipliers)
    return w, multipliers


def dense_derivatives(program):
    """The residuals' Jacobian, and the Hessian of the rows alone."""
    sparse = SparseDerivatives(program, np.arange(program.row_count), np.arange(program.size))
    jacobian = np.zeros((program.row_count, program.size))
    jacobian[sparse.jacobian_structure] = sparse.jacobian()
    lower = np.zeros((program.size, program.size))
    lower[sparse.hessian_structure] = sparse.hessian(0.0)
    return jacobian, lower + np.tril(lower, -1).T
