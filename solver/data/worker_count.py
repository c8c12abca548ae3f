"""How many ranks a solve can use."""

from .options import Options
from .problem import Problem
from .windows import periods_at_once

# Below this many buses and branches over all states, one worker finishes before ranks have started.
_WORK_PER_RANK = 60_000


def useful_workers(problem: Problem, options: Options, available: int) -> int:
    if options.method == "full":
        return 1
    if options.method != "auto":
        return max(1, available)
    states = periods_at_once(problem.period_count, options) * problem.states_per_period
    work = states * (problem.bus_count + problem.branch_count)
    return max(1, min(available, states, work // _WORK_PER_RANK))
