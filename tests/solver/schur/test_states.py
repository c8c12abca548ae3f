"""One state's sparse factor and its Schur complement, against dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from proxal_studio.solver.engines.schur.complement import (
    add_complements,
    complement_workspace,
    trace_paths,
)
from proxal_studio.solver.engines.schur.ordering import analyse, minimum_degree
from proxal_studio.solver.engines.schur.states import factor_states, solve_states
from proxal_studio.solver.kernels.lanes import packed_position
from tests.solver.problems import varied_problem
from tests.solver.programs import dense_derivatives, linearise_at_random, whole_program


@pytest.fixture(scope="module")
def factored():
    """Four states in one chunk: the pattern, their factors and their dense matrix."""
    program, random = whole_program(varied_problem(periods=1, states=4)), np.random.default_rng(3)
    linearise_at_random(program, random, spread=0.02)
    pattern, count = analyse(program.problem), program.layout.voltage_count
    diagonal, give = random.uniform(200, 400, count), random.uniform(0, 1e-2, count)
    weight = random.uniform(0, 10, program.row_count)
    factors = np.zeros((1, 4 * len(pattern.row), 4))
    is_sound, _ = factor_states(
        program.circuit,
        program.derivatives,
        pattern,
        diagonal,
        give,
        weight,
        np.zeros(0),
        np.zeros(0, np.int64),
        np.zeros((1, 0, 4)),
        factors,
        np.zeros(0),
        0.0,
    )
    assert is_sound

    jacobian, hessian = dense_derivatives(program)
    balances, limits = jacobian[:count, :count], jacobian[program.limits, :count]
    curvature = (
        hessian[:count, :count] + np.diag(diagonal) + limits.T * weight[program.limits] @ limits
    )
    return pattern, factors, np.block([[curvature, balances.T], [balances, -np.diag(give)]])


def test_solve(factored):
    pattern, factors, matrix = factored
    side = np.random.default_rng(0).normal(size=len(matrix))
    solution = side.copy()
    solve_states(pattern, 1, factors, *np.split(solution, 2))
    assert solution == pytest.approx(np.linalg.solve(matrix, side), abs=1e-9)


@given(st.lists(st.tuples(st.integers(0, 31), st.booleans()), min_size=1, max_size=12))
def test_complement_on_any_choice_of_any_unknowns(factored, slots):
    pattern, factors, matrix = factored
    unknowns, chosen = map(np.array, zip(*slots, strict=True))
    coordinates, part = np.divmod(unknowns, 2)
    paths, row = trace_paths(pattern, coordinates, part)
    order, count = np.argsort(row), chosen.sum()
    grips = np.linspace(0.5, 1.5, 4 * len(slots)).reshape(1, -1, 4)
    dense, matrix_of = np.zeros((2, count, count)), np.array([0, 1, 1, 1])
    workspace = complement_workspace(paths)
    add_complements(
        pattern, paths, chosen[None, order], factors, grips, matrix_of, dense, *workspace
    )

    inverse, expected, order = np.linalg.inv(matrix), np.zeros_like(dense), order[chosen[order]]
    for state in range(4):
        fed = len(matrix) // 2 * part[order]
        fed += packed_position(np.array(state), coordinates[order], 16)
        grip = grips[0, :count, state]
        expected[matrix_of[state]] -= np.outer(grip, grip) * inverse[np.ix_(fed, fed)]
    assert dense == pytest.approx(np.triu(expected), abs=1e-8)


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=30))
def test_a_tree_is_ordered_without_fill(choices):
    child = np.arange(1, len(choices) + 1)
    last = np.arange(len(choices) + 1) == 0
    order, neighbours = minimum_degree(child, np.array(choices) % child, last)
    assert sorted(order) == list(range(len(last))) and order[-1] == 0
    assert sum(map(len, neighbours)) == len(choices)
