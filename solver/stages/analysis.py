"""Contingency analysis: power flows of given set points, with nothing optimised."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..audit import batches
from ..audit import summary as summaries
from ..audit.excesses import within_states
from ..audit.network import Loadings, loadings
from ..data.point import Point, StateValues
from ..data.problem import Bools, Floats, Ints, Problem
from ..data.solution import LIMIT_KINDS, StateSummary, Violations
from ..engines.power_flow import PowerFlow
from ..kernels.lanes import WIDTH
from ..ranks import Ranks
from .assessment import Replayer

TOLERANCE = 1e-6  # per unit
# A limit that a base case breaks is broken after nearly every outage too. It is laid at an outage's
# door only if that adds this share of the limit, which keeps the list short.
WORSENED = 0.005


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


@dataclass(frozen=True)
class AnalysisFindings:
    """A state that has not converged adds nothing to any of them."""

    point: Point  # the base cases
    summary: StateSummary
    converged: Bools  # (T, K)
    broken: Ints  # (T, K): how many limits
    violations: Violations  # those of the base cases, and those that an outage causes or worsens
    excess: Floats  # of each of these, as a share of its limit
    added: Floats  # the part of that excess which its base case does not have
    seconds: float
    workers: int


def analyse(
    task: AnalysisTask, ranks: Ranks | None = None, pause: Callable[[], None] = lambda: None
) -> AnalysisFindings | None:
    """Every rank calls this, and the first gets the findings. `pause` runs before each batch."""
    started, ranks = time.perf_counter(), ranks or Ranks()
    problem, replayer = task.problem, task.replayer()
    point, solved = _base_cases(task, replayer)
    survey = _Survey(task, point)
    # Without a base case there are no set points to replay an outage from.
    mine = np.arange(problem.state_count).reshape(point.held.shape) // WIDTH % ranks.size
    mine = (mine == ranks.rank) & solved[:, None]
    for period, state in batches(problem, mine & point.held):
        survey.add(point.at(period, state))
    for period, state in batches(problem, mine & ~point.held):
        pause()
        flows = replayer.replay(point, period, state)
        if flows.converged.any():
            survey.add(flows.values.take(flows.converged))
    parts = ranks.gather((survey.summary, survey.omega, survey.broken, survey.entries))
    if parts is None:
        return None
    summaries.absorb(survey.summary, [part[0] for part in parts[1:]])
    entries = [entry for part in parts for entry in part[3]]
    *labels, amount, excess, added = map(np.concatenate, zip(*entries, strict=True))
    order = np.lexsort((*labels[::-1], -excess))
    return AnalysisFindings(
        point=replace(point, omega=np.sum([part[1] for part in parts], axis=0)),
        summary=survey.summary,
        converged=~np.isnan(survey.summary.generation),
        broken=np.sum([part[2] for part in parts], axis=0),
        violations=Violations(*(column[order] for column in (*labels, amount))),
        excess=excess[order],
        added=added[order],
        seconds=time.perf_counter() - started,
        workers=ranks.size,
    )


def _base_cases(task: AnalysisTask, replayer: Replayer) -> tuple[Point, Bools]:
    problem = task.problem
    is_base = np.tile(np.arange(problem.states_per_period) == 0, (problem.period_count, 1))
    vm, values, solved = np.where(np.isnan(task.vm), problem.buses.vm_start, task.vm), [], []
    for period, state in batches(problem, is_base):
        voltages = (np.tile(part, (len(period), 1)) for part in (vm, problem.buses.va_start))
        q = task.q[period] * problem.units.q_scale(vm)
        start = StateValues.unrelieved(problem, period, state, *voltages, task.p[period], q)
        flows = replayer.power_flow.solve(start)
        values.append(flows.values)
        solved.append(flows.converged)
    stores = np.zeros((2, problem.period_count, len(problem.storage.unit)))
    return Point.of(problem, StateValues.join(values), *stores), np.concatenate(solved)


class _Survey:
    """What one rank keeps of the states that it has solved."""

    def __init__(self, task: AnalysisTask, point: Point) -> None:
        problem = self._problem = task.problem
        branches, units = problem.branches, problem.units
        self.summary, self.omega = summaries.empty_summary(problem), np.zeros(point.omega.shape)
        self.broken = np.zeros(point.held.shape, np.int64)
        self.entries = [(*np.zeros((4, 0), np.int64), *np.zeros((3, 0)))]
        self._sizes = {
            "voltage": np.ones(problem.bus_count),
            "flow": _size(*branches.rating.T),
            "angle": _size(branches.angle_min, branches.angle_max),
            "p_limit": _size(*units.p_min, *units.p_max),
        }
        if task.q_limits:
            self._sizes["q_limit"] = _size(*units.q_min, *units.q_max)
        after = replace(problem, branches=replace(branches, rating=branches.emergency_rating))
        base = point.own_values()
        self._before = dict(self._excesses(base, loadings(after, base)))

    def add(self, values: StateValues) -> None:
        loaded, at = loadings(self._problem, values), (values.period, values.state)
        summaries.add_states(self.summary, self._problem, values, loaded)
        self.omega[at] = values.omega
        for kind, excesses in self._excesses(values, loaded):
            row, element = np.divmod(np.flatnonzero(abs(excesses) > TOLERANCE), excesses.shape[1])
            self.broken[at] += np.bincount(row, minlength=len(excesses))
            period, state, amount = values.period[row], values.state[row], excesses[row, element]
            before = np.sign(amount) * self._before[kind][period, element] * (state > 0)
            size = self._sizes[kind][element]
            excess, added = abs(amount) / size, (abs(amount) - np.maximum(before, 0)) / size
            kept = (before <= TOLERANCE) | (added > WORSENED)
            label = np.full(len(row), list(LIMIT_KINDS).index(kind))
            columns = (label, period, state, element, amount, excess, added)
            self.entries.append(tuple(column[kept] for column in columns))

    def _excesses(self, values: StateValues, loaded: Loadings) -> Iterator[tuple[str, Floats]]:
        """The later kinds are not even worked out."""
        for kind, excess in within_states(self._problem, values, loaded):
            if kind in self._sizes:
                yield kind, excess
            if kind == list(self._sizes)[-1]:
                return


def _size(*limits: Floats) -> Floats:
    """By element, the largest finite limit; 1 per unit where that is zero."""
    largest = np.nan_to_num(np.abs(limits), posinf=0).max(axis=0)
    return np.where(largest > 0, largest, 1.0)
