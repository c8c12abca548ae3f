"""The files of a run."""

import json
import os
import shutil
import time
from dataclasses import dataclass, fields, is_dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from proxal_studio import InputError, Run
from proxal_studio.atomic import replacing
from proxal_studio.cli import main
from proxal_studio.execution import archive
from proxal_studio.execution.folder import RunFolder
from proxal_studio.execution.lease import Lease, is_held
from proxal_studio.execution.log import FIGURES, LogReader, LogWriter
from proxal_studio.solver.data.progress import Progress
from proxal_studio.solver.data.solution import Solution

from .support import assert_same_answer


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished.folder, tmp_path / "copy")


def edit_json(path, **changes):
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def assert_same_record(left, right):
    for field in fields(left):
        ours, theirs = getattr(left, field.name), getattr(right, field.name)
        if is_dataclass(ours):
            assert_same_record(ours, theirs)
        else:
            np.testing.assert_array_equal(ours, theirs, strict=True)


def progress(iteration, seconds):
    figures = dict.fromkeys(FIGURES, np.float64("nan"))
    figures |= {"iteration": np.int64(iteration), "seconds": seconds, "busy_seconds": (1.0, 2.0)}
    return Progress(**figures, p=np.zeros(0), omega=np.zeros(0), parameters={"tau": np.inf})


def test_the_stored_problem_is_the_studys(finished, ring):
    task = RunFolder(finished.folder).read_task()

    assert_same_record(task.problem, ring.parts.problem)
    assert task.options == ring.parts.options


def test_a_run_holds_no_pickle_and_refuses_to_read_one(copy):
    archives = list(copy.rglob("*.npz"))
    assert len(archives) >= 4
    for path in archives:
        with np.load(path, allow_pickle=False) as arrays:
            assert all(array.dtype != object for array in arrays.values())

    np.savez(copy / "result.npz", planted=np.array([print], object))
    with pytest.raises(InputError, match=r"result\.npz.*damaged"):
        Run(copy).result()


def test_a_field_that_an_older_file_lacks_takes_its_default(tmp_path):
    @dataclass
    class Before:
        values: np.ndarray

    @dataclass
    class After(Before):
        notes: tuple[str, ...] = ("default",)

    archive.write_record(tmp_path / "old.npz", Before(np.arange(3)))

    record = archive.read_record(tmp_path / "old.npz", After)
    assert (record.values.tolist(), record.notes) == ([0, 1, 2], ("default",))


def test_a_newer_format_gets_a_clear_message(copy):
    edit_json(copy / "run.json", format_version=3)

    with pytest.raises(InputError, match=r"newer ProxAL Studio.*version 3.*upgrade"):
        Run(copy)


@pytest.mark.parametrize("name", ["run.json", "result.npz", "study/network.npz"])
@pytest.mark.parametrize("kept", [0.0, 0.5])
def test_a_damaged_file_is_named(copy, name, kept):
    data = (copy / name).read_bytes()
    (copy / name).write_bytes(data[: int(kept * len(data))])

    with pytest.raises(InputError, match=name):
        Run(copy).result()


@settings(max_examples=200)
@given(st.randoms(use_true_random=True), st.integers(1, 255))
def test_a_changed_byte_never_changes_the_answer(finished, tmp_path_factory, random, bits):
    original = RunFolder(finished.folder).solution
    data, path = bytearray(original.read_bytes()), tmp_path_factory.getbasetemp() / "changed.npz"
    data[random.randrange(len(data))] ^= bits
    path.write_bytes(data)

    try:
        solution = archive.read_record(path, Solution)
    except InputError as error:
        assert "damaged" in str(error)
    else:
        assert_same_record(solution, archive.read_record(original, Solution))


def test_a_damaged_checkpoint_costs_only_time(copy, answer):
    edit_json(copy / "state.json", status="running", method=None)
    (copy / "checkpoint.npz").write_bytes(b"PK")

    assert main(["resume", str(copy), "--quiet"]) == 0

    assert "The checkpoint is damaged, so the solve starts again." in Run(copy).notices
    assert_same_answer(Run(copy).result(), answer)


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "state"
    path.write_text("old")

    with pytest.raises(OSError, match="full"), replacing(path) as file:
        file.write(b"ne")
        raise OSError("full")

    assert [(entry.name, entry.read_text()) for entry in tmp_path.iterdir()] == [("state", "old")]


def test_one_holder_has_the_lease_and_every_host_sees_it_freed(tmp_path, monkeypatch):
    path = tmp_path / "lease"
    lease = Lease.acquire(path)

    assert is_held(path) and Lease.acquire(path, patience=0.05) is None
    lease.close()
    assert not is_held(path)
    monkeypatch.setattr("socket.gethostname", lambda: "another-host")
    assert not is_held(path)


def test_a_run_on_another_host_lives_by_its_heartbeat(copy):
    edit_json(copy / "state.json", status="running")
    (copy / ".lease").write_text("another-host")
    assert Run(copy).status == "running"

    os.utime(copy / ".lease", (time.time() - 11,) * 2)
    assert Run(copy).status == "interrupted"


@given(st.lists(st.integers(1, 400), max_size=8))
def test_a_reader_sees_whole_iterations_wherever_a_write_is_cut(tmp_path_factory, cuts):
    whole, growing = (tmp_path_factory.mktemp("log") / name for name in "ab")
    writer = LogWriter(whole)
    writer.notice("two\nlines")
    for iteration in range(1, 6):
        writer.iteration(progress(iteration, iteration / 10))
    writer.close()
    data, reader = whole.read_bytes(), LogReader(growing)

    for end in [*np.cumsum(cuts, dtype=int), None]:
        growing.write_bytes(data[:end])
        rows, notices = reader.read()
        assert len(rows) + len(notices) == data[:end].count(b"\n")

    assert [row["iteration"] for row in rows] == [1, 2, 3, 4, 5]
    assert notices == ("two\nlines",)
    assert rows[0]["tau"] == np.inf and np.isnan(rows[0]["dual"])


def test_a_resumed_log_drops_the_torn_line_and_the_repeated_iterations(tmp_path):
    path = tmp_path / "log"
    for attempt in ([(1, 1.0), (2, 2.0), (3, 3.0), (4, 4.0)], [(3, 0.5), (4, 1.5)]):
        writer = LogWriter(path)
        for iteration, seconds in attempt:
            writer.iteration(progress(iteration, seconds))
        writer.close()
        with path.open("a") as file:
            file.write('{"iteration":5,"sec')

    rows, _ = LogReader(path).read()

    assert [(r["iteration"], r["seconds"]) for r in rows] == [(1, 1), (2, 2), (3, 2.5), (4, 3.5)]
