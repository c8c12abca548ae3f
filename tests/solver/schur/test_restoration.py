"""What follows a step that the filter rejects."""

import numpy as np
import pytest

from proxal_studio.solver.data.options import Options
from proxal_studio.solver.engines.conversion import iterate_at
from proxal_studio.solver.engines.interface import Controls
from proxal_studio.solver.engines.schur import interior_point, restoration
from proxal_studio.solver.engines.schur.line_search import Filter
from proxal_studio.solver.engines.schur.restoration import Watchdog
from proxal_studio.solver.model.cold_start import cold_point
from proxal_studio.solver.solve import solve
from tests.solver.problems import varied_problem, with_demand
from tests.solver.programs import whole_program


def rejecting(monkeypatch, is_rejected, with_trials):
    """The filter takes nothing in the searches for which `is_rejected(number, standing)`."""
    search, count = Filter.search, iter(range(10_000))

    def patched(self, here, *arguments):
        return 0.0 if is_rejected(next(count), here) else search(self, here, *arguments)

    monkeypatch.setattr(Filter, "search", patched)
    if not with_trials:
        monkeypatch.setattr(Watchdog, "is_due", False)
        monkeypatch.setattr(Watchdog, "take", lambda *arguments: 0.0)


def run(problem, observer=None, **controls):
    program = whole_program(problem)
    start = iterate_at(program, cold_point(problem))
    outcome = interior_point.SchurEngine(program).solve(start, Controls(**controls), observer)
    return outcome, program.cost(outcome.iterate.w)


@pytest.mark.parametrize("seed", range(3))
def test_restoration_lowers_the_violation_and_the_solve_goes_on(monkeypatch, seed):
    problem, seen = varied_problem(seed, link_form="corrective_inequality"), []
    _, expected = run(problem)
    rejecting(monkeypatch, lambda number, here: number < 8, with_trials=False)
    outcome, cost = run(problem, lambda snapshot: seen.append(snapshot.primal))
    assert (outcome.ending, cost) == ("converged", pytest.approx(expected, rel=1e-6))
    assert len(seen) == outcome.iterations + 1


def test_where_the_violation_is_least_restoration_ends_the_solve(monkeypatch):
    problem = with_demand(varied_problem(periods=1, states=1), 9.0)
    rejecting(monkeypatch, lambda number, here: True, with_trials=False)
    outcome, _ = run(problem)
    assert (outcome.ending, outcome.reason) == (
        "stalled",
        "no step lowered the violation or the cost",
    )
    assert np.isfinite(outcome.iterate.w).all()


def test_near_a_solution_steps_are_taken_for_lowering_the_error(monkeypatch):
    problem = varied_problem(link_form="corrective_inequality")
    expected = solve(problem, Options("full")).audit.generation_cost
    rejecting(monkeypatch, lambda number, here: here.worst_violation < 1e-5, with_trials=True)
    found = solve(problem, Options("schur"))
    assert (found.status, found.notes) == ("optimal", ())
    assert found.audit.generation_cost == pytest.approx(expected, rel=1e-6)


def test_a_trial_that_does_not_pay_is_undone(monkeypatch):
    rejecting(monkeypatch, lambda number, here: True, with_trials=True)
    monkeypatch.setattr(restoration, "_ERROR_SHARE", 0.0)
    seen, problem = [], varied_problem(periods=1, states=1)
    run(problem, lambda snapshot: seen.append(snapshot.w.copy()), iteration_limit=5)
    assert [np.array_equal(w, seen[0]) for w in seen] == [True, False, False, False, False, True]


@pytest.mark.parametrize(("limit", "ending"), [(3, "iteration_limit"), (99, "cancelled")])
def test_restoration_heeds_the_limit_and_cancel(monkeypatch, limit, ending):
    rejecting(monkeypatch, lambda number, here: True, with_trials=False)
    problem = with_demand(varied_problem(periods=1, states=1), 9.0)
    outcome, _ = run(problem, lambda snapshot: snapshot.iteration == 4, iteration_limit=limit)
    assert (outcome.ending, outcome.iterations) == (ending, min(limit, 4))
