"""`solve` and `resume`, alone or as one of a launcher's ranks."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..execution.claim import Claim, claim_again, claim_new
from ..execution.folder import RunFolder
from ..execution.launch import assist, attend, staffing_in
from ..execution.launched_ranks import LaunchedRanks, joined
from ..execution.stopping import stopping_on_signals
from ..execution.workspace_folder import WorkspaceFolder
from .display import showing_progress
from .outputs import Outputs

if TYPE_CHECKING:
    from ..results import Result
    from ..study import Run


def solve(
    source: str,
    changes: dict[str, Any],
    place: WorkspaceFolder | Path,
    outputs: Outputs,
    earlier: Path | None = None,
) -> int:
    def prepare(launched: LaunchedRanks) -> tuple[Run, Claim]:
        from ..results.go_solution import check_go_study
        from ..results.warm_start import warm_start
        from ..study import Run, Study

        study = Study.from_file(source, **changes)
        if outputs.go_solution:
            check_go_study(study.parts)
        start = warm_start(study.parts, _result_of(Run(earlier)) if earlier else None)
        staffing = staffing_in(launched, study.settings["workers"])
        claim = claim_new(study.parts, place, staffing, start)
        run = Run(claim.folder.path)
        run.study = study
        return run, claim

    return _solve_prepared(prepare, changes.get("workers"), outputs)


def _result_of(run: Run) -> Result:
    if not run.has_result:
        raise InputError(f"{run.folder}: this run has no result to start from. It is {run.status}.")
    return run.result()


def resume(
    find_run: Callable[[], Path], workers: int | None, time_limit: float | None, outputs: Outputs
) -> int:
    def prepare(launched: LaunchedRanks) -> tuple[Run, Claim]:
        from ..settings import SETTINGS
        from ..study import Run

        run, seconds = Run(find_run()), SETTINGS["time_limit"].validate(time_limit)
        staffing = staffing_in(launched, workers or run.study.settings["workers"])
        return run, claim_again(RunFolder(run.folder), staffing, seconds)

    return _solve_prepared(prepare, workers, outputs)


def _solve_prepared(
    prepare: Callable[[LaunchedRanks], tuple[Run, Claim]], workers: int | None, outputs: Outputs
) -> int:
    """Only the first rank reads the study, prints or writes. A launcher returns its status."""
    with joined(workers) as launched:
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
    result = run.result() if run.has_result else None
    status = outputs.deliver(run, result)
    return 0 if result and _is_usable_in_time(result) else status


def _is_usable_in_time(result: Result) -> bool:
    """The time ran out, but the best dispatch by then meets every hard limit."""
    timed_out = result.status == "time_limit"
    return timed_out and bool(result.summary()["statistics"].get("meets_hard_limits"))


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
