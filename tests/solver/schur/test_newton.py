"""The decomposed Newton step against a dense solve of the same system."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxal_studio.solver.data.capability import Capability
from proxal_studio.solver.data.problem import LINK_FORMS
from proxal_studio.solver.engines.schur.newton import NewtonSystem
from proxal_studio.solver.engines.schur.ordering import analyse
from proxal_studio.solver.model.program import Program
from proxal_studio.solver.model.state_set import StateSet
from tests.solver.problems import changed, heavily_loaded, varied_problem, with_taps
from tests.solver.programs import dense_derivatives, linearise_at_random, whole_program


def prepared(program, random, stiffness, needed=None):
    """A system with weights spread over many magnitudes, and the same as a dense matrix.

    Rows on a hub variable that is not `needed` get no weight.
    """
    linearise_at_random(program, random, spread=0.02)
    count, system = program.layout.count, NewtonSystem(program, analyse(program.problem))
    movable = (program.upper > program.lower)[:count]
    system.diagonal[:] = np.where(movable, stiffness * 10 ** random.uniform(0, 3, count), 1e30)
    system.give[:] = np.where(
        program.row_active, 10 ** random.uniform(-7, 2, program.row_count), 1e30
    )
    system.give[program.balances] = 1e-6
    if needed is not None:
        system.keep_in_chain(needed)
        terms = program.hub_terms
        system.give[terms.row[~needed.ravel()[terms.column - program.layout.hub.start]]] = 1e30
    jacobian, hessian = dense_derivatives(program)
    jacobian, hessian = jacobian[:, :count], hessian[:count, :count] + np.diag(system.diagonal)
    stiffness = 10 ** random.uniform(0, 6, program.size)
    system.pairs.fold(stiffness, None, np.zeros(program.row_count))
    give = np.diag(system.give)
    for row, column, value in program.shared_terms:
        terms = np.zeros((program.row_count, program.size))
        terms[row, column] = value
        give += terms / stiffness @ terms.T
    matrix = np.block([[hessian, jacobian.T], [jacobian, -give]])
    kept = np.r_[movable, program.row_active]
    return system, matrix[np.ix_(kept, kept)], kept


def assert_step_matches(program, random, needed=None):
    system, matrix, kept = prepared(program, random, 300.0, needed)
    side, step, count = (
        random.normal(size=len(kept)) * kept,
        np.zeros(len(kept)),
        program.layout.count,
    )
    arguments = (side[:count], side[count:], step[:count], step[count:])
    expected = np.linalg.solve(matrix, side[kept])
    size = abs(expected).max()

    assert system.factor()
    system.solve(*arguments)
    assert step[kept] == pytest.approx(expected, abs=1e-6 * size)
    step += 1e-3 * size * random.normal(size=len(kept)) * kept
    system.refine(*arguments, tolerance=1e-12)
    assert step[kept] == pytest.approx(expected, abs=1e-8 * size)


@settings(max_examples=20)
@given(
    st.integers(0, 999),
    st.integers(1, 3),
    st.integers(1, 5),
    st.sampled_from(LINK_FORMS),
    st.booleans(),
)
def test_step_of_the_whole_problem(seed, periods, states, link_form, elastic):
    problem = varied_problem(seed, periods, states, link_form=link_form, omega_max=0.1)
    assert_step_matches(whole_program(problem, elastic), np.random.default_rng(seed))


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(2, 10), st.sampled_from([0.0, 0.1, 0.5]))
def test_step_with_units_left_out_of_the_chain(seed, periods, share):
    program, random = whole_program(varied_problem(seed, periods, 1)), np.random.default_rng(seed)
    needed = random.random(program.layout.hub_shape) < share
    needed[:, program.layout.hub_slots >= program.problem.unit_count] = True
    assert_step_matches(program, random, needed)


@pytest.mark.parametrize("link_form", ["frequency_equality", "corrective_inequality"])
def test_step_of_contingencies_against_a_held_dispatch(link_form):
    problem = varied_problem(link_form=link_form)
    period, state = np.array([0, 0, 2]), np.array([1, 4, 2])
    state_set = StateSet(
        period, state, period[:0], link_states=True, held_controls=np.full((3, 8), 0.1)
    )
    assert_step_matches(Program(problem, state_set), np.random.default_rng(0))


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from(LINK_FORMS), st.booleans(), st.booleans())
def test_step_with_capability_curves(seed, link_form, holds, with_hub):
    random = np.random.default_rng(seed)
    problem = varied_problem(seed, 2, 3, link_form=link_form, hold_voltages=holds)
    problem = changed(problem, "units", controls_voltage=np.arange(8) % 2 == seed % 2)
    lines = np.arange(8).repeat(3), random.choice([-1, 1], 24), *random.normal(size=(2, 24))
    problem = replace(problem, capability=Capability(*lines))
    if with_hub or holds:
        program = whole_program(problem)
    else:
        period, held = np.arange(2), np.full((2, 8), 0.1)
        states = StateSet(period, period + 1, period[:0], link_states=True, held_controls=held)
        program = Program(problem, states)
    assert_step_matches(program, random)


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(1, 2), st.sampled_from(LINK_FORMS))
def test_step_with_held_voltages_and_shared_slacks(seed, periods, link_form):
    program = whole_program(heavily_loaded(seed, periods, link_form=link_form))
    assert len(program.shared_slacks) == 2
    assert_step_matches(program, np.random.default_rng(seed))


@pytest.mark.parametrize("responds", [False, (True, True, False)])
def test_step_with_taps_that_have_a_price(responds):
    problem = with_taps(heavily_loaded(), price=(1, 0, 2), before=2, responds=responds)
    assert_step_matches(whole_program(problem), np.random.default_rng(0))


def test_step_with_two_islands_and_two_references_in_one():
    problem = varied_problem(periods=2, link_form="frequency_equality")
    topologies = problem.topologies
    bus_on, island, reference = (
        np.ones_like(topologies.bus_on[:]),
        0 * topologies.island[:],
        topologies.reference[:],
    )
    island[4, 7], reference[:, 7], reference[:, 5] = 1, True, True
    problem = replace(
        problem, topologies=replace(topologies, bus_on=bus_on, island=island, reference=reference)
    )
    problem = changed(problem, "units", bus=np.array([0, 2, 4, 7, 5, 1, 6, 3]))
    assert_step_matches(whole_program(problem), np.random.default_rng(0))


def test_factoring_succeeds_exactly_when_the_inertia_is_right():
    program = whole_program(varied_problem(periods=2, states=2, link_form="frequency_equality"))
    verdicts = []
    for seed, stiffness in enumerate(np.geomspace(1e-5, 10, 14)):
        system, matrix, _ = prepared(program, np.random.default_rng(seed), stiffness)
        right = (np.linalg.eigvalsh(matrix) < 0).sum() == program.row_active.sum()
        assert system.factor() == right
        verdicts.append(right)
    assert any(verdicts) and not all(verdicts)


def test_mending_gives_the_right_inertia_by_stiffening_few_voltages():
    program = whole_program(varied_problem(periods=1, states=1))
    system, _, _ = prepared(program, np.random.default_rng(0), stiffness=300.0)
    before = system.diagonal.copy()
    magnitude = 4 * 5  # of bus 2, whose unit leaves it free to move
    system.give[magnitude], system.diagonal[magnitude] = 100.0, -1e7
    assert not system.factor()

    assert system.factor(firmness=2.0)
    assert system.is_mended
    assert np.flatnonzero(system.diagonal != before).tolist() == [magnitude]
    assert system.diagonal[magnitude] > 0
    assert system.factor(firmness=2.0)
    assert not system.is_mended
