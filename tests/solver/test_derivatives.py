import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxal_studio.solver.data.problem import LINK_FORMS
from proxal_studio.solver.engines.conversion import share_of
from proxal_studio.solver.engines.interface import Iterate
from proxal_studio.solver.kernels import products
from proxal_studio.solver.kernels.lanes import pack, packed_position, unpack
from tests.solver.problems import varied_problem, with_prices, with_taps
from tests.solver.programs import dense_derivatives, linearise_at_random, whole_program

STEP = 1e-6


@st.composite
def linearised_programs(draw):
    problem = varied_problem(
        seed=draw(st.integers(0, 99)),
        periods=draw(st.integers(1, 2)),
        states=draw(st.integers(1, 5)),
        limit_current=draw(st.booleans()),
        link_form=draw(st.sampled_from(LINK_FORMS)),
        allow_constr_infeas=draw(st.booleans()),
        theta_c=draw(st.sampled_from([None, 0.1])),
    )
    problem = with_taps(problem) if draw(st.booleans()) else problem
    problem = with_prices(problem, overload=1e3) if draw(st.booleans()) else problem
    program = whole_program(problem, elastic=draw(st.booleans()))
    random = np.random.default_rng(draw(st.integers(0, 999)))
    # The small spread leaves flows below the knee, and the large one above it.
    w, multipliers = linearise_at_random(program, random, draw(st.sampled_from([0.003, 0.1])))
    return program, w, multipliers, random


def finite_difference(function):
    """Of fourth order, since a flow's magnitude bends sharply near its knee."""
    near, far = (function(step) - function(-step) for step in (STEP, 2 * STEP))
    return (8 * near - far) / (12 * STEP)


def residuals(program, w):
    out = np.zeros(program.row_count)
    program.residuals(w, out)
    return out


def gradient(program, w, multipliers):
    out = np.zeros(program.size)
    program.differentiate(w, multipliers)
    program.lagrangian_gradient(w, multipliers, out)
    return out


@settings(max_examples=25)
@given(linearised_programs())
def test_jacobian_matches_finite_differences(case):
    program, w, _, random = case
    direction, active = random.normal(size=program.size), program.row_active
    slope = finite_difference(lambda step: residuals(program, w + step * direction))
    jacobian, _ = dense_derivatives(program)
    assert (jacobian @ direction)[active] == pytest.approx(slope[active], abs=1e-6)


@settings(max_examples=25)
@given(linearised_programs())
def test_hessian_matches_finite_differences(case):
    program, w, multipliers, random = case
    direction = random.normal(size=program.size)
    _, hessian = dense_derivatives(program)
    slope = finite_difference(lambda step: gradient(program, w + step * direction, multipliers))
    exact = hessian @ direction + program.curvature * direction
    assert exact == pytest.approx(slope, rel=1e-5, abs=1e-3)


@settings(max_examples=25)
@given(linearised_programs())
def test_products_match_the_matrices(case):
    program, _, multipliers, random = case
    count, active = program.layout.count, program.row_active
    jacobian, hessian = dense_derivatives(program)
    x = random.normal(size=count)
    rows, (transposed, curved) = np.zeros(program.row_count), np.zeros((2, count))
    program.add_jacobian_product(x, rows)
    program.add_transposed_share(multipliers, transposed)
    products.add_hessian_product(program.circuit, program.derivatives, x, curved)
    if program.tap_ends:
        program.tap_ends.add_hessian_product(x, curved)
    assert rows[active] == pytest.approx((jacobian[:, :count] @ x)[active], abs=1e-9)
    assert transposed == pytest.approx(multipliers @ jacobian[:, :count], abs=1e-9)
    assert curved == pytest.approx(hessian[:count, :count] @ x, abs=1e-8)


@pytest.mark.parametrize("limit_current", [False, True])
def test_flow_rows_are_the_flows_themselves_at_any_angle(limit_current):
    problem = varied_problem(periods=1, limit_current=limit_current)
    program, random = whole_program(problem), np.random.default_rng(1)
    w, _ = linearise_at_random(program, random, spread=0.02)
    w[: program.layout.voltage_count].reshape(-1, 2, 4)[:, 0] += random.uniform(-20, 20, (16, 4))
    state, values = share_of(program, Iterate(w)).values, np.zeros(program.row_count)
    program.row_values(w, values)

    flows = abs(state.branch_powers(problem)).reshape(5, -1)
    if limit_current:
        flows /= np.maximum(state.vm[:, program.circuit.own // 2], 1e-9)
    flows = flows[:, program.circuit.flow_row >= 0]
    rows = unpack(values[program.limits], 5)[:, : flows.shape[1]]
    assert (flows > 0.45).mean() > 0.8
    assert rows[flows > 0.45] == pytest.approx(flows[flows > 0.45], abs=1e-12)


@given(st.integers(1, 9), st.integers(1, 5))
def test_packing_is_reversible(states, items):
    table = np.arange(states * items, dtype=float).reshape(states, items)
    packed = pack(table)
    position = packed_position(np.arange(states)[:, None], np.arange(items), items)
    assert np.array_equal(unpack(packed, states), table)
    assert np.array_equal(packed.ravel()[position], table)
