"""A run, seen from outside: any process may open its folder, at any time."""

from __future__ import annotations

import shutil
import time
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..solver.data.solution import Solution
from . import archive
from .folder import ACTIVE, RESUMABLE, RunFolder, State
from .lease import is_held
from .log import FIGURES, LogReader

if TYPE_CHECKING:
    import pandas as pd

    from ..results import Result
    from ..study import Study
    from .live import LiveTables

_POLL_SECONDS = 0.05
_SUMMARY = ("status", "message", "workers", "method", "generation_cost", "iterations")


class Run:
    """A solve and its folder, which holds the study, the progress and the result.

    `name` is the folder's name, and `title` the study's.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).resolve()
        self.name = self.folder.name
        self._files = RunFolder(self.folder)
        manifest = self._files.read_manifest()
        try:
            self.title = str(manifest["title"])
            self.created = datetime.fromisoformat(manifest["created"]).astimezone()
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            raise archive.damaged(self._files.manifest, error) from error
        self._log = LogReader(self._files.log)
        self._result: tuple[State, Result] | None = None

    @classmethod
    def _of(cls, study: Study, folder: Path) -> Run:
        """A run whose study is at hand, and need not be read back."""
        run = cls(folder)
        run.study = study
        return run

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
        return self.status in ACTIVE

    @property
    def resumable(self) -> bool:
        return self.status in RESUMABLE

    @property
    def has_result(self) -> bool:
        return self._files.recorded_state().method is not None

    @property
    def workers(self) -> int:
        return self._files.recorded_state().workers

    @cached_property
    def study(self) -> Study:
        from ..study import Study

        return Study._load(self._files.study)

    def summary(self) -> dict[str, Any]:
        """The headline figures, without opening the study or the result. None where unknown."""
        state = self._files.state()
        figures = {name: getattr(state, name) for name in (*_SUMMARY, "solve_seconds")}
        return {"name": self.name, "title": self.title, "created": self.created, **figures}

    def progress(self) -> pd.DataFrame:
        """One row an iteration: the residuals in per unit, then the method's own parameters."""
        import pandas as pd

        rows, _ = self._log.read()
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(FIGURES))

    def live_generators(self) -> pd.DataFrame:
        """The latest iterate's base cases: period, generator, p_mw."""
        return self._live.generators()

    def live_frequency(self) -> pd.DataFrame:
        """The latest iterate: period, contingency, island, deviation_hz, frequency_hz."""
        return self._live.frequency()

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

    def result(self) -> Result:
        """Wait for the result. Raises RuntimeError, with the reason, if the run ends with none."""
        from ..results import Result

        if self.active:
            self.wait()
        state = self._files.state()
        if self._result is None or self._result[0] != state:
            solution = self._solution()
            self._result = state, Result(self.study, solution, self.progress())
        return self._result[1]

    def resume(self, workers: int | None = None) -> None:
        """Queue the run again, to go on from its checkpoint, by default on the study's workers."""
        from ..settings import SETTINGS
        from .claim import Staffing, claim_again
        from .launch import enqueue

        workers = SETTINGS["workers"].validate(workers) or self.study.settings["workers"]
        enqueue(claim_again(self._files, Staffing(workers, queued=True)))

    def delete(self) -> None:
        """Remove the run's folder. A run that is queued or running must be cancelled first."""
        if self.active:
            raise InputError(f"Run {self.name} is {self.status}. Cancel it before deleting it.")
        self.wait()
        self._files.manifest.unlink()
        shutil.rmtree(self.folder)

    @cached_property
    def _live(self) -> LiveTables:
        from .live import LiveTables

        return LiveTables(self._files, self.study)

    def _solution(self) -> Solution:
        if not self.has_result:
            error = RuntimeError(f"There is no result. {self.message}")
            with suppress(OSError):
                if printed := self._files.output.read_text(errors="replace").strip():
                    error.add_note(f"The end of {self._files.output.name}:\n{printed[-2000:]}")
            raise error
        return archive.read_record(self._files.solution, Solution)
