"""Steer the rounds of linearisation: how exactly each solves, and when they end."""

import math

from ...audit import is_allowed
from ...data.problem import Floats
from ...data.size import Counts
from ...data.solution import Assessment
from ...runtime.context import SolveContext
from .selection import linearised_kinds

_MOST_ROUNDS = 30
# What a further round may still gain, as shares of the generation cost and of the penalties.
_SETTLED_COST, _SETTLED_PENALTY = 5e-5, 3e-3
# With fewer buses and branches over all states a round is cheap, and is worth a smaller gain.
_FULL_WORK, _LEAST_SHARE = 1e8, 0.1
_LOOSEST, _LOOSEST_FINAL = 0.1, 1e-4
_TOLERANCE_SHARE = 0.05  # of the rows' error, which the barrier may cost


class Settling:
    """Every rank keeps the same state."""

    def __init__(self, context: SolveContext) -> None:
        self._context, self._objectives = context, list[float]()
        self.least_gain = 0.0  # that is worth another round
        self.tolerance = _LOOSEST  # of the next solve
        self.is_exact = False  # that tolerance is fine enough for an answer
        self.is_settled = self.cannot_meet_limits = False
        self._rounds = 0

    def review(
        self, found: Assessment | None, penalty: float, error: Floats, held_back: float | None,
        is_planned: bool, plans_hard: bool, was_solved: bool,
    ) -> None:  # fmt: skip
        """`penalty` is that of the hard limits, and `error` what the rows missed of all of them.

        At least `held_back` was to be gained, or the stiffness would have kept the step shorter; it
        is None before there were rows. `is_planned` says that the rows themselves were left
        violated, and `plans_hard` that hard ones were.
        """
        context, earlier = self._context, self._objectives
        standing = self._standing(found, penalty) if found else None
        objective, gain, is_violated, breaks_hard, collapses = context.ranks.from_first(standing)
        self._objectives, self._rounds = [*earlier, objective], self._rounds + 1
        # The barrier costs about its value for each bus.
        barrier_cost = context.variables.price * len(error) * context.problem.bus_count
        final = min(gain / barrier_cost, _LOOSEST_FINAL)
        fitting = _TOLERANCE_SHARE * abs(error).sum() / barrier_cost
        self.tolerance = max(min(fitting, self.tolerance), final)
        self.least_gain = gain
        if held_back is None:
            self.is_settled = was_solved and not is_violated
            return
        error = abs(error)
        is_still = abs(earlier[-1] - objective) <= 4 * gain and max(error.sum(), held_back) <= gain
        is_stuck = len(earlier) > 3 and min(self._objectives[-2:]) > min(earlier[:-1]) - gain
        is_done = (is_still or is_stuck) and (is_planned or not is_violated) and not collapses
        self.is_settled = (is_done and self.is_exact) or self._rounds > _MOST_ROUNDS
        self.cannot_meet_limits = breaks_hard and plans_hard
        self.is_exact |= is_done or is_stuck or fitting <= final or 2 * self._rounds >= _MOST_ROUNDS
        self.tolerance = final if self.is_exact else self.tolerance

    def begin_again(self) -> None:
        """A price or the working set has changed, so earlier rounds say nothing of the next."""
        self.is_settled, self._objectives = False, [math.inf]

    def _standing(self, found: Assessment, penalty: float) -> tuple[float, float, bool, bool, bool]:
        """The objective; a gain not worth a round; if a row, a hard one or a collapse is left."""
        problem, checked = self._context.problem, found.audit
        broken, included = checked.violations, self._context.working_set
        assert included is not None
        linearised = (
            broken.of_kind(*linearised_kinds(problem)) & ~included[broken.period, broken.state]
        )
        objective = checked.generation_cost + sum(checked.penalties.values()) + penalty
        hard = linearised & ~is_allowed(problem, broken)
        collapses = (hard & broken.of_kind("q_limit")).any()
        gain = _SETTLED_COST * abs(checked.generation_cost)
        gain += _SETTLED_PENALTY * sum(checked.penalties.values())
        gain *= min(max(Counts.of(problem).work / _FULL_WORK, _LEAST_SHARE), 1.0)
        return objective, gain, bool(linearised.any()), bool(hard.any()), bool(collapses)
