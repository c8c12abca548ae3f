"""`solve` and `resume`, alone or as one of a launcher's ranks."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..runs import Run, Workspace
from ..runs.claim import Claim, claim_again, claim_new
from ..runs.folder import RunFolder
from ..runs.launch import assist, attend, staffing_in
from ..runs.launched_ranks import LaunchedRanks, joined
from ..runs.stopping import stopping_on_signals
from .display import showing_progress
from .outputs import Outputs


def solve(source: str, changes: dict[str, Any], place: Workspace | Path, outputs: Outputs) -> int:
    def prepare(launched: LaunchedRanks) -> tuple[Run, Claim]:
        from ..study import Study

        study = Study.from_file(source, **changes)
        claim = claim_new(study, place, staffing_in(launched, study.settings["workers"]))
        return Run._of(study, claim.folder.path), claim

    return _solve_prepared(prepare, outputs)


def resume(find_run: Callable[[], Run], workers: int | None, outputs: Outputs) -> int:
    def prepare(launched: LaunchedRanks) -> tuple[Run, Claim]:
        run = find_run()
        staffing = staffing_in(launched, workers or run.study.settings["workers"])
        return run, claim_again(RunFolder(run.folder), staffing)

    return _solve_prepared(prepare, outputs)


def _solve_prepared(prepare: Callable[[LaunchedRanks], tuple[Run, Claim]], outputs: Outputs) -> int:
    """Only the first rank reads the study, prints or writes. A launcher returns its status."""
    with joined() as launched:
        if launched.rank > 0:
            assist(launched)
            return 0
        outputs.check()
        run, claim = prepare(launched)
        with (
            stopping_on_signals(claim.folder.request_cancel),
            nullcontext() if outputs.quiet else showing_progress(claim.folder),
        ):
            _attend(claim, launched)
    return outputs.deliver(run, run.result() if run.has_result else None)


def _attend(claim: Claim, launched: LaunchedRanks) -> None:
    """An error becomes the run's status, unless other ranks are waiting and must be aborted."""
    try:
        attend(claim, launched)
    except (Exception, KeyboardInterrupt) as error:
        if launched.size > 1 and launched.at_work:
            raise
        if not isinstance(error, KeyboardInterrupt | InputError):
            with suppress(OSError), claim.folder.output.open("a") as output:
                traceback.print_exception(error, file=output)
