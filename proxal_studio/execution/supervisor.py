"""Start a run's ranks, see that they end, and record why if they could not do so themselves.

A background run has a process of its own for this, which outlives whoever started it:
`python -m proxal_studio.execution.supervisor FOLDER [LEASE_DESCRIPTOR]`.
"""

import os
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path
from time import monotonic, sleep

import psutil

from .folder import ACTIVE, RunFolder
from .lease import Lease
from .processes import HOW_TO_GET_MPI, descendants, detached, find_mpiexec, kill, python_command
from .queueing import turn
from .stopping import CancelDeadline, stopping_on_signals

_POLL_SECONDS = 0.1
_SECONDS_TO_EXIT = 3.0  # once the ending is recorded


def supervise_in_background(folder: RunFolder, lease: Lease) -> None:
    """The child inherits the lease, so the run is never without a keeper."""
    inherited = () if sys.platform == "win32" else (lease.descriptor,)
    with folder.output.open("ab") as output:
        child = subprocess.Popen(
            python_command("supervisor", folder.path, *inherited),
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            cwd=folder.path.parent,
            pass_fds=inherited,
            **detached(),
        )
    lease.close(inherited=True)
    threading.Thread(target=child.wait, daemon=True).start()  # leaves no zombie


def supervise(folder: RunFolder) -> None:
    """Return once every rank has gone and the ending is recorded."""
    with folder.recording_errors():
        workers, logged = folder.recorded_state().workers, folder.logged_bytes()
        code = _run_ranks(folder, workers)
        if workers > 1 and folder.logged_bytes() == logged and _is_wanted(folder):
            note = f"MPI did not start (see {folder.output.name}), so one worker is used."
            folder.update(workers=1, note=f"{note} {HOW_TO_GET_MPI}")
            code = _run_ranks(folder, 1)
    if folder.cancel_requested():
        folder.end_cancelled()
    else:
        folder.end(
            "interrupted",
            f"A worker was killed or crashed (exit status {code}; see {folder.output.name}). "
            "If memory ran short, free some. The run can be resumed.",
        )


def _is_wanted(folder: RunFolder) -> bool:
    return folder.recorded_state().status in ACTIVE and not folder.cancel_requested()


def _run_ranks(folder: RunFolder, workers: int) -> int:
    launcher = [find_mpiexec() or "mpiexec", "-n", str(workers)] if workers > 1 else []
    with folder.output.open("ab") as output:
        try:
            child = subprocess.Popen(
                [*launcher, *python_command("rank", folder.path, folder.recorded_state().ticket)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=folder.path,
                **detached(),
            )
        except OSError as error:
            output.write(f"{error}\n".encode())
            return 127
    with child:
        _wait_or_kill(child, folder)
    return child.returncode


def _wait_or_kill(child: subprocess.Popen[bytes], folder: RunFolder) -> None:
    cancel, top = CancelDeadline(folder), psutil.Process(child.pid)
    family, logged = {top}, folder.logged_bytes()
    last_active, traced = monotonic(), False
    try:
        while child.poll() is None and not cancel.has_passed():
            if not traced and folder.logged_bytes() > logged:
                # Now, because ranks cannot be traced once their mpiexec has been killed.
                family, traced = family | descendants(top), True
            if folder.recorded_state().status in ACTIVE:
                last_active = monotonic()
            elif monotonic() - last_active > _SECONDS_TO_EXIT:
                break
            sleep(_POLL_SECONDS)
    finally:
        kill(family | descendants(top))


def main() -> None:
    folder = RunFolder(Path(sys.argv[1]))
    descriptor = int(sys.argv[2]) if sys.argv[2:] else os.open(folder.lease, os.O_RDWR)
    lease = Lease(folder.lease, descriptor)
    with closing(lease), stopping_on_signals(folder.request_cancel), turn(folder):
        if folder.cancel_requested():
            folder.end_cancelled()
            return
        with folder.recording_errors():
            folder.update(status="running", message="")
        supervise(folder)


if __name__ == "__main__":
    main()
