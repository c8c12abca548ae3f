"""Shunts as decisions, and priced mismatch, in the methods and in the replay."""

from dataclasses import replace

import numpy as np
import pytest

from proxal_studio.solver.audit.network import loadings
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.model.constraints.after_outage import control_slots
from proxal_studio.solver.model.variables import Variables
from proxal_studio.solver.solve import solve
from proxal_studio.solver.stages.assessment import Replayer
from proxal_studio.solver.stages.screening import excesses, gradients, linearisation
from tests.solver.problems import (
    changed,
    operator_problem,
    varied_problem,
    with_prices,
    with_shunts,
)
from tests.solver.test_methods import total_cost

SHUNT_BUSES = [2, 3]


def susceptances(values):
    return values.q[:, -2:] / values.vm[:, SHUNT_BUSES] ** 2


def with_fixed_shunts(problem, susceptance):
    impedance = problem.demand.impedance.copy()
    impedance[:, SHUNT_BUSES] -= 1j * susceptance
    return changed(problem, "demand", impedance=impedance)


@pytest.mark.parametrize("method", ["schur", "full", "proxal"])
def test_shunts_that_stay_put_are_the_best_fixed_shunts(method):
    plain = varied_problem(periods=1, states=3)
    found = solve(with_shunts(plain, respond=False), Options(method, tol=1e-6))
    assert found.status == "optimal"
    chosen = susceptances(found.point.own_values())
    assert chosen == pytest.approx(np.tile(chosen[0], (3, 1)), abs=1e-6)
    same, *others = (
        total_cost(solve(with_fixed_shunts(plain, chosen[0] + [0, change]), Options("schur")))
        for change in (0, -0.05, 0.05)
    )
    assert total_cost(found) == pytest.approx(same, rel=1e-6)
    assert same < min(others)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("respond", [False, True])
def test_each_state_with_shunts_is_its_own_replay(respond, seed):
    problem = with_shunts(operator_problem(seed, periods=1, emergency=0.6), respond)
    found = solve(problem, Options("schur", screening=False))
    assert (found.status, found.replay.secure) == ("optimal", True)
    own = found.point.own_values()
    replayed = Replayer(problem).replay(found.point, own.period, own.state).values
    assert replayed.vm == pytest.approx(own.vm, abs=2e-5)
    assert (np.ptp(susceptances(replayed)[:, 1]) > 1e-3) == respond


def tight_after_outages(seed=0, respond=True):
    """Voltages have less room after an outage than before, so a mismatch has to hold them."""
    problem = operator_problem(seed, periods=1, emergency=0.9, weight_ctgs=0.002)
    problem = changed(problem, "buses", emergency_min=np.full(8, 1.066))
    mismatch = [(0.02, 2e4), (np.inf, 1e5)]
    return with_prices(with_shunts(problem, respond), mismatch=mismatch, overload=mismatch)


@pytest.mark.parametrize("seed", range(2))
def test_a_replay_meets_its_voltage_limits_by_the_least_mismatch_there(seed):
    problem = tight_after_outages(seed)
    point = solve(problem, Options("schur", screening=False)).point.base_cases(problem)
    problem = changed(problem, "buses", emergency_min=point.vm[0, 0] - 1e-5)
    state = np.arange(1, 4)
    flows = Replayer(problem).replay(point, 0 * state, state)
    lacking, room = (
        loadings(problem, flows.values).mismatch,
        flows.values.vm - point.vm[0, 0] + 1e-5,
    )
    assert flows.converged.all()
    assert lacking.imag.max() > 1e-3
    assert room.min() > -1e-5
    assert (lacking.imag * (flows.values.vm < 1.08 - 1e-6)).min() > -1e-6
    assert abs(lacking.imag * room * (flows.values.vm < 1.08 - 1e-6)).max() < 1e-6
    assert abs(lacking.real).max() < 1e-6


@pytest.mark.parametrize("seed", [0, 3])
def test_linearised_mismatch_costs_about_the_same_as_all_at_once(monkeypatch, seed):
    problem = tight_after_outages(seed)
    whole, ipopts = (solve(problem, Options(m, screening=False)) for m in ("schur", "full"))
    monkeypatch.setattr(linearisation, "_LEAST_WORK", 0)
    found = solve(problem, Options("schur", screening=True))
    assert found.status == whole.status == "relaxed"
    assert found.audit.penalties["q_mismatch"] > 0
    assert total_cost(whole) == pytest.approx(total_cost(ipopts), rel=1e-4)
    assert total_cost(found) == pytest.approx(total_cost(whole), rel=1e-4)


@pytest.mark.parametrize("respond", [False, True])
def test_the_gradient_of_a_shortfall_matches_finite_differences(respond):
    problem = tight_after_outages(respond=respond)
    point = solve(problem, Options("schur", screening=False)).point.base_cases(problem)
    units, bus, one = problem.units, 6, np.ones(1, np.int64)
    roomy = {"p_min": units.p_min - 9, "p_max": units.p_max + 9}
    roomy |= {"q_min": units.q_min - 9, "q_max": units.q_max + 9}
    lowest = np.where(np.arange(8) == bus, point.vm[0, 0, bus] + 0.01, 0.5)
    problem = changed(problem, "units", **roomy)
    problem = changed(problem, "buses", emergency_min=lowest, emergency_max=np.full(8, 1.5))
    variables, replayer = Variables(problem), Replayer(problem)
    slots, limit = control_slots(variables), problem.branch_count + problem.bus_count + bus
    found = gradients.gradients(problem, replayer, point, 0 * one, one, limit * one)
    direction = np.zeros(variables.state_width + variables.period_width)
    direction[slots] = np.random.default_rng(0).normal(size=len(slots))
    relief = replayer.reliefs(point, 0 * one, 0 * one)

    def excess(size):
        base = point.own_values()
        vm = base.vm.copy()
        vm[:, variables.controlled_buses] += size * direction[variables.set_point_slots]
        q = (base.q / units.q_scale(base.vm) + size * direction[10:20]) * units.q_scale(vm)
        base = replace(base, vm=vm, p=base.p + size * direction[:10], q=q)
        flows = replayer.replay(point.with_states(problem, [base]), 0 * one, one, relief)
        loaded = loadings(problem, flows.values)
        lacking = replayer.power_flow.shortfalls(flows, loaded.mismatch)
        return excesses.excesses(problem, flows.values, loaded, lacking)[0, limit]

    assert excess(0) > 1e-3
    slope = gradients.by_control(variables, slots, found)[0] @ direction[slots]
    assert slope == pytest.approx((excess(1e-5) - excess(-1e-5)) / 2e-5, rel=2e-3)
