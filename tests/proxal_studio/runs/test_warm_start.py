"""Starting a solve from the result of a like study."""

import json

import pytest

from benchmarks.studies import pglib_case
from proxal_studio import InputError, Run, Study
from proxal_studio.cli import main
from proxal_studio.solver.stages.screening import linearisation

from .support import RING


@pytest.fixture(scope="module")
def secured():
    study = Study(
        pglib_case("case39_epri"), load_factors=[0.7, 0.75], contingencies="n-1", ramp_scale=0.3,
        ctgs_link_constr_type="frequency_equality", hold_voltages=True, droop_saturation=True,
        overload_price=1e3, voltage_price=1e5, weight_ctgs=0.1, screening=True, workers=1,
    )  # fmt: skip
    return study, study.solve()


def total(result):
    return result.generation_cost + result.penalty_cost


def rounds(result):
    return result.summary()["statistics"]["screening_rounds"]


def test_the_working_set_is_carried_over_by_name(secured):
    study, earlier = secured
    changed = study.replace(load_scale=1.01, contingencies=list(study.contingencies[:0:-1]))
    cold, warm = changed.solve(), changed.solve(start_from=earlier)
    assert (warm.status, total(warm)) == (cold.status, pytest.approx(total(cold), rel=2e-4))
    assert rounds(warm) < rounds(cold)


def test_limits_are_first_linearised_at_the_earlier_dispatch(secured, monkeypatch):
    monkeypatch.setattr(linearisation, "_LEAST_WORK", 0)
    study = secured[0]
    earlier, changed = study.solve(), study.replace(load_scale=1.01)
    cold, warm = changed.solve(), changed.solve(start_from=earlier)
    assert (warm.status, total(warm)) == (cold.status, pytest.approx(total(cold), rel=5e-4))
    assert warm.progress["stage"].iloc[0] == "screening"
    assert warm.iterations < cold.iterations


@pytest.mark.parametrize("method", ["schur", "full", "proxal"])
@pytest.mark.parametrize(
    "changes",
    [
        {"load_factors": [1.0, 0.95, 0.9, 0.92, 0.97]},
        {"edits": [{"action": "add_battery", "bus": 2, "max_p_mw": 10}]},
        {"contingencies": []},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_other_periods_units_and_contingencies_give_the_cold_answer(answer, method, changes):
    changed = answer.study.replace(method=method, **changes)
    cold, warm = changed.solve(), changed.solve(start_from=answer)
    assert (warm.status, total(warm)) == ("optimal", pytest.approx(total(cold), rel=1e-4))


def test_a_result_that_does_not_fit_is_refused(answer, secured, ring):
    with pytest.raises(InputError, match="has 39 separate buses"):
        ring.solve(start_from=secured[1])
    with pytest.raises(InputError, match="its status is iteration_limit"):
        ring.start(start_from=ring.replace(iterlim=2).solve())
    with pytest.raises(InputError, match="rolling window"):
        ring.replace(window_periods=2).solve(start_from=answer)
    with pytest.raises(InputError, match="takes a Result"):
        ring.solve(start_from="yesterday")


def test_from_the_command_line_on_two_workers(finished, answer, tmp_path, capsys):
    options = ["--json", "--method", "schur", "--workers", "2", "--out", str(tmp_path / "warm")]
    assert main(["solve", str(RING), *options, "--start-from", str(finished.folder)]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert summary["generation_cost"] == pytest.approx(answer.generation_cost, rel=1e-6)
    warm, cold = Run(summary["run"]).progress(), answer.progress
    assert warm["barrier"].iloc[0] < 0.2 * cold["barrier"].iloc[0]
