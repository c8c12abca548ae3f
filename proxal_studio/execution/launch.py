"""Solving a study: now, while the caller waits, or in the background."""

from __future__ import annotations

import signal
import tempfile
from contextlib import ExitStack, closing, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from ..solver.data.point import Point
from ..solver.data.solution import Solution
from .claim import Claim, Staffing, claim_new, task_of
from .launched_ranks import LaunchedRanks, joined, under_launcher
from .monitor import Announcer
from .record import RunRecord, read_solution
from .stopping import interrupting_when_overdue, stopping_on_signals
from .supervisor import supervise, supervise_in_background
from .workspace_folder import WorkspaceFolder

if TYPE_CHECKING:
    import pandas as pd

    from ..inputs.parts import Parts


def start_study(
    parts: Parts, out: WorkspaceFolder | str | Path | None = None, *, start: Point | None = None
) -> Path:
    """Queue a study in the default workspace, in another, or at `out`. Returns the run's folder."""
    place = Path(out) if isinstance(out, str) else out or WorkspaceFolder()
    claim = claim_new(parts, place, Staffing(parts.settings["workers"], queued=True), start)
    enqueue(claim)
    return claim.folder.path


def enqueue(claim: Claim) -> None:
    with closing(claim.lease), suppress(OSError), claim.folder.recording_errors():
        supervise_in_background(claim.folder, claim.lease)


def attend(claim: Claim, launched: LaunchedRanks) -> Solution | None:
    """Solve a claimed run now. The solution is returned if this process had it in hand."""
    folder = claim.folder
    with closing(claim.lease), folder.recording_errors():
        if folder.recorded_state().workers > launched.size:
            supervise(folder)
            return None
        with interrupting_when_overdue(folder):
            from .roles import lead

            return lead(launched, folder, claim.task)


def assist(launched: LaunchedRanks) -> None:
    """The part of every rank but the first, under someone else's launcher."""
    with stopping_on_signals(lambda: None):  # the first rank gets the signal too, and stops all
        from .roles import follow

        follow(launched)


def staffing_in(launched: LaunchedRanks, workers: int | None) -> Staffing:
    """A launcher's ranks are all used, whatever the study asks for."""
    return Staffing(workers, launched.size if under_launcher() else None)


def solve_study(
    parts: Parts, out: str | Path | None = None, *, start: Point | None = None
) -> tuple[Solution, pd.DataFrame]:
    """Solve, and return the solution and the progress. The run is kept only in `out`.

    Under an MPI launcher every rank must call this with the same study, and each gets the result.
    With `workers=1`, each solves a study of its own instead.
    """
    with nullcontext(LaunchedRanks()) if parts.settings["workers"] == 1 else joined() as launched:
        launched.check_same_work(lambda: task_of(parts))
        ending: tuple[Solution, pd.DataFrame] | BaseException | None = None
        try:
            if launched.rank:
                assist(launched)
            else:
                ending = _lead(parts, out, start, launched)
        except BaseException as error:
            if launched.at_work or launched.rank:
                raise
            ending = error
        if not launched.ordered:
            launched.share_order(None)
        ending = launched.share(ending)
    if isinstance(ending, BaseException):
        raise ending
    assert ending is not None
    return ending


def _lead(
    parts: Parts, out: str | Path | None, start: Point | None, launched: LaunchedRanks
) -> tuple[Solution, pd.DataFrame]:
    from ..solver.solve import load_kernels

    task_of(parts)  # a refusal should not have to wait for the compiler
    load_kernels(Announcer())
    with ExitStack() as stack:
        place = out or stack.enter_context(tempfile.TemporaryDirectory(prefix="proxal-studio-"))
        staffing = staffing_in(launched, parts.settings["workers"])
        claim = claim_new(parts, Path(place), staffing, start, keep_study=bool(out))
        with stopping_on_signals(claim.folder.request_cancel) as received:
            solution = attend(claim, launched)
        run = RunRecord(claim.folder.path)
        if not received:
            return solution or read_solution(run), run.progress()
    signal.raise_signal(received[0])  # the run is in order, so the signal may now have its way
    raise KeyboardInterrupt
