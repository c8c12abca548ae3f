"""A run through the library, when nothing goes wrong."""

import shutil
import signal
import subprocess
import sys
import tempfile
import threading

import numba
import numpy as np
import pytest

from proxal_studio import InputError, Run, Study
from proxal_studio.execution import roles, stopping
from proxal_studio.execution.monitor import RunMonitor
from proxal_studio.solver import warm_up

from .support import FIXTURES, HOLD_AT, assert_same_answer, until_held


def at_iteration(monkeypatch, number, action):
    report = RunMonitor.report

    def report_and_act(monitor, progress):
        report(monitor, progress)
        if progress.iteration == number:
            action(monitor)

    monkeypatch.setattr(RunMonitor, "report", report_and_act)


def test_solve_leaves_no_folder_unless_asked(ring, workspace, answer, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    result = ring.solve()

    assert_same_answer(result, answer)
    assert len(result.progress) >= result.iterations > 0
    assert list(tmp_path.iterdir()) == []


def test_a_script_is_told_when_the_solver_compiles(ring, answer, monkeypatch, capsys):
    monkeypatch.setattr(warm_up, "_exercise_kernels", numba.njit(lambda: 0))

    ring.solve()

    assert capsys.readouterr().err.count("Compiling") == 1


def test_solve_works_outside_the_main_thread(ring, answer):
    results = []
    thread = threading.Thread(target=lambda: results.append(ring.solve()))
    thread.start()
    thread.join()

    assert_same_answer(results[0], answer)


def test_a_finished_run_describes_itself(finished, answer):
    summary = finished.summary()

    assert (finished.title, finished.status, finished.workers) == ("Ring", "optimal", 1)
    assert not finished.active and not finished.resumable and finished.has_result
    assert summary["generation_cost"] == answer.generation_cost
    assert (summary["method"], summary["iterations"]) == ("schur", answer.iterations)
    assert finished.progress()["generation_cost"].iloc[-1] == pytest.approx(answer.generation_cost)
    with pytest.raises(InputError, match="status is optimal"):
        finished.resume()


def test_the_last_live_iterate_is_the_answer(finished, answer):
    base = answer.generators.query("contingency == 'base'")
    generators, frequency = finished.live_generators(), finished.live_frequency()

    for column in ("period", "generator"):
        assert generators[column].tolist() == base[column].tolist()
    np.testing.assert_allclose(generators["p_mw"], base["p_mw"], atol=1e-4)
    assert frequency["contingency"].tolist() == answer.frequency["contingency"].tolist()
    assert frequency["deviation_hz"].abs().max() > 1e-3
    for column in ("deviation_hz", "frequency_hz"):
        np.testing.assert_allclose(frequency[column], answer.frequency[column], atol=1e-6)


def test_a_background_run_is_watched_and_cancelled(stage, ring, workspace, tmp_path, monkeypatch):
    for module in ("solver", "numpy", "json"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('shadowed')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "/usr/bin:/bin")
    stage.set("hold")

    started = ring.replace(workers=2).start()

    assert started.active and started.live_generators().empty and started.live_frequency().empty
    run = until_held(workspace.run(started.name).folder)
    assert run.progress()["iteration"].tolist() == list(range(1, HOLD_AT + 1))
    assert len(run.live_generators()) == 3 * 3
    assert (run.workers, run.message) == (2, "Solving with 2 workers.")
    for rank in map(stage.rank, (0, 1)):
        assert rank.environ()["OPENBLAS_NUM_THREADS"] == "1"
        assert not any("/pandas/" in mapped.path for mapped in rank.memory_maps())
    with pytest.raises(TimeoutError):
        run.wait(0.1)
    with pytest.raises(InputError, match="status is running"):
        run.resume()
    with pytest.raises(InputError, match="Cancel it"):
        run.delete()

    run.cancel()

    assert run.wait() == run.result().status == "cancelled"
    stage.until_empty()
    run.delete()
    assert list(workspace.folder.iterdir()) == []


def test_ctrl_c_in_a_script_is_raised_once_the_run_is_in_order(ring, tmp_path, monkeypatch):
    def press(monitor):
        signal.raise_signal(signal.SIGINT)
        monitor._poll_due = 0.0

    at_iteration(monkeypatch, 3, press)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            ring.solve(out=tmp_path / "run")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)

    assert Run(tmp_path / "run").result().status == "cancelled"
    assert (tmp_path / "run" / "checkpoint.npz").exists()


@pytest.mark.parametrize("method", ["proxal", "full"])
def test_the_other_methods_resume_too(ring, tmp_path, monkeypatch, method):
    study = ring.replace(method=method)
    undisturbed = study.solve()

    def cancel(monitor):
        Run(tmp_path / "run").cancel()
        monitor._poll_due = 0.0

    at_iteration(monkeypatch, HOLD_AT, cancel)
    assert study.solve(out=tmp_path / "run").status == "cancelled"
    run = Run(tmp_path / "run")

    run.resume(workers=2)

    assert_same_answer(run.result(), undisturbed)
    assert any("Resuming from the checkpoint" in notice for notice in run.notices)
    assert run.progress()["iteration"].tolist() == list(range(1, len(run.progress()) + 1))


def test_a_cancel_interrupts_compilation_in_this_process(ring, tmp_path, monkeypatch):
    def compile_for_ever(monitor):
        Run(tmp_path / "run").cancel()
        for _ in range(600):
            threading.Event().wait(0.1)

    monkeypatch.setattr(roles, "load_kernels", compile_for_ever)
    monkeypatch.setattr(stopping, "_SECONDS_TO_HEAR", 0.1)

    with pytest.raises(KeyboardInterrupt):
        ring.solve(out=tmp_path / "run")

    run = Run(tmp_path / "run")
    assert run.status == "cancelled" and run.progress().empty


def test_an_error_in_this_process_is_raised_and_recorded(ring, tmp_path, monkeypatch):
    at_iteration(monkeypatch, 2, lambda monitor: np.empty(2**60, np.uint8))

    with pytest.raises(MemoryError):
        ring.solve(out=tmp_path / "run")

    run = Run(tmp_path / "run")
    assert (run.status, run.message) == ("failed", "Rank 0 ran out of memory.")


def test_without_mpi_one_worker_solves_and_says_how_to_get_more(ring, answer, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)

    result = ring.replace(workers=4).solve()

    assert_same_answer(result, answer)
    assert "pip install mpi4py mpich" in result.notes[0]


def test_an_mpiexec_that_does_not_work_leaves_one_worker(ring, answer, monkeypatch):
    monkeypatch.setenv("PROXAL_STUDIO_MPIEXEC", shutil.which("false"))

    result = ring.replace(workers=2).solve()

    assert_same_answer(result, answer)
    assert result.notes[0].startswith("MPI did not start")


def test_a_folder_with_files_in_it_is_never_overwritten(ring, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")

    with pytest.raises(InputError, match="new or empty folder"):
        ring.solve(out=tmp_path)

    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_a_refused_study_leaves_no_run(ring, workspace):
    with pytest.raises(InputError, match="memory"):
        ring.replace(max_memory_gb=0.001).start()

    assert not workspace.folder.exists()


def test_a_run_opens_after_it_and_its_inputs_have_moved(tmp_path, answer):
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    for name in ("ring.toml", "ring.m"):
        shutil.copy(FIXTURES / name, inputs)
    study = Study.from_file(inputs / "ring.toml")
    study.solve(out=tmp_path / "run")
    shutil.rmtree(inputs)

    run = Run((tmp_path / "run").rename(tmp_path / "moved"))

    assert_same_answer(run.result(), answer)
    assert_same_answer(Study.from_file(run.folder / "study" / "study.toml").solve(), answer)


def test_ranks_and_supervisors_import_no_tables_or_pages():
    script = """
import sys
import proxal_studio.execution.supervisor
assert "numba" not in sys.modules
import proxal_studio.execution.rank, proxal_studio.cli.commands
print(*{"pandas", "pandapower", "panel", "pyomo", "mpi4py"} & set(sys.modules))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)

    assert (done.stdout, done.stderr) == ("\n", "")
