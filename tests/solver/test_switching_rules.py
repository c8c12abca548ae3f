"""Held voltages and saturating droop hold exactly, under every form and method."""

import numpy as np
import pytest

from proxal_studio.solver.data.options import Options
from proxal_studio.solver.data.problem import LINK_FORMS, Response
from proxal_studio.solver.solve import solve
from proxal_studio.solver.stages.assessment import Replayer
from tests.solver.problems import GENERATORS, changed, operator_problem
from tests.solver.test_methods import total_cost


def with_free_slack(problem):
    response = np.where(problem.units.slack, Response.FREE, problem.units.response)
    return changed(problem, "units", response=response)


def study_for(form):
    problem = operator_problem(link_form=form, theta_c=0.5 if form.endswith("penalty") else None)
    return with_free_slack(problem) if form.startswith("preventive") else problem


def drift_and_room(problem, point):
    """For each controlling unit after each outage: its bus's rise, and the q left against it."""
    units, on = problem.units, problem.topologies.unit_on[:][:, :GENERATORS]
    vm, q = np.array(point.vm)[..., units.bus[:GENERATORS]], np.array(point.q)[..., :GENERATORS]
    rise = (vm - vm[:, :1]) * on
    low, high = (side[:, None, :GENERATORS] for side in (units.q_min, units.q_max))
    return rise, np.where(rise > 0, q - low, high - q)


@pytest.mark.parametrize("form", LINK_FORMS)
def test_voltages_leave_their_set_points_only_at_reactive_limits(form):
    problem = study_for(form)
    ours, ipopts = (solve(problem, Options(method)) for method in ("schur", "full"))
    assert ours.status == ipopts.status == ("relaxed" if "penalty" in form else "optimal")
    assert total_cost(ours) == pytest.approx(total_cost(ipopts), rel=1e-4)
    rise, room = drift_and_room(problem, ours.point)
    assert np.minimum(abs(rise), room).max() < 1e-6
    assert abs(rise).max() > 1e-3
    q = np.array(ours.point.q)[..., GENERATORS:]
    assert q == pytest.approx(np.broadcast_to(q[:, :1], q.shape), abs=1e-6)


def test_droop_stops_at_a_limit_and_so_saves_money():
    problem = operator_problem()
    found = solve(problem, Options("schur"))
    p, units = np.array(found.point.p)[..., :GENERATORS], problem.units
    aim = p[:, :1] + units.alpha[:GENERATORS] * found.point.omega
    limits = (side[:, None, :GENERATORS] for side in (units.p_min, units.p_max))
    expected = np.clip(aim, *limits) * problem.topologies.unit_on[:][:, :GENERATORS]
    assert p == pytest.approx(expected, abs=1e-6)
    assert (aim - units.p_max[:, None, :GENERATORS]).max() > 1e-4
    unsaturated = solve(changed(problem, "formulation", droop_saturation=False), Options("schur"))
    assert total_cost(found) < total_cost(unsaturated) - 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", ["frequency_equality", "preventive_equality"])
def test_each_optimised_state_is_its_own_replay(form, seed):
    problem = operator_problem(seed, emergency=0.6, link_form=form)
    problem = with_free_slack(problem) if form.startswith("preventive") else problem
    found = solve(problem, Options("schur", screening=False))
    assert (found.status, found.replay.secure) == ("optimal", True)
    own = found.point.own_values()
    replayed = Replayer(problem).replay(found.point, own.period, own.state).values
    for name in ("vm", "va", "p", "omega"):
        assert getattr(replayed, name) == pytest.approx(getattr(own, name), abs=2e-5), name


def test_without_the_rules_the_replay_finds_the_dispatch_insecure():
    found = solve(operator_problem(hold_voltages=False), Options("schur"))
    assert (found.status, found.replay.secure) == ("optimal", False)


@pytest.mark.parametrize("decomposed", [False, True])
def test_proxal_takes_the_rules(decomposed):
    problem = operator_problem(link_form="frequency_penalty")
    found = solve(problem, Options("proxal", decomp_ctgs=decomposed))
    assert (found.status, found.replay.secure) == ("optimal", True)
    assert total_cost(found) == pytest.approx(total_cost(solve(problem, Options())), rel=1e-3)
    assert any("decomp_ctgs" in note for note in found.notes) == decomposed


def test_a_free_source_holds_the_frequency():
    found = solve(with_free_slack(operator_problem(hold_voltages=False)), Options("schur"))
    assert found.status == "optimal" and not found.point.omega.any()


def test_with_no_unit_to_cover_a_trip_the_study_is_infeasible():
    problem = operator_problem(periods=1, link_form="preventive_equality")
    assert solve(problem, Options("schur")).status == "infeasible"


def test_nodal_prices_are_the_costs_derivatives():
    problem, step = operator_problem(), 1e-4
    at_bus = np.zeros(problem.demand.power.shape)
    at_bus[1, 3] = 1
    ahead, behind = (
        solve(changed(problem, "demand", power=problem.demand.power + size * at_bus), Options())
        for size in (step, -step)
    )
    price = solve(problem, Options()).prices.p_balance.sum_by_period()[1, 3]
    assert price == pytest.approx((total_cost(ahead) - total_cost(behind)) / (2 * step), rel=5e-3)
