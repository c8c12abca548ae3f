"""From a study to its analysis, alone or on a launcher's ranks."""

from contextlib import nullcontext
from threading import Event
from typing import Any

from ..errors import InputError
from ..execution.analysis import assist_analysis, lead_analysis, useful_ranks
from ..execution.launched_ranks import LaunchedRanks, joined
from ..inputs.contingencies.selection import N_1
from ..results.solved import Replaceable
from ..setting_rules import quoted
from ..settings import SETTINGS
from ..solver.stages.analysis import AnalysisFindings
from .analysed import Analysed
from .contingency_analysis import ContingencyAnalysis
from .task import analysis_task


class AnalysisJob:
    """`workers` is how many ranks to start. With None, as many as pay."""

    def __init__(
        self, study: Replaceable, workers: int | None, q_limits: bool, distributed_slack: bool
    ) -> None:
        for name, flag in (("q_limits", q_limits), ("distributed_slack", distributed_slack)):
            if flag not in (True, False):
                raise InputError(f"{name} must be True or False, not {quoted(flag)}.")
        workers, self._notes = SETTINGS["workers"].validate(workers), []
        if not study.parts.listed.entries:
            study = study.replace(contingencies=N_1, method="auto")
            self._notes.append('The study lists no contingencies, so "n-1" was analysed.')
        most = study.parts.settings["workers"]
        self._study, self._alone = study, (workers or most) == 1
        self._task = analysis_task(study.parts, bool(q_limits), bool(distributed_slack))
        self._workers = workers or useful_ranks(self._task, most)

    def lead(self, launched: LaunchedRanks) -> ContingencyAnalysis[Any]:
        """For a first rank whose others only assist."""
        return self._analysis(*lead_analysis(launched, self._task, self._workers))

    def run(self, cancel: Event | None = None) -> ContingencyAnalysis[Any]:
        """Under a launcher every rank calls this, and each gets the analysis."""
        with nullcontext(LaunchedRanks()) if self._alone else joined() as launched:
            launched.check_same_work(lambda: self._task)
            ending = None
            if launched.rank == 0:
                ending = lead_analysis(launched, self._task, self._workers, cancel)
            elif not assist_analysis(launched):
                raise RuntimeError("The first rank stopped before the analysis began.")
            ending = launched.share(ending)
        assert ending is not None
        return self._analysis(*ending)

    def _analysis(self, found: AnalysisFindings, notes: list[str]) -> ContingencyAnalysis[Any]:
        analysed = Analysed.of(self._study, self._task, found)
        return ContingencyAnalysis(self._study, analysed, (*self._notes, *notes))
