"""Keep a few figures of every state, and each element's extremes over a period's states."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from ..data.point import StateValues
from ..data.problem import Floats, Ints, Problem
from ..data.solution import Extreme, StateSummary
from ..kernels.lanes import kernel
from .network import Loadings

_SIGNS = {"highest_loading": 1, "lowest_vm": -1, "highest_vm": 1, "lowest_p": -1, "highest_p": 1}


def empty_summary(problem: Problem) -> StateSummary:
    shape = (problem.period_count, problem.states_per_period)
    widths = [problem.branch_count, *[problem.bus_count] * 2, *[problem.unit_count] * 2]
    extremes = (Extreme(np.full((shape[0], n), np.nan), np.full((shape[0], n), -1)) for n in widths)
    figures = np.full((6, *shape), np.nan)
    return StateSummary(*figures[:4], np.full(shape, -1), *figures[4:], *extremes)  # type: ignore[call-arg, arg-type]


def add_states(
    summary: StateSummary, problem: Problem, values: StateValues, found: Loadings
) -> None:
    at = (values.period, values.state)
    topology = problem.topologies.at(*at)
    vm = np.where(topology.bus_on, values.vm, np.nan)
    p = np.where(topology.unit_on, values.p, np.nan)
    shown = vm[:, ~problem.buses.internal] if problem.buses.internal.any() else vm
    summary.generation[at] = values.p.sum(axis=1)
    summary.demand[at], summary.loss[at] = found.demand, found.loss
    summary.min_vm[at], summary.max_vm[at] = (f.reduce(shown, axis=1) for f in (np.fmin, np.fmax))
    if problem.branch_count:
        highest = summary.loading[at] = np.fmax.reduce(found.loading, axis=1)
        branch = (found.loading == highest[:, None]).argmax(axis=1)
        summary.most_loaded[at] = np.where(np.isnan(highest), -1, branch)
    where = np.column_stack(at).astype(np.int64)
    for (name, sign), rows in zip(_SIGNS.items(), (found.loading, vm, vm, p, p), strict=True):
        extreme = getattr(summary, name)
        _track(np.ascontiguousarray(rows), where, sign, extreme.value, extreme.state)


@kernel
def _track(rows: Floats, where: Ints, sign: int, best: Floats, best_state: Ints) -> None:
    for row in range(len(rows)):
        period = where[row, 0]
        for element in range(rows.shape[1]):
            value = rows[row, element]
            if value == value and not sign * value <= sign * best[period, element]:
                best[period, element], best_state[period, element] = value, where[row, 1]


def absorb(summary: StateSummary, others: Sequence[StateSummary]) -> None:
    """Take in the other ranks' states. Of equal extremes, the earliest contingency's stands."""
    for other in others:
        theirs = ~np.isnan(other.generation)
        for field in fields(summary):
            mine, part = getattr(summary, field.name), getattr(other, field.name)
            if field.name not in _SIGNS:
                mine[theirs] = part[theirs]
                continue
            beyond = _SIGNS[field.name] * (part.value - mine.value)
            wins = (beyond > 0) | ((beyond == 0) & (part.state < mine.state)) | (mine.state < 0)
            mine.value[wins], mine.state[wins] = part.value[wins], part.state[wins]
