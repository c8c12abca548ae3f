"""Limits, stalls, failed blocks, cancelling and resuming."""

import io
from dataclasses import replace

import numpy as np
import pytest

from proxal_studio.solver.engines.interface import Outcome
from proxal_studio.solver.methods.proxal import method, stall
from proxal_studio.solver.methods.proxal.batch import Batch
from tests.solver.problems import changed, varied_problem
from tests.solver.proxal.cases import by_default, case, ramps_too_slow, run


def own_iterations(recorder):
    return [each for each in recorder.progress if each.stage == "proxal"]


def through_a_file(checkpoint):
    file = io.BytesIO()
    np.savez(file, **checkpoint)
    file.seek(0)
    return dict(np.load(file, allow_pickle=False))


def test_the_best_iterate_comes_back_at_the_limit():
    """Tau is held so low that the steps go astray, and the last iterate is not the best."""
    held = {"tau": 0.0, "adapt_tau": False}
    solution, recorder = run(case("corrective"), iterlim=6, **held)
    assert solution.status == "iteration_limit" and solution.iterations == 6
    best = int(solution.message.split("best iterate, from iteration ")[1].rstrip("."))
    assert best < 6
    assert solution.point.p[:, 0] == pytest.approx(recorder.progress[best - 1].p, abs=1e-7)

    saved = run(case("corrective"), cancel_after=5, **held)[1].checkpoint
    resumed = run(case("corrective"), checkpoint=through_a_file(saved), iterlim=6, **held)[0]
    assert resumed.message == solution.message
    assert np.array_equal(resumed.point.vm, solution.point.vm)


def test_infeasible_links_are_named_early():
    names = tuple(f"gen {number}" for number in range(8))
    solution, recorder = run(replace(ramps_too_slow(), unit_names=names), finish=True)
    assert solution.status == "infeasible"
    assert len(own_iterations(recorder)) < 50
    assert "finish" not in {each.stage for each in recorder.progress}
    [note] = [note for note in solution.notes if "stalled" in note]
    assert "and look infeasible" in note and "the ramp of gen " in note and "into period 3" in note


def test_a_stall_with_bounded_prices_is_not_called_infeasible():
    solution = run(varied_problem(states=1), rho_t=1e-7, adapt_rho=False, adapt_tau=False)[0]
    assert solution.status == "failed"
    assert "do not look infeasible" in solution.message and "unit " in solution.message


def test_progress_must_keep_coming():
    falling = 0.9 ** np.arange(40)
    circling = np.r_[falling[:10], np.tile([0.4, 3.0], 10)]
    assert not stall.makes_no_progress(falling, retreats=0)
    assert stall.makes_no_progress(circling, retreats=0)
    assert not stall.makes_no_progress(circling, retreats=1)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({}, "period 2, contingency 3 could"),
        ({"block_solver": "ipopt"}, "period 2, contingency 3 could"),
        ({"decomp_ctgs": False}, "period 2 with its contingencies could"),
    ],
)
def test_a_block_without_a_solution_is_named(options, named):
    """In the third contingency the spur hangs on a thread, and in one period it has a load."""
    problem = case("corrective")
    share, power = problem.topologies.branch_share[:], problem.demand.power.copy()
    share[3, -1], power[[0, 2], -1] = 0.05, 0.0
    problem = changed(changed(problem, "topologies", branch_share=share), "demand", power=power)
    solution = run(problem, **options)[0]
    assert solution.status == "infeasible"
    assert named in " ".join(solution.notes)


def fail_when(monkeypatch, condition):
    solve = Batch.solve

    def failing(batch, solver, start, controls):
        if condition(solver, start):
            return Outcome("stalled", "made to fail", 0, start)
        return solve(batch, solver, start, controls)

    monkeypatch.setattr(Batch, "solve", failing)


def test_a_failed_warm_start_is_retried_cold(monkeypatch):
    expected = run(varied_problem(states=1))[0]
    fail_when(monkeypatch, lambda solver, start: start.multipliers is not None)
    solution = run(varied_problem(states=1))[0]
    assert solution.status == "optimal" and not solution.notes
    assert solution.statistics["cold_restarts"] == solution.iterations - 1 > 0
    assert solution.point.p == pytest.approx(expected.point.p, abs=2e-3)


def test_ipopt_takes_over_where_the_kernels_fail(monkeypatch):
    problem = varied_problem(periods=2, states=1)
    expected = run(problem)[0]
    fail_when(monkeypatch, lambda solver, start: solver == "schur")
    solution = run(problem)[0]
    assert solution.status == "optimal" and "Ipopt took over" in solution.notes[0]
    assert solution.point.p == pytest.approx(expected.point.p, abs=2e-3)


def test_a_failed_finish_leaves_the_methods_own_answer(monkeypatch):
    stalled = method.Attempt("stalled", "made to fail", None)
    monkeypatch.setattr(method, "solve_monolithic", lambda *arguments, **keywords: stalled)
    solution = run(case("corrective"), finish=True)[0]
    assert solution.status == "optimal" and "finish failed" in solution.notes[-1]
    assert np.array_equal(solution.point.p, by_default("corrective")[0].point.p)


@pytest.mark.parametrize("stop", [1, 9])
def test_a_cancelled_solve_resumes_to_the_very_same_answer(stop):
    whole = by_default("frequency")[0]
    cancelled, recorder = run(case("frequency"), cancel_after=stop)
    assert cancelled.status == "cancelled" and cancelled.iterations == stop
    resumed, later = run(case("frequency"), checkpoint=through_a_file(recorder.checkpoint))
    assert later.progress[0].iteration == stop + 1 and resumed.iterations == whole.iterations
    assert np.array_equal(resumed.point.vm, whole.point.vm)


def test_a_solve_cancelled_in_its_finish_resumes_there():
    stop = by_default("corrective")[0].iterations + 3
    recorder = run(case("corrective"), finish=True, cancel_after=stop)[1]
    resumed, later = run(case("corrective"), finish=True, checkpoint=recorder.checkpoint)
    assert resumed.status == "optimal" and not own_iterations(later)
