"""A run, seen from outside: any process may open its folder, at any time."""

from __future__ import annotations

import shutil
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..solver.data.solution import Solution
from . import archive
from .folder import ACTIVE, RESUMABLE, RunFolder
from .lease import is_held
from .log import FIGURES, LogReader

if TYPE_CHECKING:
    import pandas as pd

_POLL_SECONDS = 0.05
_SUMMARY = ("status", "message", "workers", "method", "generation_cost", "iterations")


class RunRecord:
    """What a run's folder tells without its study being opened. `Run` adds the rest."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).resolve()
        self.name = self.folder.name
        self._files = RunFolder(self.folder)
        manifest = self._files.read_manifest()
        try:
            self.title = str(manifest["title"])
            self.note = str(manifest.get("note", ""))
            self._edits = int(manifest.get("edits", 0))
            self.created = datetime.fromisoformat(manifest["created"]).astimezone()
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            raise archive.damaged(self._files.manifest, error) from error
        self._log = LogReader(self._files.log)

    def __repr__(self) -> str:
        return f"<Run {self.name}: {self.status}>"

    @property
    def status(self) -> str:
        """`queued`, `running`, `interrupted`, or the status of a result."""
        return self._files.state().status

    @property
    def message(self) -> str:
        """A sentence on the status. While the run is running, its latest notice."""
        state = self._files.state()
        return state.message or "".join(self.notices[-1:])

    @property
    def notices(self) -> tuple[str, ...]:
        """What the solver has said so far."""
        return self._log.read()[1]

    @property
    def active(self) -> bool:
        """Whether it is queued or running."""
        return self.status in ACTIVE

    @property
    def resumable(self) -> bool:
        """Whether `resume` can go on with it."""
        return self.status in RESUMABLE

    @property
    def has_result(self) -> bool:
        """Whether it holds a result, which may be an unfinished iterate."""
        return self._files.recorded_state().method is not None

    @property
    def workers(self) -> int:
        """The number of ranks that solve it."""
        return self._files.recorded_state().workers

    def summary(self) -> dict[str, Any]:
        """The headline figures, without opening the study or the result. None where unknown."""
        state = self._files.state()
        figures = {name: getattr(state, name) for name in (*_SUMMARY, "solve_seconds", "secure")}
        own = {name: getattr(self, name) for name in ("name", "title", "note", "created")}
        return own | {"edits": self._edits} | figures

    def progress(self) -> pd.DataFrame:
        """One row an iteration: the residuals in per unit, then the method's own parameters."""
        import pandas as pd

        rows, _ = self._log.read()
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(FIGURES))

    def cancel(self) -> None:
        """Ask the run to stop, and return at once. It does nothing to a run that has ended."""
        if self.active:
            self._files.request_cancel()

    def wait(self, timeout: float | None = None) -> str:
        """Wait until the run has ended and its processes have gone. Returns the status.

        Raises TimeoutError after `timeout` seconds, and leaves the run going.
        """
        started = time.monotonic()
        while is_held(self._files.lease):
            if timeout is not None and time.monotonic() - started > timeout:
                raise TimeoutError(f"Run {self.name} is still {self.status} after {timeout:g} s.")
            time.sleep(_POLL_SECONDS)
        return self.status

    def rename(self, title: str) -> None:
        """Give it another `title`. Its folder and its study keep their names."""
        if not isinstance(title, str) or not title.strip():
            raise InputError("A run's title must be some text.")
        self.title = self._record("title", " ".join(title.split()))

    def annotate(self, note: str) -> None:
        """Keep a note with it, in place of any earlier one."""
        if not isinstance(note, str):
            raise InputError("A run's note must be text.")
        self.note = self._record("note", note.strip())

    def _record(self, key: str, text: str) -> str:
        try:
            self._files.write_manifest(**self._files.read_manifest() | {key: text})
        except OSError as error:
            cause = f"its {key} cannot be stored ({error.strerror})"
            raise InputError(f"Run {self.name}: {cause}.") from error
        return text

    def delete(self) -> None:
        """Remove the run's folder. A run that is queued or running must be cancelled first."""
        if self.active:
            raise InputError(f"Run {self.name} is {self.status}. Cancel it before deleting it.")
        self.wait()
        self._files.manifest.unlink()
        shutil.rmtree(self.folder)


def read_solution(run: RunRecord) -> Solution:
    """Raises RuntimeError, with the reason, if the run has none."""
    files = RunFolder(run.folder)
    if not run.has_result:
        error = RuntimeError(f"There is no result. {run.message}")
        with suppress(OSError):
            if printed := files.output.read_text(errors="replace").strip():
                error.add_note(f"The end of {files.output.name}:\n{printed[-2000:]}")
        raise error
    return archive.read_record(files.solution, Solution, lazily=True)
