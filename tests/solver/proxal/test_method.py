"""The method as a whole, against Ipopt on the undecomposed problem."""

from dataclasses import replace

import numpy as np
import pytest

from proxal_studio.solver.data.options import Options
from proxal_studio.solver.data.problem import LINK_FORMS, Response
from proxal_studio.solver.data.progress import Monitor
from proxal_studio.solver.methods.monolithic import solve_monolithic
from proxal_studio.solver.methods.proxal import solve_proxal
from proxal_studio.solver.ranks import Ranks
from proxal_studio.solver.runtime.context import SolveContext
from proxal_studio.solver.solve import solve
from tests.solver.problems import changed, varied_problem
from tests.solver.proxal.cases import FORMULATIONS, by_default, by_ipopt, case, run
from tests.solver.test_methods import total_cost


def assert_same_optimum(ours, reference, rel=2e-4):
    assert ours.status == reference.status
    assert total_cost(ours) == pytest.approx(total_cost(reference), rel=rel)


def history(recorder, name):
    return np.array([progress.parameters[name] for progress in recorder.progress])


@pytest.mark.parametrize("name", FORMULATIONS)
def test_finds_the_whole_problems_optimum_where_links_bind(name):
    ours, reference = by_default(name)[0], by_ipopt(name)
    assert abs(reference.prices.link.values).max() > 50 and abs(reference.prices.ramp).max() > 50
    assert_same_optimum(ours, reference)
    assert 5 < ours.iterations < 80
    assert abs(ours.statistics["hidden_cost"]) < 1e-4 * ours.audit.generation_cost


@pytest.mark.parametrize("name", FORMULATIONS)
def test_a_tight_tolerance_gives_the_whole_problems_prices(name):
    ours, reference = run(case(name), tol=1e-5)[0], by_ipopt(name)
    assert max(ours.audit.worst[kind] for kind in ("ramp", "link", "energy", "dc_line")) < 1e-5
    # Where a unit is at a limit in several states, they can share its price in any way.
    p, units = np.array(reference.point.p), case(name).units
    at_limit = np.minimum(p - units.p_min[:, None], units.p_max[:, None] - p) < 1e-4
    unique = ~at_limit.any(axis=1, keepdims=True, where=case(name).topologies.unit_on[:])
    found, expected = (
        replace(s.prices, link=np.array(s.prices.link) * unique) for s in (ours, reference)
    )
    assert abs(expected.link.values).max() > 50
    for kind, prices in vars(found).items():
        assert np.array(prices) == pytest.approx(
            np.array(getattr(expected, kind)), rel=0.01, abs=3
        ), kind


@pytest.mark.parametrize("form", LINK_FORMS)
def test_blocks_of_whole_periods_take_every_form(form):
    """A given theta_c stands as it is, since those links are not decomposed."""
    problem = varied_problem(link_form=form, theta_c=0.5, allow_constr_infeas="preventive" in form)
    ours, recorder = run(problem, decomp_ctgs=False)
    assert_same_optimum(ours, solve(problem, Options("schur")))
    assert "rho_c" not in recorder.progress[-1].parameters


@pytest.mark.parametrize("seed", range(1, 7))
def test_other_networks_and_horizons(seed):
    form = list(FORMULATIONS.values())[seed % 3] | {"allow_constr_infeas": True}
    problem = varied_problem(seed, periods=1 + seed, limit_current=seed % 2 == 0, **form)
    assert_same_optimum(run(problem)[0], solve(problem, Options("schur")))


def test_ipopt_as_the_block_solver_takes_the_same_path():
    problem = varied_problem(periods=2, states=2, link_form="corrective_penalty")
    ours, ipopts = run(problem)[0], run(problem, block_solver="ipopt")[0]
    assert_same_optimum(ipopts, ours, rel=1e-5)
    assert ipopts.iterations == pytest.approx(ours.iterations, abs=2) and ours.iterations > 5


def without_links(problem):
    free = np.full(problem.unit_count, Response.FREE)
    problem = changed(problem, "units", ramp=np.inf + problem.units.ramp, response=free)
    return replace(problem, storage=type(problem.storage)())


def test_one_iteration_is_enough_where_no_link_binds():
    problem = without_links(varied_problem())
    ours = run(problem)[0]
    assert ours.iterations == 1
    assert_same_optimum(ours, solve(problem, Options("full")), rel=1e-5)


def test_units_that_are_fixed_in_some_periods_or_all():
    problem = varied_problem(states=2, allow_constr_infeas=True, link_form="corrective_penalty")
    p_min, p_max = problem.units.p_min.copy(), problem.units.p_max.copy()
    p_min[1, 2] = p_max[1, 2] = 0.6
    partly = changed(problem, "units", p_min=p_min, p_max=p_max)
    dispatch = solve(problem, Options("schur")).point.p[:, 0]
    wholly = changed(without_links(problem), "units", p_min=dispatch, p_max=dispatch)
    for each in (partly, replace(wholly, dc_lines=type(problem.dc_lines)())):
        assert_same_optimum(run(each)[0], solve(each, Options("schur")))


def test_only_the_included_states_are_solved():
    problem, included = case("corrective"), np.zeros((3, 5), bool)
    included[:, 0] = included[1, 1] = included[2, 3] = True
    contexts = [
        SolveContext(problem, Options(method), Ranks(), Monitor()) for method in ("proxal", "schur")
    ]
    reference = solve_monolithic(contexts[1], "schur", included)
    ours = solve_proxal(contexts[0], included, start=reference.point)
    assert (ours.point.held == included).all()
    assert ours.point.p[:, 0] == pytest.approx(reference.point.p[:, 0], abs=5e-3)


def test_screening_reaches_the_same_optimum():
    assert_same_optimum(run(case("corrective"), screening=True)[0], by_ipopt("corrective"))


def test_progress_tells_the_story():
    solution, recorder = by_default("frequency")
    first, last = recorder.progress[0], recorder.progress[-1]
    assert [each.iteration for each in recorder.progress] == [*range(1, solution.iterations + 1)]
    assert first.ramp_true > 0.05 and first.contingency_true > 0.01
    worst = solution.audit.worst
    assert last.ramp_true == pytest.approx(max(worst["ramp"], worst["energy"]), abs=1e-6)
    assert last.contingency_true == pytest.approx(max(worst["link"], worst["dc_line"]), abs=1e-6)
    assert max(last.ramp_penalised, last.contingency_penalised, last.dual) <= last.tolerance
    assert last.p == pytest.approx(solution.point.p[:, 0], abs=1e-7)
    assert last.omega == pytest.approx(solution.point.omega)
    assert last.parameters["lagrangian"] == pytest.approx(total_cost(by_ipopt("frequency")), 5e-5)
    assert 0 < sum(each.busy_seconds[0] for each in recorder.progress) <= solution.solve_seconds


def test_given_rho_and_tau_are_held_when_asked():
    given = {"rho_t": 0.4, "rho_c": 0.9, "tau": 0.02}
    solution, recorder = run(case("corrective"), adapt_rho=False, adapt_tau=False, **given)
    assert_same_optimum(solution, by_ipopt("corrective"))
    for name, value in given.items():
        assert history(recorder, name) == pytest.approx(value)


@pytest.mark.parametrize("name", ["rho_t", "rho_c", "tau"])
def test_each_parameter_changes_the_iterates(name):
    runs = (run(case("corrective"), iterlim=4, **{name: value})[1] for value in (0.05, 5.0))
    assert abs(np.subtract(*(each.progress[3].p for each in runs))).max() > 1e-3


def test_a_held_tau_stays_while_rho_adapts():
    recorder = run(case("corrective"), rho_t=500.0, tau=0.03, adapt_tau=False, iterlim=8)[1]
    assert history(recorder, "tau") == pytest.approx(0.03)
    assert history(recorder, "rho_t")[-1] < 50


@pytest.mark.parametrize("value", [1e-4, 1e4])
def test_adaptation_recovers_from_poor_first_values(value):
    solution, recorder = run(case("corrective"), rho_t=value, rho_c=value, tau=value)
    assert_same_optimum(solution, by_ipopt("corrective"))
    assert history(recorder, "rho_t")[0] == pytest.approx(value)


def test_thetas_rise_from_the_given_values_until_the_true_links_hold():
    solution, recorder = run(case("corrective", theta_t=0.01, theta_c=0.02))
    assert_same_optimum(solution, by_ipopt("corrective"))
    for name, given in (("theta_t", 0.01), ("theta_c", 0.02)):
        values = history(recorder, name)
        assert values[0] == pytest.approx(given) and values[-1] > 100
        assert (np.diff(values) >= 0).all()
    assert any(each.ramp_true > 3 * each.ramp_penalised for each in recorder.progress[:6])


@pytest.mark.parametrize("iterlim", [None, 4])
def test_the_finish_makes_links_exact_whatever_the_first_thetas(iterlim):
    problem = case("corrective", theta_t=0.01, theta_c=0.02)
    solution, recorder = run(problem, finish=True, iterlim=iterlim)
    assert_same_optimum(solution, by_ipopt("corrective"), rel=1e-6)
    assert max(solution.audit.worst.values()) < 1e-6
    assert [recorder.progress[end].stage for end in (0, -1)] == ["proxal", "finish"]
