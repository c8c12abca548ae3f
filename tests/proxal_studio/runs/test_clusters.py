"""Solving on ranks that someone else has started."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from proxal_studio import Run
from proxal_studio.execution.launched_ranks import under_launcher

from .support import (
    COMMAND,
    FIXTURES,
    MPIEXEC,
    PATIENCE,
    RING,
    assert_same_answer,
    require_namespaces,
)

SCRIPT = """
import json, os, sys
from proxal_studio import InputError, Study
rank = int(os.environ["PMI_RANK"])
study = Study.from_file(sys.argv[1]).replace(workers=None)
own = study.replace(load_factors=[1 + rank / 10])
together = study.solve()
seen = {"cost": together.generation_cost, "ranks": together.summary()["statistics"]}
for name, wrong in {
    "different": own,
    "refused": study.replace(max_memory_gb=0.001),
}.items():
    try:
        wrong.solve()
    except InputError as error:
        seen[name] = error.setting
seen["own"] = own.replace(workers=1).solve().generation_cost
open(f"{rank}.json", "w").write(json.dumps(seen))
"""


def run(*command, **options):
    arguments = [*map(str, command)]
    return subprocess.run(
        arguments, capture_output=True, text=True, timeout=3 * PATIENCE, **options
    )


@pytest.mark.parametrize("method", ["schur", "proxal"])
def test_ranks_on_two_hosts_with_no_shared_disk(tmp_path, ring, method):
    require_namespaces("ip", "link", "add", "type", "veth")
    for name in ("ring.toml", "ring.m"):
        shutil.copy(FIXTURES / name, tmp_path)
    alone = ring.replace(method=method).solve()
    hosts = ["unshare", "-rmn", "sh", Path(__file__).parent / "two_hosts.sh", tmp_path, MPIEXEC]
    arguments = [tmp_path / "ring.toml", "--method", method, "--json", "--out", tmp_path / "run"]

    done = run(*hosts, COMMAND, "solve", *arguments)

    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert (summary["method"], summary["workers"]) == (method, 2)
    assert_same_answer(Run(tmp_path / "run").result(), alone)
    over_the_cable = int((tmp_path / "bytes_from_host2").read_text())
    assert over_the_cable > summary["statistics"]["bytes_exchanged"] / 4


@pytest.mark.parametrize("method", ["schur", "proxal"])
def test_eight_ranks_for_six_states_give_one_workers_answer(tmp_path, ring, method):
    study = ring.replace(load_factors=[0.8, 1.05], method=method)
    path = study.save(tmp_path / "study")

    done = run(MPIEXEC, "-n", 8, COMMAND, "solve", path, "--json", "--out", tmp_path / "run")

    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["workers"] == 8
    assert_same_answer(Run(tmp_path / "run").result(), study.solve())


def test_bad_input_under_mpiexec_is_reported_once():
    done = run(MPIEXEC, "-n", 3, COMMAND, "solve", RING, "--out", FIXTURES)

    assert done.returncode == 2
    assert done.stderr.count("Error:") == 1 and "Traceback" not in done.stderr


def test_a_launcher_of_another_mpi_is_refused(monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")

    done = run(COMMAND, "solve", RING)

    assert done.returncode == 2
    assert "started 4 processes, but MPI sees each one alone" in done.stderr


def test_one_worker_solves_inside_an_interactive_slurm_step(monkeypatch):
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")

    done = run(COMMAND, "solve", RING, "--workers", 1, "--json")

    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["workers"] == 1


@pytest.mark.parametrize(
    ("variables", "workers", "has_peers"),
    [
        ({"SLURM_STEP_ID": "4294967290", "PMI_RANK": "0"}, None, False),
        ({"SLURM_PTY_PORT": "40000"}, 2, False),
        ({"SLURM_PTY_PORT": "40000", "PMIX_RANK": "0"}, 1, False),
        ({"SLURM_PTY_PORT": "40000", "PMI_RANK": "0", "MPI_LOCALNRANKS": "2"}, 1, True),
        ({"SLURM_STEP_ID": "0", "PMI_RANK": "0"}, 1, True),
    ],
)
def test_only_a_launchers_tasks_have_peers(monkeypatch, variables, workers, has_peers):
    for name, value in {"SLURM_STEP_NUM_TASKS": "4", **variables}.items():
        monkeypatch.setenv(name, value)

    assert under_launcher(workers) == has_peers


def test_a_script_under_mpiexec_solves_together_or_apart(tmp_path, answer):
    done = run(MPIEXEC, "-n", 2, sys.executable, "-c", SCRIPT, RING, cwd=tmp_path)

    assert done.returncode == 0, done.stderr
    first, second = (json.loads((tmp_path / f"{rank}.json").read_text()) for rank in (0, 1))
    for seen in (first, second):
        assert seen["cost"] == pytest.approx(answer.generation_cost, rel=1e-6)
        assert seen["ranks"]["bytes_exchanged"] > 0
        assert (seen["different"], seen["refused"]) == ("workers", "max_memory_gb")
    assert second["own"] > 1.05 * first["own"]
