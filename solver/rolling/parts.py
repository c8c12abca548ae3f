"""What is kept of a window's solution."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..audit import Tally
from ..data.options import Options
from ..data.problem import Problem
from ..data.progress import Monitor
from ..data.solution import Extreme, Replay, Solution
from ..data.windows import Span, WindowTable
from ..engines.conversion import prices_from
from ..ranks import Ranks
from ..runtime.context import Attempt, SolveContext
from ..stages.judgement import judge
from .slicing import at_periods, mapped, problem_over

_STATUS = "U16"
# Estimates for a window as a whole, of which the periods that it keeps are given their share.
_SHARED_BY_PERIODS = ("hidden_cost", "rounding_cost")


def kept_part(
    kept: Problem, options: Options, ranks: Ranks, whole: Solution | None
) -> Solution | None:
    """The periods before the look-ahead, audited again by themselves. Every rank calls this."""
    periods = np.arange(kept.period_count)
    point = at_periods(whole.point, periods) if whole else None
    tolerance = ranks.from_first(whole.audit.link_tolerance if whole else None)
    attempt = Attempt("converged", "converged", point, link_tolerance=tolerance)
    answer = judge(SolveContext(kept, options, ranks, Monitor()), attempt)
    if whole is None or (found := answer.assessment) is None:
        return None
    share = len(periods) / len(whole.point.energy)
    statistics = {
        name: value * share if name in _SHARED_BY_PERIODS else value
        for name, value in whole.statistics.items()
    }
    return replace(
        whole,
        status=answer.status,
        message=answer.message,
        prices=whole.prices and at_periods(whole.prices, periods),
        statistics=statistics,
        **vars(found),
    )


def stackable(
    problem: Problem, span: Span, part: Solution, seconds: float, last_report: int
) -> Solution:
    """With every array that any other window has, in the same types, and with its own record."""
    states = problem.states_per_period
    replay = part.replay
    if replay is None and states > 1:  # an unfinished iterate is not replayed
        tolerance = part.audit.network_tolerance
        none = Tally(tolerance, tolerance).violations()
        replay = Replay(np.zeros((span.kept, states), bool), none, tolerance)

    def narrowed(_path: str, array: Any) -> Any:
        if not isinstance(array, Extreme):
            return array
        return replace(array, state=array.state.astype(np.min_scalar_type(-states - 1)))

    checked = part.audit
    record = WindowTable(
        first=np.array([span.first]),
        stop=np.array([span.stop]),
        lookahead=np.array([span.sight - span.stop]),
        status=np.array([part.status], _STATUS),
        generation_cost=np.array([checked.generation_cost], float),
        penalty_cost=np.array([sum(checked.penalties.values())], float),
        iterations=np.array([part.iterations]),
        seconds=np.array([seconds]),
        last_report=np.array([last_report]),
    )
    return replace(
        part,
        prices=part.prices or prices_from(problem_over(problem, span.first, span.stop), []),
        summary=mapped(part.summary, narrowed, Extreme),
        replay=replay,
        windows=record,
    )
