"""The files of a run, and the state that they record. docs/runs.md describes the format."""

import errno
import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from ..atomic import PARTIAL_SUFFIX, replacing
from ..errors import InputError
from ..solver.data.options import Options
from ..solver.data.point import Point
from ..solver.data.problem import Problem
from ..solver.data.progress import Checkpoint
from ..solver.data.solution import Solution
from . import archive
from .lease import is_held

FORMAT_VERSION = 2
ACTIVE = ("queued", "running")
RESUMABLE = ("interrupted", "cancelled", "failed", "time_limit")

_RESERVE_BYTES = 16_384


@dataclass(frozen=True)
class Task:
    """All that a rank needs to know."""

    problem: Problem
    options: Options
    start: Point | None = None  # from an earlier result


@dataclass(frozen=True)
class RunState:
    status: str = "interrupted"
    message: str = ""
    ticket: float = 0.0  # when the run was started or last resumed, which orders the queue
    workers: int = 1
    note: str = ""  # why there are fewer workers than were asked for
    # The rest is known once there is a result.
    method: str | None = None
    generation_cost: float | None = None
    iterations: int | None = None
    solve_seconds: float | None = None
    secure: bool | None = None  # None unless the solve replayed its contingencies


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest = path / "run.json"
        self.study = path / "study"
        self.task = path / "problem.npz"
        self.log = path / "progress.jsonl"
        self.live = path / "live.npz"
        self.checkpoint = path / "checkpoint.npz"
        self.windows = path / "windows"
        self.solution = path / "result.npz"
        self.output = path / "output.log"
        self.lease = path / ".lease"
        self._state = path / "state.json"
        self._cancel = path / ".cancel"
        self._reserve = path / ".reserve"

    def write_manifest(self, **entries: Any) -> None:
        """Written last: a folder without it is not a run."""
        _write_json(self.manifest, {"format_version": FORMAT_VERSION, **entries})

    def read_manifest(self) -> dict[str, Any]:
        try:
            manifest = dict(json.loads(self.manifest.read_bytes()))
            newer = manifest["format_version"] > FORMAT_VERSION
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{self.path}: this is not a run, since it has no run.json.") from None
        except (OSError, ValueError, TypeError, LookupError, RecursionError) as error:
            raise archive.damaged(self.manifest, error) from error
        if newer:
            raise InputError(
                f"{self.path}: a newer ProxAL Studio stored this run, in format version "
                f"{manifest['format_version']}. This one reads up to version {FORMAT_VERSION}: "
                "upgrade to open the run."
            )
        return manifest

    def recorded_state(self) -> RunState:
        try:
            stored = json.loads(self._state.read_bytes())
            return RunState(
                **{f.name: stored[f.name] for f in fields(RunState) if f.name in stored}
            )
        except (OSError, ValueError, TypeError, RecursionError) as error:
            return RunState(message=str(archive.damaged(self._state, error)))

    def state(self) -> RunState:
        """The true state: a run that nobody looks after is interrupted, whatever it last wrote."""
        state = self.recorded_state()
        if state.status not in ACTIVE or is_held(self.lease):
            return state
        state = self.recorded_state()  # it may have just ended in good order
        if state.status not in ACTIVE or is_held(self.lease):
            return state
        message = "The run's process ended before the solve did. The run can be resumed."
        return replace(state, status="interrupted", message=message)

    def begin(self, state: RunState) -> None:
        """Clear what an earlier attempt left, and set aside room to record a full disk."""
        for leftover in (self._cancel, *self.path.rglob(f".*{PARTIAL_SUFFIX}")):
            leftover.unlink(missing_ok=True)
        self._reserve.write_bytes(bytes(_RESERVE_BYTES))
        _write_json(self._state, asdict(state))

    def update(self, **changes: Any) -> None:
        _write_json(self._state, asdict(replace(self.recorded_state(), **changes)))

    def end(self, status: str, message: str) -> None:
        """Record an ending without a result, unless an earlier one is recorded.

        If even this cannot be written, the free lease still shows the run as interrupted.
        """
        with suppress(OSError):
            self._reserve.unlink(missing_ok=True)
            if self.recorded_state().status in ACTIVE:
                self.update(status=status, message=message)

    def end_cancelled(self) -> None:
        self.end("cancelled", "The run was cancelled before it had a result.")

    @contextmanager
    def recording_errors(self, rank: int = 0) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self._end_with_error(error, rank)
            raise

    def _end_with_error(self, error: BaseException, rank: int) -> None:
        if isinstance(error, KeyboardInterrupt):
            self.end_cancelled()
        elif isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            self.end("interrupted", "The disk is full. Free some space, then resume the run.")
        elif isinstance(error, MemoryError):
            self.end("failed", f"Rank {rank} ran out of memory.")
        elif isinstance(error, InputError):
            self.end("failed", str(error))
        else:
            self.end("failed", f"Rank {rank} failed with {type(error).__name__}: {error}")

    def end_with_solution(self, solution: Solution) -> None:
        replay = solution.replay
        archive.write_record(self.solution, solution)
        self._reserve.unlink(missing_ok=True)
        self.update(
            status=solution.status,
            message=solution.message,
            method=solution.method,
            generation_cost=float(solution.audit.generation_cost),
            iterations=int(solution.iterations),
            solve_seconds=float(solution.solve_seconds),
            secure=replay and bool(replay.secure and solution.status != "infeasible"),
        )
        if solution.status not in RESUMABLE:
            self.checkpoint.unlink(missing_ok=True)
            shutil.rmtree(self.windows, ignore_errors=True)

    def read_task(self) -> Task:
        return archive.read_record(self.task, Task)

    def read_checkpoint(self) -> Checkpoint | None:
        return archive.read_arrays(self.checkpoint) if self.checkpoint.exists() else None

    def request_cancel(self) -> None:
        self._cancel.touch()

    def logged_bytes(self) -> int:
        """The first rank writes to the log as soon as MPI is up."""
        return self.log.stat().st_size if self.log.exists() else 0

    def cancel_requested(self) -> bool:
        """Deleting the folder counts too."""
        return self._cancel.exists() or not self.manifest.exists()

    def acknowledge_cancel(self) -> None:
        """The solver has heard, and is winding up."""
        with suppress(OSError):
            self._cancel.write_bytes(b"1")

    def cancel_acknowledged(self) -> bool:
        with suppress(OSError):
            return self._cancel.stat().st_size > 0
        return False


def _write_json(path: Path, content: dict[str, Any]) -> None:
    with replacing(path) as file:
        file.write(json.dumps(content, indent=1).encode() + b"\n")
