"""Nothing is lost. Each fault is really done to a real solve, held at its fifth iteration."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from proxal_studio import Run
from proxal_studio.cli import main

from .support import (
    COMMAND,
    HOLD_AT,
    MPIEXEC,
    PATIENCE,
    RING,
    assert_same_answer,
    require_namespaces,
    until_held,
)

SERVER = """
import sys, time
from proxal_studio import Study, Workspace
study = Study.from_file(sys.argv[1])
runs = [Workspace().start(study) for _ in range(3)]
print(*(run.name for run in runs), flush=True)
time.sleep(600)
"""


def resume_here(run: Run) -> Run:
    assert main(["resume", str(run.folder), "--workers", "1", "--quiet"]) == 0
    assert any("Resuming from the checkpoint" in notice for notice in run.notices)
    progress = run.progress()
    assert progress["iteration"].tolist() == list(range(1, len(progress) + 1))
    assert progress["seconds"].is_monotonic_increasing
    return run


def test_a_killed_rank_interrupts_the_run_and_one_worker_resumes_it(
    stage, ring, workspace, answer, finished
):
    shutil.copytree(finished.folder, workspace.folder / "earlier")
    stage.set("hold")
    run = until_held(workspace.start(ring.replace(workers=2)).folder)

    stage.rank(1).kill()

    assert run.wait(20) == "interrupted"
    assert "killed" in run.message
    stage.until_empty()
    with pytest.raises(RuntimeError, match="killed"):
        run.result()
    assert_same_answer(workspace.run("earlier").result(), answer)
    assert_same_answer(resume_here(run).result(), answer)


@pytest.mark.parametrize("victim", ["supervisor", "hydra_pmi_proxy"])
def test_no_rank_outlives_the_processes_above_it(stage, ring, workspace, victim):
    stage.set("hold", "deaf")
    run = until_held(workspace.start(ring.replace(workers=2)).folder)
    proxy = stage.rank(0).parent()
    process = proxy if victim == "hydra_pmi_proxy" else proxy.parent().parent()
    assert victim in " ".join(process.cmdline())

    process.kill()

    assert run.wait(20) == "interrupted"
    stage.until_empty()


def test_an_exception_on_one_rank_ends_them_all(stage, ring, workspace, answer):
    stage.set("hold")
    run = until_held(workspace.start(ring.replace(workers=2)).folder)

    stage.set("fail-1")
    (stage.controls / "hold").unlink()

    assert run.wait(20) == "failed"
    assert run.message == "Rank 1 failed with ZeroDivisionError: planted by the test"
    assert "Traceback" in (run.folder / "output.log").read_text()
    stage.until_empty()
    assert_same_answer(resume_here(run).result(), answer)


def test_an_exception_under_someone_elses_mpiexec_ends_every_rank(stage, tmp_path):
    stage.set("fail-0")
    job = stage.start(MPIEXEC, "-n", 2, COMMAND, "solve", RING, "--out", tmp_path / "run")

    job.communicate(timeout=PATIENCE)

    assert job.returncode == 1
    assert Run(tmp_path / "run").message.startswith("Rank 0 failed with ZeroDivisionError")
    stage.until_empty()


def test_runs_go_on_in_turn_after_their_starter_is_killed(stage, workspace, answer):
    stage.set("hold")
    server = stage.start(sys.executable, "-c", SERVER, RING)
    first, second, third = map(workspace.run, server.stdout.readline().split())
    until_held(first.folder)

    os.killpg(server.pid, signal.SIGKILL)
    server.wait()

    assert [run.status for run in (first, second, third)] == ["running", "queued", "queued"]
    second.cancel()
    assert second.wait(20) == "cancelled"
    assert (first.status, third.status) == ("running", "queued")
    assert second.progress().empty and third.progress().empty
    stage.release()
    assert_same_answer(third.result(), answer)
    assert_same_answer(first.result(), answer)
    stage.until_empty()


def test_a_killed_command_is_interrupted_and_two_workers_resume_it(stage, tmp_path, answer):
    stage.set("hold")
    command = stage.start(COMMAND, "solve", RING, "--out", tmp_path / "run")
    run = until_held(tmp_path / "run")

    command.kill()
    command.wait()

    assert run.status == "interrupted"
    stage.release()
    run.resume(workers=2)
    assert run.active
    assert_same_answer(run.result(), answer)
    assert run.notices[-2:] == (
        "Solving with 2 workers.",
        f"Resuming from the checkpoint of iteration {HOLD_AT - 1}.",
    )


@pytest.mark.parametrize(
    ("launcher", "workers", "number"),
    [([], 1, signal.SIGINT), ([], 2, signal.SIGINT), ([MPIEXEC, "-n", 2], 2, signal.SIGTERM)],
    ids=["ctrl-c alone", "ctrl-c with ranks", "a batch system's time limit"],
)
def test_a_signal_cancels_with_a_checkpoint(
    stage, tmp_path, answer, monkeypatch, launcher, workers, number
):
    monkeypatch.delenv("PROXAL_STUDIO_CHECKPOINT_SECONDS")
    stage.set("hold")
    arguments = ["solve", RING, "--json", "--workers", workers, "--out", tmp_path / "run"]
    command = stage.start(*launcher, COMMAND, *arguments)
    run = until_held(tmp_path / "run")

    os.killpg(command.pid, number)
    printed, progress = command.communicate(timeout=PATIENCE)

    assert command.returncode == 1
    assert json.loads(printed)["status"] == run.status == "cancelled"
    assert "proxal-studio resume" in progress and "Traceback" not in progress
    stage.until_empty()
    assert_same_answer(resume_here(run).result(), answer)


def test_a_solve_that_does_not_hear_a_cancel_is_killed(stage, ring, workspace):
    stage.set("hold", "deaf")
    run = until_held(workspace.start(ring).folder)

    run.cancel()

    assert run.wait(20) == "cancelled"
    assert not run.has_result and run.resumable
    stage.until_empty()


def test_a_rank_that_will_not_exit_does_not_hold_up_the_queue(stage, ring, workspace):
    stage.set("linger")

    assert workspace.start(ring).wait(PATIENCE) == "optimal"

    stage.until_empty()


def test_a_full_disk_stops_the_run_until_there_is_room(stage, tmp_path, answer):
    disk = tmp_path / "disk"
    disk.mkdir()
    require_namespaces("mount", "-t", "tmpfs", "none", str(disk))
    script = ["-m", f"{__package__}.full_disk", disk, stage.controls]

    done = subprocess.run(
        ["unshare", "-rm", sys.executable, *script],
        cwd=Path(__file__).parents[3], capture_output=True, text=True, timeout=2 * PATIENCE,
    )  # fmt: skip

    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert (seen["status"], seen["left_behind"]) == ("interrupted", 0)
    assert seen["message"].startswith("The disk is full")
    assert "No space left" in seen["refusal"]
    assert seen["folders"] == 2
    assert seen["earlier_cost"] == pytest.approx(answer.generation_cost, rel=1e-6)
    assert seen["resumed_cost"] == pytest.approx(answer.generation_cost, rel=1e-6)
    stage.until_empty()
