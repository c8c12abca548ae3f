"""The two interior-point methods on problems that use every feature."""

from dataclasses import replace

import numpy as np
import pytest

from proxal_studio.solver import solve as driver
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.data.progress import Monitor
from proxal_studio.solver.data.solution import LIMIT_KINDS
from proxal_studio.solver.engines import ipopt
from proxal_studio.solver.engines.interface import Iterate, Outcome
from proxal_studio.solver.engines.schur.interior_point import SchurEngine
from proxal_studio.solver.solve import solve
from tests.solver.problems import changed, varied_problem, with_demand

METHODS = ["schur", "full"]
FORMULATIONS = {
    "corrective": {"link_form": "corrective_inequality"},
    "frequency": {"link_form": "frequency_equality", "weight_freq_ctrl": 1e6},
    "penalty": {"link_form": "corrective_penalty", "theta_c": 0.5, "theta_t": 0.2},
    "soft": {"link_form": "preventive_equality", "allow_constr_infeas": True, "weight_ctgs": 0.3},
}


class Recorder(Monitor):
    def __init__(self, cancel_after=None):
        self.progress, self.checkpoint, self._cancel_after = [], None, cancel_after

    def report(self, progress):
        self.progress.append(progress)

    def cancelled(self):
        return len(self.progress) == self._cancel_after

    def wants_checkpoint(self):
        return self.cancelled()

    def save_checkpoint(self, checkpoint):
        self.checkpoint = checkpoint


def total_cost(solution):
    return solution.audit.generation_cost + sum(solution.audit.penalties.values())


def faults(solution):
    found = solution.audit.violations
    return {
        (list(LIMIT_KINDS)[k], int(t), int(s))
        for k, t, s in zip(found.kind, found.period, found.state, strict=True)
    }


@pytest.mark.parametrize("limit_current", [False, True])
@pytest.mark.parametrize("name", FORMULATIONS)
def test_schur_finds_ipopts_optimum_and_prices(name, limit_current):
    problem = varied_problem(limit_current=limit_current, **FORMULATIONS[name])
    ours, ipopts = (solve(problem, Options(method=method, tol=1e-7)) for method in METHODS)
    assert (
        ours.status
        == ipopts.status
        == ("optimal" if name in ("corrective", "frequency") else "relaxed")
    )
    assert total_cost(ours) == pytest.approx(total_cost(ipopts), rel=1e-6)
    assert ours.prices.p_balance.sum_by_period() == pytest.approx(
        ipopts.prices.p_balance.sum_by_period(), rel=1e-3
    )
    assert abs(ipopts.prices.ramp).max() > 10


@pytest.mark.parametrize("method", METHODS)
def test_prices_are_the_costs_derivatives(method):
    problem, options = (
        varied_problem(**FORMULATIONS["corrective"]),
        Options(method=method, tol=1e-8),
    )
    prices, units, step = solve(problem, options).prices, problem.units, 1e-5

    def slope(vary):
        ahead, behind = (total_cost(solve(vary(size), options)) for size in (step, -step))
        return pytest.approx((ahead - behind) / (2 * step), rel=2e-3)

    power = problem.demand.power
    at_bus = np.zeros(power.shape)
    at_bus[1, 3] = 1
    assert prices.p_balance[1, :, 3].sum() == slope(
        lambda s: changed(problem, "demand", power=power + s * at_bus)
    )
    assert -abs(prices.ramp).sum() == slope(
        lambda s: changed(problem, "units", ramp=units.ramp + s)
    )
    assert -abs(prices.link[:, :, :5]).sum() == slope(
        lambda s: changed(problem, "units", band=units.band + s)
    )
    assert -prices.voltage.values.clip(max=0).sum() == slope(
        lambda s: changed(problem, "buses", vm_min=problem.buses.vm_min + s)
    )


@pytest.mark.parametrize("method", METHODS)
def test_progress_ends_at_the_answer(method):
    monitor = Recorder()
    solution = solve(
        varied_problem(**FORMULATIONS["penalty"]), Options(method=method), monitor=monitor
    )
    last = monitor.progress[-1]
    assert [step.iteration for step in monitor.progress] == list(range(1, solution.iterations + 1))
    assert last.generation_cost == pytest.approx(solution.audit.generation_cost)
    assert last.p == pytest.approx(solution.point.p[:, 0], abs=1e-7)
    assert last.contingency_true == pytest.approx(solution.audit.worst["link"], abs=1e-6)
    assert last.ramp_true == pytest.approx(solution.audit.worst["ramp"], abs=1e-6)
    assert max(last.ramp_penalised, last.contingency_penalised) < 1e-6 < last.contingency_true


@pytest.mark.parametrize("screening", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_cancelled_solve_resumes_to_the_same_answer(method, screening):
    problem, options = (
        varied_problem(**FORMULATIONS["corrective"]),
        Options(method, screening=screening),
    )
    monitor = Recorder(cancel_after=8)
    assert solve(problem, options, monitor=monitor).status == "cancelled"
    assert len(monitor.progress) == 9
    resumed = solve(problem, options, checkpoint=monitor.checkpoint)
    assert resumed.status == "optimal"
    assert total_cost(resumed) == pytest.approx(total_cost(solve(problem, options)), rel=1e-6)


@pytest.mark.parametrize("method", [*METHODS, "auto"])
def test_the_users_iteration_limit_is_kept(method):
    solution = solve(varied_problem(), Options(method, iterlim=3))
    assert (solution.status, solution.iterations) == ("iteration_limit", 3)


@pytest.mark.parametrize("method", [*METHODS, "proxal"])
def test_the_rounds_of_screening_share_the_iteration_limit(method):
    problem = varied_problem(link_form="corrective_penalty")
    limit = solve(problem, Options(method, screening=True)).iterations - 1
    solution = solve(problem, Options(method, screening=True, iterlim=limit))
    assert solution.statistics["screening_rounds"] > 1
    assert (solution.status, solution.iterations) == ("iteration_limit", limit)


@pytest.mark.parametrize("name", FORMULATIONS)
@pytest.mark.parametrize("method", METHODS)
def test_screening_changes_no_cost(method, name):
    problem = varied_problem(**FORMULATIONS[name])
    screened, whole = (solve(problem, Options(method, screening=flag)) for flag in (True, False))
    assert screened.status == whole.status
    assert total_cost(screened) == pytest.approx(total_cost(whole), rel=1e-6)
    if name == "corrective":
        assert 3 < screened.statistics["working_set"] < problem.state_count


@pytest.mark.parametrize("method", METHODS)
def test_a_load_step_beyond_the_ramps_is_blamed_on_them(method):
    problem = with_demand(varied_problem(states=1), [1.0, 1.0, 0.55])
    solution = solve(problem, Options(method))
    assert solution.status == "infeasible"
    assert faults(solution) == {("ramp", 2, 0)}


@pytest.mark.parametrize("method", METHODS)
def test_an_overload_is_blamed_on_its_branch_and_measured(method):
    problem = varied_problem(periods=1, states=2, link_form="corrective_inequality")
    emergency = problem.branches.emergency_rating.copy()
    emergency[-1, 0] = 0.01
    solution = solve(changed(problem, "branches", emergency_rating=emergency), Options(method))
    demand, vm = problem.demand, solution.point.vm[0, 1, -1]
    spur_load = demand.power[0, -1] + vm * demand.current[0, -1] + vm**2 * demand.impedance[0, -1]
    assert (solution.status, faults(solution)) == ("infeasible", {("flow", 0, 1)})
    assert solution.audit.violations.amount == pytest.approx([abs(spur_load) - 0.01], abs=1e-6)


def stall(engine, start, controls, observer=None):
    return Outcome("stalled", "a test stopped it", 1, start)


def test_auto_falls_back_and_says_so_but_a_named_method_does_not(monkeypatch):
    monkeypatch.setattr(SchurEngine, "solve", stall)
    automatic, named = (solve(varied_problem(), Options(method)) for method in ("auto", "schur"))
    assert (automatic.status, automatic.method) == ("optimal", "full")
    assert "a test stopped it" in automatic.notes[0]
    assert (named.status, named.method) == ("failed", "schur")


def test_a_diagnosis_that_jams_starts_again_from_where_it_is(monkeypatch):
    real, calls = SchurEngine.solve, []

    def jam_once(engine, start, controls, observer=None):
        calls.append(controls.patient)
        if calls != [False, True]:
            return real(engine, start, controls, observer)
        short = real(engine, start, replace(controls, iteration_limit=5), observer)
        return replace(short, ending="stalled")

    driver.load_kernels()
    monkeypatch.setattr(SchurEngine, "solve", jam_once)
    solution = solve(with_demand(varied_problem(states=1), [1.0, 1.0, 0.55]), Options("schur"))
    assert calls[:3] == [False, True, True]
    assert (solution.status, faults(solution)) == ("infeasible", {("ramp", 2, 0)})


def test_a_false_claim_of_convergence_does_not_pass_the_audit(monkeypatch):
    def boast(engine, start, controls, observer=None):
        return Outcome("converged", "converged", 1, Iterate(1.01 * start.w))

    monkeypatch.setattr(ipopt.IpoptEngine, "solve", boast)
    solution = solve(varied_problem(), Options("full"))
    assert solution.status == "failed"
    assert "audit" in solution.message and "numerical" in solution.message


def test_auto_uses_one_worker_until_the_problem_is_large():
    small, large = varied_problem(), varied_problem(periods=5000)
    assert driver.useful_workers(small, Options("auto"), 4) == 1
    assert driver.useful_workers(large, Options("auto"), 4) == 4
    assert driver.useful_workers(small, Options("schur"), 4) == 4
    assert driver.useful_workers(large, Options("full"), 4) == 1


def test_an_ipopt_options_file_in_the_users_folder_is_ignored(tmp_path, monkeypatch):
    (tmp_path / "ipopt.opt").write_text("max_iter 1\n")
    monkeypatch.chdir(tmp_path)
    assert solve(varied_problem(periods=1), Options("full")).status == "optimal"


def test_an_ending_at_only_ten_times_the_tolerance_says_so(monkeypatch):
    problem = varied_problem(periods=1, states=1)
    exact = solve(problem, Options("schur"))
    assert exact.statistics["dual_residual"] < 1e-6
    assert not exact.notes
    measure = SchurEngine._measure

    def with_a_floor(engine):
        errors = measure(engine)
        return replace(errors, dual=max(errors.dual, 3e-6 * errors.scale))

    monkeypatch.setattr(SchurEngine, "_measure", with_a_floor)
    loose = solve(problem, Options("schur"))
    assert (loose.status, loose.statistics["dual_residual"]) == ("optimal", pytest.approx(3e-6))
    assert "only ten times its tolerance" in loose.notes[0]
