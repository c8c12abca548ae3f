"""An analysis on real MPI ranks, and from the command line."""

import json
import shutil
import subprocess
import sys
import threading
from concurrent.futures import CancelledError

import pandas as pd
import psutil
import pytest

from proxal_studio import Study
from proxal_studio.cli import main
from tests.proxal_studio.runs.support import COMMAND, MPIEXEC, PATIENCE, RING


def launched(*command):
    arguments = [MPIEXEC, "-n", "2", *map(str, command)]
    return subprocess.run(arguments, capture_output=True, text=True, timeout=PATIENCE, check=True)


def test_two_ranks_give_the_same_numbers():
    study = Study("pandapower:case39", load_factors=[0.9, 1.0, 1.25, 3.0], n1_generators=True)

    one, two = (study.contingency_analysis(distributed_slack=True, workers=n) for n in (1, 2))

    assert (one.summary()["workers"], two.summary()["workers"]) == (1, 2)
    assert len(one.violations) and len(one.not_converged)
    for name in ("states", "outages", "limits", "violations", "worst_loading", "worst_voltage"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(two, name), check_exact=True)


@pytest.mark.parametrize("workers", [1, 2])
def test_a_cancel_stops_the_analysis_and_its_ranks(workers):
    cancel, before = threading.Event(), set(psutil.Process().children(recursive=True))
    cancel.set()

    with pytest.raises(CancelledError):
        Study.from_file(RING).contingency_analysis(workers=workers, cancel=cancel)

    assert set(psutil.Process().children(recursive=True)) <= before


def test_the_command_uses_a_launchers_ranks(tmp_path):
    done = launched(COMMAND, "analyse", RING, "--json", "--tables", tmp_path)

    summary = json.loads(done.stdout)
    assert (summary["workers"], summary["converged"]) == (2, 9) and summary["solve_seconds"] > 0
    expected = Study.from_file(RING).contingency_analysis().states["loss_mw"]
    assert list(pd.read_csv(tmp_path / "states.csv")["loss_mw"]) == pytest.approx(list(expected))


def test_each_of_a_scripts_ranks_gets_the_analysis():
    script = """
import sys
from proxal_studio import Study
found = Study.from_file(sys.argv[1], workers=None).contingency_analysis().summary()
sys.stdout.write(f"{found['workers']}:{found['converged']} ")
"""
    assert launched(sys.executable, "-c", script, RING).stdout.split() == ["2:9"] * 2


def test_an_mpiexec_that_does_not_work_leaves_one_worker(monkeypatch):
    monkeypatch.setenv("PROXAL_STUDIO_MPIEXEC", shutil.which("false"))

    summary = Study.from_file(RING).contingency_analysis(workers=2).summary()

    assert (summary["workers"], summary["converged"]) == (1, 9)
    assert "one worker is used" in summary["notes"][0]


def test_a_bare_network_means_n_1(capsys):
    assert main(["analyse", str(RING.with_suffix(".m")), "--no-q-limits", "--json"]) == 0

    summary = json.loads(capsys.readouterr().out)
    assert (summary["contingencies"], summary["converged"], summary["q_limits"]) == (4, 5, False)


def test_the_exit_status_and_the_printed_rankings(tmp_path, capsys):
    def analyse(factor):
        study = Study.from_file(RING, load_factors=[factor])
        return main(["analyse", str(study.save(tmp_path / str(factor)))]), capsys.readouterr().out

    status, printed = analyse(1.6)
    assert status == 0 and "Not secure" in printed and "Worst limits" in printed
    status, printed = analyse(40.0)
    assert status == 1 and "0 of 3" in printed
    assert main(["analyse", str(tmp_path / "missing.m")]) == 2
