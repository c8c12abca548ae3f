"""Contingency analysis in this process, on a launcher's ranks, or on ranks started for it.

Those run `python -m proxal_studio.execution.analysis FOLDER`. No run is kept.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from pathlib import Path
from threading import Event

import psutil
from threadpoolctl import threadpool_limits

from ..solver.data.progress import Monitor
from ..solver.stages.analysis import AnalysisFindings, AnalysisTask, analyse
from ..solver.warm_up import load_kernels
from .archive import read_record, write_record
from .launched_ranks import LaunchedRanks, joined, under_launcher
from .monitor import Announcer
from .processes import (
    HOW_TO_GET_MPI,
    core_count,
    descendants,
    detached,
    exit_with_parent,
    find_mpiexec,
    kill,
    python_command,
)

# Buses and branches over all states. One worker gets through as many while ranks start.
_WORK_PER_RANK = 15_000_000
_POLL_SECONDS = 0.02
_TASK, _FINDINGS = "task.npz", "findings.npz"


def useful_ranks(task: AnalysisTask, most: int | None) -> int:
    problem = task.problem
    work = problem.state_count * (problem.bus_count + problem.branch_count)
    return max(1, min(most or core_count(), work // _WORK_PER_RANK))


def lead_analysis(
    launched: LaunchedRanks, task: AnalysisTask, workers: int, cancel: Event | None = None
) -> tuple[AnalysisFindings, list[str]]:
    """The findings, and why fewer workers were used. A launcher's ranks are all used."""

    def heed_cancel() -> None:
        if cancel is not None and cancel.is_set() and launched.size == 1:
            raise CancelledError("The contingency analysis was cancelled.")

    load_kernels(Announcer())  # alone, so that the other ranks find them compiled
    notes = []
    if workers > 1 and not under_launcher():
        with tempfile.TemporaryDirectory(prefix="proxal-studio-") as folder:
            failure = _start_ranks(task, workers, Path(folder), heed_cancel)
            if failure is None:
                return read_record(Path(folder, _FINDINGS), AnalysisFindings), []
        notes.append(f"{failure}, so one worker is used. {HOW_TO_GET_MPI}")
    findings = _analyse(launched, launched.share_order(task), heed_cancel)
    assert findings is not None
    return findings, notes


def assist_analysis(launched: LaunchedRanks) -> bool:
    """The part of every rank but the first. False if that one gave up before it began."""
    if task := launched.share_order():
        load_kernels(Monitor())
        _analyse(launched, task)
    return task is not None


def _analyse(
    launched: LaunchedRanks, task: AnalysisTask, pause: Callable[[], None] = lambda: None
) -> AnalysisFindings | None:
    with threadpool_limits(1):
        launched.share(None)  # the clock starts once every rank has its kernels
        findings = analyse(task, launched.ranks, pause)
    launched.at_work = False
    return findings


def _start_ranks(
    task: AnalysisTask, workers: int, folder: Path, pause: Callable[[], None]
) -> str | None:
    """Wait for them, and return what went wrong, if anything did."""
    if (mpiexec := find_mpiexec()) is None:
        return "MPI was not found"
    write_record(folder / _TASK, task)
    command = [mpiexec, "-n", str(workers), *python_command("analysis", folder)]
    with (folder / "output.log").open("w+", errors="replace") as output:
        try:
            child = psutil.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, **detached()
            )
        except OSError as error:
            return f"MPI did not start ({error})"
        with child:
            try:
                while (code := child.poll()) is None:
                    pause()
                    time.sleep(_POLL_SECONDS)
            finally:
                kill({child} | descendants(child))
        if (folder / _FINDINGS).exists():
            return None
        output.seek(0)
        last_line = output.read().strip().rpartition("\n")[2]
    return f"The MPI ranks failed ({last_line[:200] or f'exit status {code}'})"


def main() -> None:
    folder = Path(sys.argv[1])
    exit_with_parent()
    with joined() as launched:
        if launched.rank > 0:
            assist_analysis(launched)
            return
        findings, _ = lead_analysis(launched, read_record(folder / _TASK, AnalysisTask), 1)
        write_record(folder / _FINDINGS, findings)


if __name__ == "__main__":
    main()
