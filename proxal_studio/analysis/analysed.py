"""An analysis in the shape of a solution, so that a result's tables can be built from it."""

from dataclasses import dataclass
from functools import cached_property

from ..results.solved import Replaceable, Solved
from ..solver.data.problem import Problem
from ..solver.data.solution import Audit, Replay, Solution
from ..solver.stages.analysis import TOLERANCE, AnalysisFindings, AnalysisTask
from ..solver.stages.assessment import Replayer


@dataclass(frozen=True, eq=False)
class Analysed(Solved):
    task: AnalysisTask
    findings: AnalysisFindings

    @classmethod
    def of(cls, study: Replaceable, task: AnalysisTask, found: AnalysisFindings) -> "Analysed":
        solution = Solution(
            status="analysed",
            method="power flow",
            message="",
            iterations=0,
            solve_seconds=found.seconds,
            point=found.point,
            audit=Audit(0.0, {}, {}, TOLERANCE, TOLERANCE, found.violations),
            summary=found.summary,
            replay=Replay(found.converged, found.violations, TOLERANCE),
        )
        return cls(study, solution, task, found)

    @cached_property
    def problem(self) -> Problem:
        return self.task.problem

    @cached_property
    def replayer(self) -> Replayer:
        return self.task.replayer()
