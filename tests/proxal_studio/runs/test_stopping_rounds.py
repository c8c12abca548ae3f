"""The time limit, and stopping and resuming within a round of screening."""

import json
import time

import pytest

from proxal_studio import Run, Study
from proxal_studio.cli import display, main
from proxal_studio.execution.monitor import RunMonitor
from proxal_studio.solver.stages.screening import linearisation

from .support import COMMAND, FIXTURES, RING, until_held

LIMIT = 1000.0  # seconds, which pass only when a test moves the clocks


@pytest.fixture
def tight(tmp_path):
    """The ring with ratings that several outages break at the cheapest dispatch."""
    network = tmp_path / "tight.m"
    network.write_text((FIXTURES / "ring.m").read_text().replace("0.02\t150", "0.02\t118"))
    return Study(
        network,
        load_factors=[1.0, 1.1, 1.2],
        contingencies="n-1",
        ctgs_link_constr_type="frequency_equality",
        hold_voltages=True,
        droop_saturation=True,
        screening=True,
        method="schur",
        workers=1,
    )


@pytest.fixture(params=["whole states", "linearised limits"])
def undisturbed(request, tight, stage, monkeypatch):
    is_linear = request.param == "linearised limits"
    if is_linear:
        stage.set("linearise")
        monkeypatch.setattr(linearisation, "_LEAST_WORK", 0)
    result = tight.solve()
    assert result.status == "optimal" and len(rounds(result.progress)) > 1
    assert bool(result.progress["linearised"].max()) == is_linear
    return result


def rounds(progress):
    return progress.query("stage == 'screening'")["iteration"].tolist()


def run_out_of_time_at(monkeypatch, iteration):
    report, counter, steady = RunMonitor.report, time.perf_counter, time.monotonic

    def report_and_wait(monitor, progress):
        report(monitor, progress)
        if progress.iteration == iteration:
            monkeypatch.setattr(time, "perf_counter", lambda: counter() + LIMIT)
            monkeypatch.setattr(
                "proxal_studio.execution.monitor.monotonic", lambda: steady() + LIMIT
            )

    monkeypatch.setattr(RunMonitor, "report", report_and_wait)


def solve_in_time(study, folder, capsys):
    arguments = ["--json", "--quiet", "--time-limit", str(LIMIT), "--out", str(folder / "run")]
    status = main(["solve", str(study.save(folder / "study")), *arguments])
    assert json.loads(capsys.readouterr().out)["status"] == "time_limit"
    return status, Run(folder / "run")


@pytest.mark.parametrize(
    ("undisturbed", "stopped_on", "resumed_on"),
    [("whole states", 1, 2), ("linearised limits", 2, 1)],
    indirect=["undisturbed"],
)
def test_a_cancel_within_a_round_loses_nothing(
    tight, undisturbed, stage, tmp_path, monkeypatch, stopped_on, resumed_on
):
    within = rounds(undisturbed.progress)[0] + 3
    monkeypatch.setenv("TEST_HOLD_AT", str(within))
    monkeypatch.delenv("PROXAL_STUDIO_CHECKPOINT_SECONDS")
    stage.set("hold")
    study, folder = tight.save(tmp_path / "study"), tmp_path / "run"
    command = stage.start(COMMAND, "solve", study, "--out", folder, "--workers", stopped_on)
    run = until_held(folder, within)

    run.cancel()

    assert (run.wait(), run.workers, command.wait()) == ("cancelled", stopped_on, 1)
    assert "best dispatch so far" in run.result().message
    (stage.controls / "hold").unlink()
    assert main(["resume", str(folder), "--quiet", "--workers", str(resumed_on)]) == 0
    result = run.result()
    assert (result.status, run.workers) == ("optimal", resumed_on)
    assert result.generation_cost == pytest.approx(undisturbed.generation_cost, rel=1e-4)
    [resumed] = [notice for notice in run.notices if notice.startswith("Resuming")]
    assert within <= int(resumed.split()[-1].rstrip(".")) <= within + 1
    assert run.progress()["iteration"].tolist() == list(range(1, len(run.progress()) + 1))


@pytest.mark.parametrize(("price", "exit_status"), [(None, 1), (1000.0, 0)])
def test_a_time_limit_gives_the_best_round(
    tight, undisturbed, tmp_path, monkeypatch, capsys, price, exit_status
):
    """The first round's overloads are hard violations, unless they have a price."""
    study = tight.replace(overload_price=price, voltage_price=price and 1e6)
    monkeypatch.delenv("PROXAL_STUDIO_CHECKPOINT_SECONDS")
    run_out_of_time_at(monkeypatch, rounds(study.solve().progress)[0] + 2)

    status, run = solve_in_time(study, tmp_path, capsys)

    assert status == exit_status and "flow" in set(run.result().violations["kind"])
    cost = run.result().generation_cost
    assert run.resumable and (run.folder / "checkpoint.npz").exists()
    assert main(["resume", str(run.folder), "--quiet", "--time-limit", "1e-9"]) == exit_status
    assert Run(run.folder).result().generation_cost == cost
    assert main(["resume", str(run.folder), "--quiet", "--time-limit", "1e6"]) == 0
    assert run.result().generation_cost == pytest.approx(undisturbed.generation_cost, rel=1e-4)


@pytest.mark.parametrize("method", ["schur", "proxal", "full"])
def test_a_time_limit_before_any_answer(ring, answer, tmp_path, monkeypatch, capsys, method):
    run_out_of_time_at(monkeypatch, 2)

    status, run = solve_in_time(ring.replace(method=method), tmp_path, capsys)

    assert (status, run.status) == (1, "time_limit")
    assert main(["resume", str(run.folder), "--quiet"]) == 0
    assert any(notice.startswith("Resuming") for notice in run.notices)
    assert run.result().generation_cost == pytest.approx(answer.generation_cost, rel=1e-4)


@pytest.mark.parametrize("seconds", ["0", "-1", "nan", "soon"])
def test_a_bad_time_limit_is_refused(seconds, capsys):
    assert main(["solve", str(RING), "--time-limit", seconds]) == 2
    assert "limit" in capsys.readouterr().err


def test_the_terminal_shows_the_rounds(tight):
    progress = tight.solve().progress
    rows = [dict(row.dropna()) for _, row in progress.iterrows()]
    first = rounds(progress)[0]

    before, at, after = (display._line(rows[:count]) for count in (first - 1, first, first + 1))

    assert before.startswith("schur") and after.startswith("round 2  schur")
    assert at.startswith(f"round 1  tested 12  violated {rows[first - 1]['violated']:.0f}  added")
