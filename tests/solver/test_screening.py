"""The working set, of whole states or of linearised limits, against solving every state."""

from dataclasses import replace

import numpy as np
import pytest

from proxal_studio.solver.audit import Tally, verdict
from proxal_studio.solver.audit.network import loadings
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.data.size import Counts, most_states
from proxal_studio.solver.model.constraints.after_outage import control_slots
from proxal_studio.solver.model.variables import Variables
from proxal_studio.solver.runtime.context import SolveContext
from proxal_studio.solver.solve import solve
from proxal_studio.solver.stages.assessment import Replayer
from proxal_studio.solver.stages.screening import gradients, linearisation
from tests.solver.problems import changed, heavily_loaded, operator_problem, with_prices, with_taps
from tests.solver.test_methods import Recorder, faults, total_cost

SCREENED, WHOLE = Options("schur", screening=True), Options("schur", screening=False)


@pytest.fixture
def linearised(monkeypatch):
    monkeypatch.setattr(linearisation, "_LEAST_WORK", 0)


def every_state(problem, solution):
    at = np.divmod(np.arange(problem.state_count), problem.states_per_period)
    return Replayer(problem).values(solution.point, *at)


def short_of_reactive_power():
    """Without its other generators the ring cannot hold its voltage, unless it sheds load."""
    problem = operator_problem(periods=1, emergency=9.0, weight_ctgs=0.01)
    weak = {name: getattr(problem.branches, name) / 3.5 for name in ("yff", "yft", "ytf", "ytt")}
    unlimited = np.full(len(problem.branches.yff), np.inf)
    problem = changed(problem, "branches", angle_min=-unlimited, angle_max=unlimited, **weak)
    unit_on = problem.topologies.unit_on[:]
    unit_on[2, 1:4] = False
    problem = changed(problem, "topologies", unit_on=unit_on)
    is_slack, units = problem.units.slack, problem.units
    q_max = np.where(is_slack, 0.4, 10 * units.q_max * units.controls_voltage)
    problem = changed(problem, "units", p_max=units.p_max + 2 * is_slack, q_max=q_max, q_min=-q_max)
    return with_prices(problem, unserved=1e5, overload=1e4, voltage=1e5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", ["frequency_equality", "corrective_inequality"])
def test_whole_states_cost_the_same_as_all_at_once(form, seed):
    problem = operator_problem(seed, emergency=0.55, link_form=form)
    screened, whole = solve(problem, SCREENED), solve(problem, WHOLE)
    assert screened.status == whole.status == "optimal"
    assert screened.statistics["working_set"] < problem.state_count
    assert total_cost(screened) == pytest.approx(total_cost(whole), rel=2e-5)


@pytest.mark.parametrize("seed", range(3))
def test_linearised_limits_cost_about_the_same_as_all_at_once(linearised, seed):
    problem = operator_problem(seed, emergency=0.55)
    found, whole = solve(problem, SCREENED), solve(problem, WHOLE)
    assert (found.status, found.replay.secure) == ("optimal", True)
    assert found.statistics["working_set"] == problem.period_count
    assert total_cost(found) == pytest.approx(total_cost(whole), rel=5e-5)
    ours, expected = (s.prices.p_balance.sum_by_period() for s in (found, whole))
    assert ours == pytest.approx(expected, rel=0.05)


def test_priced_violations_cost_the_same_in_each_way(monkeypatch):
    problem = heavily_loaded(weight_ctgs=0.05)
    whole, screened = solve(problem, WHOLE), solve(problem, SCREENED)
    monkeypatch.setattr(linearisation, "_LEAST_WORK", 0)
    linear = solve(problem, SCREENED)
    assert whole.status == screened.status == linear.status == "relaxed"
    assert total_cost(screened) == pytest.approx(total_cost(whole), rel=1e-4)
    assert total_cost(linear) == pytest.approx(total_cost(whole), rel=3e-3)


def test_a_state_that_lacks_reactive_power_sheds_load_outside_the_working_set(linearised):
    problem = short_of_reactive_power()
    found = solve(problem, SCREENED)
    assert (found.status, found.statistics["working_set"]) == ("relaxed", 1)
    assert not found.replay.secure
    assert ("unserved", 0, 2) in faults(found)
    assert total_cost(found) == pytest.approx(total_cost(solve(problem, WHOLE)), rel=0.01)


def test_hard_limits_that_no_dispatch_meets_are_named(linearised):
    problem = operator_problem(emergency=0.6)
    emergency = problem.branches.emergency_rating.copy()
    emergency[-1] = 0.01
    found = solve(changed(problem, "branches", emergency_rating=emergency), SCREENED)
    assert (found.status, found.statistics["base_cases_hold"]) == ("infeasible", 1)
    assert {kind for kind, *_ in faults(found)} == {"flow"}
    assert set(found.audit.violations.element) == {problem.branch_count - 1}


def test_the_audit_and_the_summary_are_those_of_the_recomputed_states(linearised):
    problem = heavily_loaded(weight_ctgs=0.05)
    found = solve(problem, SCREENED)
    values, tally = every_state(problem, found), Tally(1e-5, 1e-5)
    assert not found.point.held.all()
    tally.add_limits(problem, values, loadings(problem, values))
    assert np.array_equal(tally.violations().amount, found.audit.violations.amount)
    assert np.array_equal(values.vm.max(axis=1), found.summary.max_vm.ravel())
    last = Replayer(problem).values(found.point, values.period[-1:], values.state[-1:])
    assert np.array_equal(last.vm, values.vm[-1:])


@pytest.mark.parametrize(
    ("limit_current", "prices"), [(False, {}), (True, {}), (True, {"overload": 1e6})]
)
def test_gradients_match_finite_differences(limit_current, prices):
    problem = operator_problem(periods=1, emergency=0.6, droop_saturation=False)
    units = problem.units
    problem = with_prices(changed(problem, "branches", limit_current=limit_current), **prices)
    problem = with_taps(problem, whole_steps=False)
    point = solve(problem, WHOLE).point.base_cases(problem)
    # With room to spare, no unit is at a kink.
    limits = {
        name: getattr(units, name) + 9 * (-1) ** ("min" in name) for name in ("p_min", "p_max")
    }
    limits |= {"q_min": units.q_min - 9 * units.controls_voltage, "q_max": units.q_max + 9}
    problem = changed(problem, "units", **limits)
    variables, replayer = Variables(problem), Replayer(problem)
    state, limit = np.array([1, 2, 3, 4]), np.array([1, 5, problem.branch_count + 3, 11 + 8 + 6])
    slots, period = control_slots(variables), 0 * state
    found = gradients.gradients(problem, replayer, point, period, state, limit)
    direction = np.zeros(variables.state_width + variables.period_width)
    direction[slots] = np.random.default_rng(0).normal(size=len(slots))

    def excess(size):
        base = point.own_values()
        vm = base.vm.copy()
        vm[:, variables.controlled_buses] += size * direction[variables.set_point_slots]
        base = replace(
            base, vm=vm, p=base.p + size * direction[:8], q=base.q + size * direction[8:16]
        )
        base.tap[:] += size * direction[variables.tap_slots] / problem.taps.stride
        values = replayer.replay(point.with_states(problem, [base]), period, state).values
        every = np.hstack([loadings(problem, values).overload, values.vm, -values.vm])
        return every[np.arange(4), limit]

    slope = gradients.by_control(variables, slots, found) @ direction[slots]
    assert slope == pytest.approx((excess(1e-4) - excess(-1e-4)) / 2e-4, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize("is_linear", [False, True])
def test_the_time_limit_returns_the_best_audited_round(monkeypatch, is_linear):
    monkeypatch.setattr(linearisation, "_LEAST_WORK", 0 if is_linear else np.inf)
    problem, monitor = heavily_loaded(weight_ctgs=0.05), Recorder()

    def rounds():
        return [step for step in monitor.progress if step.stage == "screening"]

    # The clock counts rounds, so that the test does not depend on the machine.
    monkeypatch.setattr(SolveContext, "seconds", property(lambda context: len(rounds())))
    found = solve(problem, replace(SCREENED, time_limit=0.5), monitor=monitor)
    assert found.status == "time_limit" and "meets every hard limit" in found.message
    assert verdict(problem, found.audit) == "relaxed"
    assert found.audit.generation_cost == rounds()[0].generation_cost
    assert rounds()[0].parameters["tested"] == 8 and rounds()[0].parameters["violated"] > 0


def test_a_working_set_beyond_the_memory_limit_ends_the_rounds():
    problem = heavily_loaded(weight_ctgs=0.05)
    counts = Counts.of(problem)
    too_little = (gb for gb in np.arange(0.25, 0.26, 1e-6) if most_states(counts, "schur", gb) > 2)
    found = solve(problem, replace(SCREENED, max_memory_gb=next(too_little)))
    assert found.status == "iteration_limit" and "max_memory_gb" in found.message
