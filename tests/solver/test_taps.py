"""Taps in the solver. tests/acceptance/test_taps.py compares the choice with `runpp`."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxal_studio.solver.audit import audit
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.data.progress import Monitor
from proxal_studio.solver.solve import solve
from proxal_studio.solver.stages.rounding.paths import cheapest_path
from proxal_studio.solver.stages.rounding.trials import Trial
from proxal_studio.solver.stages.screening import linearisation
from tests.solver.problems import changed, operator_problem, varied_problem, with_taps
from tests.solver.test_methods import total_cost

QUICK = Options("schur", rounding_trials=0)
SECURED = with_taps(operator_problem(periods=1, emergency=0.6))


@pytest.fixture(scope="module")
def secured():
    return solve(SECURED, QUICK)


def test_whole_steps_cost_what_the_same_network_does_without_taps(secured):
    values = secured.point.at(*np.zeros((2, 1), int))
    y = dict(
        zip(("yff", "yft", "ytf", "ytt"), values.branch_admittances(SECURED)[0].T, strict=True)
    )
    plain = changed(operator_problem(periods=1, emergency=0.6), "branches", **y)
    shunts = plain.demand.impedance + values.switched_shunts(SECURED)
    fixed = solve(changed(plain, "demand", impedance=shunts), QUICK)
    assert secured.status == "optimal" and secured.replay.secure
    assert np.array_equal(secured.point.tap.values, np.tile(values.tap.round(), (5, 1)))
    assert total_cost(secured) == pytest.approx(total_cost(fixed), rel=1e-5)


def test_rounding_cost_is_measured_from_the_continuous_optimum_that_ipopt_finds(secured):
    smooth = solve(changed(SECURED, "taps", whole_steps=False), Options("full"))
    extra = total_cost(secured) - total_cost(smooth)
    assert extra > 0.1 and secured.statistics["rounding_cost"] == pytest.approx(extra, abs=0.03)


@pytest.mark.parametrize("least_work", [0, np.inf])
def test_screening_chooses_as_well(secured, monkeypatch, least_work):
    monkeypatch.setattr(linearisation, "_LEAST_WORK", least_work)
    found = solve(SECURED, replace(QUICK, screening=True))
    assert found.status == "optimal" and found.replay.secure
    assert total_cost(found) == pytest.approx(total_cost(secured), rel=3e-4)


def test_the_audit_finds_a_tap_that_moved_or_left_its_range(secured):
    tap = secured.point.tap.values.copy()
    tap[2, 0] += 1
    tap[:, 2] = -1
    point = replace(secured.point, tap=replace(secured.point.tap, values=tap))
    found = audit(SECURED, point, 1e-5, 1e-5).violations
    at = found.of_kind("tap")
    expected = {(2, 0), *((state, 2) for state in range(5))}
    assert set(zip(found.state[at], found.element[at], strict=True)) == expected


def test_a_stop_while_rounding_returns_the_continuous_optimum():
    class Stopper(Monitor):
        is_stopped = False

        def announce(self, sentence):
            self.is_stopped = True

        def cancelled(self):
            return self.is_stopped

    found = solve(with_taps(varied_problem(periods=1, states=1)), QUICK, monitor=Stopper())
    assert found.status == "cancelled" and "continuous" in found.message
    assert not len(found.audit.violations.kind)


@settings(max_examples=25)
@given(st.integers(0, 999))
def test_the_path_is_the_cheapest_of_all(seed):
    random = np.random.default_rng(seed)
    before, price = np.array([1, np.nan]), random.uniform(0, 1, 2)
    choices = [
        [Trial(0.0, random.uniform(0, 3), random.integers(0, 4, 2)) for _ in range(3)]
        for _ in range(4)
    ]

    def cost(path):
        moves = abs(np.diff([before, *(trial.position for trial in path)], axis=0))
        return sum(trial.cost for trial in path) + np.nansum(moves * price)

    best = min(product(*choices), key=cost)
    assert np.array_equal(cheapest_path(choices, before, price), [t.position for t in best])
