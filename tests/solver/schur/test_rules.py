"""The barrier rule, the regularisation, the filter and the vector passes, on hand-worked cases."""

import numpy as np
import pytest

from proxal_studio.solver.engines.interface import Controls
from proxal_studio.solver.engines.schur import vectors
from proxal_studio.solver.engines.schur.barrier import (
    Errors,
    JamWatch,
    Regularisation,
    next_barrier,
)
from proxal_studio.solver.engines.schur.line_search import Filter, Standing
from proxal_studio.solver.engines.schur.vectors import Aims
from proxal_studio.solver.engines.stall import StallWatch


def errors(size, product):
    return Errors(size, size, 1.0, 1.0, product, product, product)


def standing(violation, objective):
    return Standing(violation, violation, objective, barrier_term=0.0)


def test_barrier_waits_until_its_problem_is_nearly_solved():
    assert next_barrier(0.01, errors(0.2, 0.01), Controls(), 0.1) == 0.01
    assert next_barrier(0.01, errors(0.05, 0.01), Controls(), 0.1) == pytest.approx(0.002)


def test_barrier_follows_the_products_after_a_long_step_but_not_below_the_violation():
    assert next_barrier(0.01, errors(0.2, 0.02), Controls(), 0.9) == pytest.approx(0.004)
    assert next_barrier(0.01, errors(7.0, 0.02), Controls(), 0.9) == pytest.approx(0.007)
    assert next_barrier(0.01, errors(0.2, 0.5), Controls(), 0.9) == 0.01


def test_barrier_stops_below_the_tolerance():
    assert next_barrier(0.01, errors(0.0, 0.0), Controls(tolerance=1e-4), 0.1) == pytest.approx(
        1e-5
    )


def test_a_jam_raises_the_barrier_toward_the_violation_but_not_for_ever():
    watch = JamWatch()
    assert [watch.raised(1e-7, 0.1, length) for length in (0.01, 0.01, 0.5)] == [None] * 3
    assert [watch.raised(1e-3, 0.1, 0.01) for _ in range(3)] == [None] * 3
    assert watch.raised(1e-7, 0.1, 0.01) == pytest.approx(1e-5)
    later = [watch.raised(1e-5, 0.1, 0.01) for _ in range(30)]
    assert list(filter(None, later)) == pytest.approx([1e-4] * 3)


def test_convergence_needs_feasibility_and_complementarity():
    controls = Controls(tolerance=1e-6, feasibility=1e-7)
    assert errors(1e-8, 1e-7).within(controls)
    assert not errors(5e-7, 1e-7).within(controls)
    assert not errors(1e-8, 1e-5).within(controls)


def test_regularisation_starts_near_what_was_last_needed_and_gives_up():
    rule = Regularisation()
    assert rule.increase() and rule.increase() and rule.value == pytest.approx(1e-2)
    rule.restart()
    assert rule.value == 0
    assert rule.increase() and rule.value == pytest.approx(1e-2 / 3)
    assert not all(rule.increase() for _ in range(30))


@pytest.mark.parametrize(
    ("lengths", "stalled"),
    [
        ([1e-4] * 12, True),
        ([1e-4] * 11, False),
        ([0.1] * 30, False),
        (np.geomspace(1e-6, 1e-3, 12), False),
    ],
)
def test_only_steadily_short_steps_are_a_stall(lengths, stalled):
    watch = StallWatch(patient=False)
    assert [watch.stalled(length, ominous=False) for length in lengths][-1] == stalled


@pytest.mark.parametrize("patient", [False, True])
def test_a_crawl_with_runaway_multipliers_stops_only_the_impatient(patient):
    watch = StallWatch(patient)
    assert [watch.stalled(0.02, ominous=True) for _ in range(12)][-1] != patient


@pytest.mark.parametrize(
    ("violations", "ominous", "stalled"),
    [
        ([5e-3] * 12, True, True),
        ([5e-3] * 12, False, False),
        ([-1e-8] * 12, True, False),
        (np.geomspace(5e-3, 4e-3, 12), True, False),
    ],
)
def test_full_steps_that_leave_the_violation_as_it_is_are_a_stall(violations, ominous, stalled):
    watch = StallWatch(patient=False)
    assert [watch.stalled(1.0, ominous, violation) for violation in violations][-1] == stalled


def test_filter_takes_progress_in_either_measure_and_bars_the_way_back():
    search, first, second = Filter(1.0), standing(1.0, 10.0), standing(0.5, 12.0)
    assert not search.accept(first, standing(1.1, 10.1), 0.1, 1.0, slope=1.0)
    assert search.accept(first, second, 0.1, 1.0, slope=1.0)
    assert not search.accept(second, standing(1.0, 11.0), 0.1, 1.0, slope=1.0)
    search.clear()
    assert search.accept(second, standing(1.0, 11.0), 0.1, 1.0, slope=1.0)


def test_filter_demands_descent_near_feasibility_and_refuses_nan():
    search, here = Filter(1.0), standing(1e-9, 10.0)
    assert not search.accept(here, standing(1e-10, 10.5), 0.1, 1.0, slope=-1.0)
    assert search.accept(here, standing(1e-8, 9.5), 0.1, 1.0, slope=-1.0)
    assert not search.accept(here, standing(np.nan, 9.0), 0.1, 1.0, slope=-1.0)


@pytest.mark.parametrize(("slope", "taken"), [(-1.0, 0.25), (1.0, 0.0)])
def test_search_halves_the_step_and_takes_none_that_the_filter_rejects(slope, taken):
    def attempt(length):
        return standing(1e-9, 10 + slope * length + 3 * length**2)

    assert Filter(1.0).search(standing(1e-9, 10.0), attempt, 0.1, 1.0, slope=-1.0) == taken


@pytest.fixture
def box():
    """Both bounds, a lower one, an upper one, and none."""
    lower, upper = np.array([0.0, 0.0, -np.inf, -np.inf]), np.array([2.0, np.inf, 3.0, np.inf])
    return vectors.Box(
        lower, upper, 1.0 * np.isfinite(lower), 1.0 * np.isfinite(upper), np.zeros(4), np.ones(4)
    )


def test_step_limits(box):
    step, flat = np.array([4.0, -2.0, 1.0, 50.0]), np.zeros(4)
    primal, dual, _ = vectors.step_limits(box, Aims(flat, flat), np.ones(4), step, flat, flat, 0.5)
    # The first entry crosses its upper gap of 1 four times; its lower dual moves by 0.5 - 1 - 4.
    assert (primal, dual) == (4.0, 4.5)


def test_a_corrector_aims_only_the_products_that_would_stray(box):
    """The first entry's products become 3 and -1, and 0.05 to 5 is central."""
    step, side = np.array([2.0, 0.0, -10.0, 50.0]), np.zeros(4)
    old, new = Aims(*np.zeros((2, 4))), Aims(*np.zeros((2, 4)))
    vectors.recentre(box, old, np.ones(4), step, (1.0, 0.0), 0.5, new, side)
    assert new.lower.tolist() == [0, 0, 0, 0]
    assert new.upper == pytest.approx([1.05, 0, -5, 0])
    assert side == pytest.approx([-1.05, 0, 2.5, 0])


def test_merit_and_its_slope_agree(box):
    point, step, trial = np.full(4, 0.5), np.array([0.3, -0.2, 1.0, 2.0]), np.zeros(4)
    curvature, slope = np.full(4, 2.0), np.arange(4.0)

    def merit(length):
        objective, barrier_term = vectors.try_step(
            box, point, step, length, curvature, slope, trial
        )
        return objective + 0.1 * barrier_term

    assert merit(0.0) == pytest.approx(1 + 3 - 0.1 * np.log(0.5 * 1.5 * 0.5 * 2.5))
    exact = vectors.step_limits(box, Aims(*np.zeros((2, 4))), point, step, curvature, slope, 0.1)[2]
    assert exact == pytest.approx((merit(1e-6) - merit(-1e-6)) / 2e-6, abs=1e-8)
