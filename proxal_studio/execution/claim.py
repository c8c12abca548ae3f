"""Taking charge of a run that is about to be solved: a new one, or one that is resumed."""

from __future__ import annotations

import shutil
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from ..solver.data.options import refusal
from ..solver.data.point import Point
from ..solver.data.worker_count import useful_workers
from .archive import write_record
from .folder import FORMAT_VERSION, RESUMABLE, RunFolder, RunState, Task
from .lease import Lease
from .monitor import checkpoint_interval
from .processes import HOW_TO_GET_MPI, core_count, find_mpiexec
from .workspace_folder import WorkspaceFolder, new_run_folder

if TYPE_CHECKING:
    from ..inputs.parts import Parts


@dataclass(frozen=True)
class Claim:
    """A run whose lease this process holds."""

    folder: RunFolder
    lease: Lease
    task: Task


@dataclass(frozen=True)
class Staffing:
    """Who is to solve a run, and when."""

    workers: int | None = None  # the most to start; None for the machine's cores
    ranks: int | None = None  # those that someone else's launcher has started
    queued: bool = False

    def first_state(self, task: Task) -> RunState:
        checkpoint_interval()  # a bad value is better refused now than on a rank
        most = self.workers or core_count()
        workers, note = self.ranks or useful_workers(task.problem, task.options, most), ""
        if workers > 1 and not self.ranks and find_mpiexec() is None:
            workers, note = 1, f"MPI was not found, so one worker is used. {HOW_TO_GET_MPI}"
        status, message = ("queued", "Waiting for its turn.") if self.queued else ("running", "")
        return RunState(status, message, time.time(), workers, note)


def task_of(parts: Parts) -> Task:
    task = Task(parts.problem, parts.options)
    if reason := refusal(task.problem, task.options):
        raise InputError(f"{reason[0].upper()}{reason[1:]}.", setting="method")
    return task


def claim_new(
    parts: Parts,
    place: WorkspaceFolder | Path,
    staffing: Staffing,
    start: Point | None = None,
    *,
    keep_study: bool = True,
) -> Claim:
    """Make the run's folder, in a workspace or at a path. If that fails, nothing is left."""
    from ..inputs.saving import store_study

    task = replace(task_of(parts), start=start)
    state = staffing.first_state(task)
    try:
        with ExitStack() as undo:
            folder = RunFolder(_new_folder(place, parts.name, undo))
            lease = _take_lease(folder, patience=0.1)
            undo.callback(_empty, folder.path)
            undo.callback(lease.close)
            if keep_study:
                store_study(parts, folder.study)
            write_record(folder.task, task)
            folder.begin(state)
            created = datetime.now(UTC).isoformat()
            folder.write_manifest(
                title=parts.name,
                created=created,
                edits=len(parts.network.edits),
                proxal_studio=version("proxal-studio"),
            )
            undo.pop_all()
    except OSError as error:
        raise _unwritable(place if isinstance(place, Path) else place.folder, error) from error
    return Claim(folder, lease, task)


def claim_again(folder: RunFolder, staffing: Staffing, time_limit: float | None = None) -> Claim:
    """A `time_limit` takes the place of the run's own."""
    _check_resumable(folder, folder.state().status)
    manifest = folder.read_manifest()
    is_outdated = manifest.pop("format_version") < FORMAT_VERSION
    task = _task_of_stored_study(folder) if is_outdated else folder.read_task()
    if time_limit is not None:
        task = replace(task, options=replace(task.options, time_limit=time_limit))
    try:
        with ExitStack() as undo:
            lease = _take_lease(folder, patience=10.0)
            undo.callback(lease.close)
            if (status := folder.recorded_state().status) not in ("queued", "running"):
                _check_resumable(folder, status)  # someone else may have finished it meanwhile
            if is_outdated or time_limit is not None:
                write_record(folder.task, task)
                folder.write_manifest(**manifest)
            folder.begin(staffing.first_state(task))
            undo.pop_all()
    except OSError as error:
        raise _unwritable(folder.path, error) from error
    return Claim(folder, lease, task)


def _task_of_stored_study(folder: RunFolder) -> Task:
    """An earlier format's own arrays lack what the solver has come to need."""
    from ..inputs.opening import open_stored

    return task_of(open_stored(folder.study))


def _check_resumable(folder: RunFolder, status: str) -> None:
    if status not in RESUMABLE:
        raise InputError(
            f"{folder.path}: this run's status is {status}. Only a run that was interrupted, was "
            "cancelled, failed or reached its time limit can be resumed."
        )


def _new_folder(place: WorkspaceFolder | Path, title: str, undo: ExitStack) -> Path:
    if not isinstance(place, Path):
        path = new_run_folder(place, title)
    elif not place.exists():
        place.mkdir(parents=True)
        path = place.resolve()
    elif place.is_dir() and not any(place.iterdir()):
        return place.resolve()
    else:
        raise InputError(f"{place}: this is already there. A run needs a new or empty folder.")
    undo.callback(_remove_if_empty, path)
    return path


def _take_lease(folder: RunFolder, patience: float) -> Lease:
    if lease := Lease.acquire(folder.lease, patience):
        return lease
    raise InputError(f"{folder.path}: another process is working on this run.")


def _empty(path: Path) -> None:
    for entry in path.iterdir():
        if entry.is_dir():
            shutil.rmtree(entry, ignore_errors=True)
        else:
            entry.unlink(missing_ok=True)


def _remove_if_empty(path: Path) -> None:
    with suppress(OSError):
        path.rmdir()


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: the run cannot be written here ({error.strerror or error}).")
