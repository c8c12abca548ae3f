"""Contingency analysis: power flows of given set points, with nothing optimised."""

from dataclasses import dataclass

import numpy as np

from ..audit import batches
from ..data.point import Point, StateValues
from ..data.problem import Floats, Problem
from ..data.solution import Assessment
from ..engines.power_flow import PowerFlow
from ..ranks import Ranks
from .assessment import REPLAY_TOLERANCE, Replayer, assess


@dataclass(frozen=True)
class AnalysisTask:
    problem: Problem
    p: Floats  # (T, G), the set points
    q: Floats
    vm: Floats  # (B,); NaN where no unit controls the voltage
    q_limits: bool = True  # as in pandapower, a slack is never held to them
    distributed_slack: bool = False  # units share an imbalance by their droop

    def replayer(self) -> Replayer:
        limited = self.q_limits & ~self.problem.units.slack
        return Replayer(
            self.problem, PowerFlow(self.problem, self.distributed_slack, limited), self.vm
        )


def analyse(task: AnalysisTask, ranks: Ranks | None = None) -> Assessment | None:
    """Every rank calls this, and the first gets the findings. Its `audit` covers no state."""
    problem, replayer = task.problem, task.replayer()
    is_base = np.tile(np.arange(problem.states_per_period) == 0, (problem.period_count, 1))
    vm, solved = np.where(np.isnan(task.vm), problem.buses.vm_start, task.vm), []
    for period, state in batches(problem, is_base):
        voltages = (np.tile(part, (len(period), 1)) for part in (vm, problem.buses.va_start))
        start = StateValues.unrelieved(
            problem, period, state, *voltages, task.p[period], task.q[period]
        )
        solved.append(replayer.power_flow.solve(start))
    stores = np.zeros((2, problem.period_count, len(problem.storage.unit)))
    point = Point.of(problem, StateValues.join([flows.values for flows in solved]), *stores)
    return assess(problem, point, (REPLAY_TOLERANCE,) * 2, replayer, ranks, with_audit=False)
