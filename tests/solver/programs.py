"""Programs at random points, and their derivatives as dense matrices."""

import numpy as np

from proxal_studio.solver.engines.conversion import iterate_at
from proxal_studio.solver.engines.sparse_derivatives import SparseDerivatives
from proxal_studio.solver.model.cold_start import cold_point
from proxal_studio.solver.model.program import Program
from proxal_studio.solver.model.state_set import Elasticity, rank_state_set
from proxal_studio.solver.ranks import Ranks


def whole_program(problem, elastic=False):
    states = np.full((problem.period_count, problem.states_per_period), 9.0)
    elasticity = Elasticity(1.0, states, 1.0, 2.0, 3.0, 4.0) if elastic else None
    return Program(problem, rank_state_set(problem, Ranks()), elasticity=elasticity)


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
