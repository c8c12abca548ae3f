"""Notice that the iteration will not converge, and say where and why in words."""

import numpy as np

from ...data.problem import Floats, Problem
from ...model.rows import RowKind, Rows
from .partition import Partition
from .recovery import Failure

# The error must fall to this share in so many iterations, and in more after each retreat.
PATIENCE, MOST_RETREATS = 15, 3
_PROGRESS = 0.8
# Link prices, in multiples of the dearest power, that suggest infeasibility: at once; in a stall.
RUNAWAY_PRICE, HIGH_PRICE = 1e6, 1e2
_LINKS_NAMED = 3


def makes_no_progress(errors: Floats, retreats: int) -> bool:
    """`errors` has one entry for each iteration at the present barrier parameter."""
    patience = PATIENCE * (1 + retreats)
    if len(errors) <= patience:
        return False
    return bool(errors[-patience:].min() > _PROGRESS * errors[:-patience].min())


def explain_stall(
    problem: Problem, rows: Rows, excess: Floats, price: Floats, infeasible: bool
) -> str:
    """`excess` is zero for rows that hold. It is weighed by `price`, (T, G), to rank the rest."""
    broken = np.flatnonzero(excess)
    if not len(broken):
        return "the links hold, but the cost does not settle; the exact finish may help"
    at_stake = excess[broken] * price[rows.period[broken], rows.unit[broken]]
    worst = broken[np.argsort(-at_stake, kind="stable")[:_LINKS_NAMED]]
    named = ", ".join(_link_name(problem, rows, row, excess[row]) for row in worst)
    others = f" and {len(broken) - len(worst)} more" if len(broken) > len(worst) else ""
    verdict = (
        "look infeasible, since no price makes them hold"
        if infeasible
        else "do not look infeasible, since their prices are moderate"
    )
    return f"some links stay broken, and {verdict}: {named}{others}"


def explain_failure(problem: Problem, parts: Partition, failure: Failure) -> str:
    names = "; ".join(_block_name(problem, parts, block) for block in failure.blocks)
    reason = failure.reason.rstrip(".")
    return f"the block of {names} could not be solved, even from a cold start ({reason})"


def _block_name(problem: Problem, parts: Partition, block: int) -> str:
    period, state = parts.period[block], parts.state[block]
    if state:
        return f"period {period + 1}, {_contingency_name(problem, state)}"
    joined = not parts.splits_contingencies and parts.included[period, 1:].any()
    return f"period {period + 1}" + (" with its contingencies" if joined else ", base case")


def _link_name(problem: Problem, rows: Rows, row: int, excess: float) -> str:
    unit, state, kind = rows.unit[row], rows.state[row], rows.kind[row]
    who = problem.unit_names[unit] if problem.unit_names else f"unit {unit + 1}"
    when, size = f"period {rows.period[row] + 1}", f"{excess * problem.base_mva:.3g}"
    if state:
        return f"the link of {who} in {when}, {_contingency_name(problem, state)} ({size} MW)"
    if kind == RowKind.RAMP:
        return f"the ramp of {who} into {when} ({size} MW)"
    return f"the stored energy of {who} in {when} ({size} MWh)"


def _contingency_name(problem: Problem, state: int) -> str:
    names = problem.contingency_names
    return f'contingency "{names[state - 1]}"' if names else f"contingency {state}"
