"""Rolling windows in a run: its files, its progress, resuming, and more than one rank."""

import numpy as np
import pandas as pd
import pytest

from proxal_studio import Run
from proxal_studio.cli import main
from proxal_studio.execution import archive, window_files
from proxal_studio.execution.folder import RunFolder
from proxal_studio.solver.rolling.slicing import mapped, problem_over
from tests.acceptance.networks import every_feature_study

from .support import assert_same_answer

LOADS = [0.9, 1.0, 0.95, 0.85, 0.9, 1.0, 0.9]


@pytest.fixture(scope="module")
def rolling(ring):
    return ring.replace(load_factors=LOADS, window_periods=2, lookahead_periods=1, workers=1)


@pytest.fixture(scope="module")
def undisturbed(rolling):
    return rolling.solve()


@pytest.fixture
def stopped(rolling, tmp_path, monkeypatch):
    """A run that was cancelled as it kept its third window."""
    keep = window_files.WindowFiles.keep

    def keep_and_cancel(files, number, part):
        keep(files, number, part)
        if number == 2:
            RunFolder(tmp_path / "run").request_cancel()

    with monkeypatch.context() as patch:
        patch.setattr(window_files.WindowFiles, "keep", keep_and_cancel)
        patch.setattr("proxal_studio.execution.monitor._CANCEL_POLL_SECONDS", 0)
        rolling.solve(out=tmp_path / "run")
    return Run(tmp_path / "run")


def test_a_stopped_run_gives_the_periods_that_it_finished(stopped, undisturbed):
    result = stopped.result()

    assert (result.status, result.summary()["periods"]) == ("cancelled", 6)
    assert "the first 6 periods" in result.explanation.text
    assert len(stopped.study.periods) == 7
    pd.testing.assert_frame_equal(result.prices, undisturbed.prices.query("period <= 6"))
    assert set(stopped.live_generators()["period"]) == {5, 6}


@pytest.mark.parametrize(("damaged", "after"), [(None, 3), ("000002.npz", 1)])
def test_it_resumes_after_the_last_whole_window(stopped, undisturbed, capsys, damaged, after):
    if damaged:
        (stopped.folder / "windows" / damaged).write_bytes(b"PK torn")

    assert main(["resume", str(stopped.folder)]) == 0

    assert f"Resuming after window {after} of 4." in stopped.notices
    assert "window 4 of 4" in capsys.readouterr().err
    assert_same_answer(stopped.result(), undisturbed)
    assert list(stopped.progress().query("stage == 'window'")["window"]) == [1, 2, 3, 4]
    assert not (stopped.folder / "windows").exists()


def test_two_ranks_find_the_same(rolling, undisturbed, tmp_path):
    result = rolling.replace(method="schur", workers=2).solve(out=tmp_path / "run")

    assert Run(tmp_path / "run").workers == 2
    assert_same_answer(result, undisturbed)


def test_large_arrays_stay_on_disk_and_read_the_same(rolling, undisturbed, monkeypatch):
    monkeypatch.setattr(archive, "_LARGE_BYTES", 100)
    monkeypatch.setattr(window_files, "_MOST_BYTES_HELD", 100)
    result = rolling.solve()

    assert not result._solved.point.vm.values.flags.writeable
    for table in ("buses", "dispatch", "prices", "states", "binding_limits", "duration_curves"):
        pd.testing.assert_frame_equal(getattr(result, table), getattr(undisturbed, table))


def test_what_never_changes_is_stored_once(ring, tmp_path):
    problem = ring.replace(load_factors=np.ones(3000), window_periods=24).parts.problem
    archive.write_record(tmp_path / "demand.npz", problem.demand)

    stored = archive.read_record(tmp_path / "demand.npz", type(problem.demand))
    assert (tmp_path / "demand.npz").stat().st_size < 1.1 * problem.demand.power.nbytes
    assert np.array_equal(stored.impedance, problem.demand.impedance)
    assert stored.impedance.shape == problem.demand.power.shape


def test_every_array_that_follows_the_periods_is_cut():
    """It fails for a field of the Problem that is missing from `slicing.BY_PERIOD`."""
    study = every_feature_study().replace(
        profiles={"ext_grid 0 cp1": np.arange(53), "line 1 in_service": np.arange(53) % 2},
        unserved_price=1e3,
    )
    arrays = {}

    mapped(problem_over(study.parts.problem, 1, 3), lambda path, a: arrays.setdefault(path, a))

    assert [path for path, array in arrays.items() if 53 in array.shape] == []
