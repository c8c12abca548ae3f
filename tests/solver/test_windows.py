"""Cutting a horizon up and joining it again, checked by an audit of the whole at once."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxal_studio.solver.audit import audit
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.data.progress import Monitor
from proxal_studio.solver.rolling import seams
from proxal_studio.solver.rolling.driver import lead_windows
from proxal_studio.solver.rolling.store import WindowStore

from .problems import varied_problem, with_taps

IN_PAIRS = Options(window_periods=2, lookahead_periods=1)


@settings(max_examples=8)
@given(st.integers(1, 7), st.integers(1, 4), st.integers(0, 3), st.sampled_from([1, 2]))
def test_the_joined_audit_is_that_of_the_whole_horizon(periods, length, lookahead, states):
    problem = varied_problem(periods=periods, states=states, theta_t=0.5)
    solution = lead_windows(problem, Options(window_periods=length, lookahead_periods=lookahead))
    joined, whole = solution.audit, audit(problem, solution.point, 1e-5, 1e-5)

    assert solution.status in ("optimal", "relaxed")
    assert joined.generation_cost == pytest.approx(whole.generation_cost, rel=1e-12)
    assert joined.penalties == pytest.approx(whole.penalties, abs=1e-6)
    for column in ("kind", "period", "element"):
        assert list(getattr(joined.violations, column)) == list(getattr(whole.violations, column))


def test_taps_move_from_where_the_last_window_left_them():
    problem = with_taps(varied_problem(periods=4, states=1), price=0.05, before=[0, 0, 0])
    solution = lead_windows(problem, replace(IN_PAIRS, rounding_trials=0))

    positions = solution.point.tap[:, 0]
    moves = abs(np.diff(positions, axis=0, prepend=0))
    assert solution.status == "optimal"
    assert positions == pytest.approx(positions.round(), abs=1e-6)
    assert positions[1].any()
    assert solution.audit.penalties["movement"] == pytest.approx(0.05 * moves.sum())


def test_the_audit_finds_what_was_not_carried_over(monkeypatch):
    monkeypatch.setattr(seams, "_carried", lambda *_: {})
    problem = varied_problem(periods=4, states=1)
    solution = lead_windows(problem, IN_PAIRS)

    found = solution.audit.violations
    assert list(solution.windows.status) == ["optimal", "infeasible"]
    assert set(found.period) == {2}
    assert found.of_kind("energy").any()
    assert list(found.amount) == pytest.approx(
        list(audit(problem, solution.point, 1e-5, 1e-5).violations.amount)
    )


class Interrupter(Monitor):
    """Cancels a few iterations into the window after those given."""

    def __init__(self, windows):
        self.windows, self.rows, self.polls, self.checkpoint = windows, [], 0, None

    def report(self, progress):
        self.rows += [progress] * (progress.stage == "window")

    def cancelled(self):
        self.polls += len(self.rows) >= self.windows
        return self.polls > 3

    def wants_checkpoint(self):
        return True

    def save_checkpoint(self, checkpoint):
        self.checkpoint = checkpoint


@pytest.mark.parametrize("finished", [0, 2])
def test_a_stopped_solve_keeps_its_windows_and_goes_on_from_them(finished):
    problem, store = varied_problem(periods=7, states=2), WindowStore()
    first, second = Interrupter(finished), Interrupter(99)
    stopped = lead_windows(problem, IN_PAIRS, monitor=first, store=store)
    resumed = lead_windows(problem, IN_PAIRS, None, second, first.checkpoint, store)

    assert stopped.status == "cancelled"
    assert f"in window {finished + 1} of 4" in stopped.message
    assert len(stopped.point.energy) == (2 * finished or 3)
    rows = first.rows + second.rows
    assert [row.parameters["periods_done"] for row in rows] == [2, 4, 6, 7]
    assert (np.diff([row.iteration for row in rows]) > 0).all()
    assert rows[0].parameters["seconds_left"] > rows[-1].parameters["seconds_left"] == 0
    assert resumed.status == "optimal"
    undisturbed = lead_windows(problem, IN_PAIRS).audit.generation_cost
    assert resumed.audit.generation_cost == pytest.approx(undisturbed, rel=1e-6)
    assert rows[-1].generation_cost == resumed.audit.generation_cost


def test_a_window_that_runs_out_of_iterations_does_not_end_the_run():
    solution = lead_windows(varied_problem(periods=4, states=2), replace(IN_PAIRS, iterlim=2))

    assert list(solution.windows.status) == ["iteration_limit"] * 2
    assert solution.status == "iteration_limit"
    assert not solution.replay.secure
