"""Steer the rounds of linearisation: how far each may step, how exactly it solves, when to end."""

import numpy as np

from ...audit import is_allowed
from ...data.problem import Floats
from ...data.solution import Assessment
from ...runtime.context import SolveContext
from .selection import linearised_kinds

_MOST_ROUNDS = 30
# What a further round may still gain, as shares of the generation cost and of the penalties.
_SETTLED_COST, _SETTLED_PENALTY = 5e-5, 3e-3
_FIRST_STIFFNESS, _CURVATURE_SHARE = 1e-2, 0.03
_SOFTER, _STIFFER, _MOST_STIFFER = 0.2, 3.0, 30.0
_LOOSEST, _TOLERANCE_SHARE = 1e-3, 0.01  # the latter of the rows' relative error
_LOOSEST_FINAL = 1e-4


class Settling:
    """Every rank keeps the same state."""

    def __init__(self, context: SolveContext) -> None:
        periods = context.problem.period_count
        self._context, self._objectives = context, list[float]()
        self.stiffness, self._error = np.full(periods, _FIRST_STIFFNESS), np.full(periods, np.inf)
        self.tolerance = _LOOSEST  # of the next solve
        self.is_exact = False  # that tolerance is fine enough for an answer
        self.is_settled = self.cannot_meet_limits = False
        self._rounds = 0

    def review(
        self, found: Assessment | None, penalty: float, error: Floats, step: Floats | None,
        is_planned: bool, plans_hard: bool, was_solved: bool,
    ) -> None:  # fmt: skip
        """`penalty` is that of the hard limits, and `error` what the rows missed of all of them.

        `step` is each period's squared move, or None before there were rows. `is_planned` says
        that the rows themselves were left violated, and `plans_hard` that hard ones were.
        """
        context, earlier = self._context, self._objectives
        standing = self._standing(found, penalty) if found else None
        objective, gain, is_violated, breaks_hard, collapses = context.ranks.from_first(standing)
        self._objectives, self._rounds = [*earlier, objective], self._rounds + 1
        if step is None:
            self.is_settled = was_solved and not is_violated
            return
        error = abs(error)
        # At least this much was to be gained, or the stiffness would have kept the step shorter.
        held_back = context.variables.price * float(self.stiffness @ step)
        self._adapt_stiffness(error, step, gain if is_planned else 0.0)
        is_still = abs(earlier[-1] - objective) <= 4 * gain and max(error.sum(), held_back) <= gain
        is_stuck = len(earlier) > 3 and min(self._objectives[-2:]) > min(earlier[:-1]) - gain
        is_done = (is_still or is_stuck) and (is_planned or not is_violated) and not collapses
        self.is_settled = (is_done and self.is_exact) or self._rounds > _MOST_ROUNDS
        self.cannot_meet_limits = breaks_hard and plans_hard
        # The barrier costs about its value for each bus, which must be small beside the gain.
        buses = context.problem.period_count * context.problem.bus_count
        final = min(gain / context.variables.price / buses, _LOOSEST_FINAL)
        fitting = _TOLERANCE_SHARE * error.sum() / max(abs(objective), 1e-12)
        self.is_exact |= is_done or is_stuck or fitting <= final or 2 * self._rounds >= _MOST_ROUNDS
        self.tolerance = final if self.is_exact else min(fitting, self.tolerance)

    def _adapt_stiffness(self, error: Floats, step: Floats, harmless: float) -> None:
        """It follows the curvature that the rows missed, and rises while their error lingers."""
        curvature = 2 * error / self._context.variables.price / np.maximum(step, 1e-12)
        lingers = (error > 0.5 * self._error) & (error > harmless / len(error) / 2)
        least = self.stiffness * np.where(lingers, _STIFFER, _SOFTER)
        self.stiffness = np.clip(
            _CURVATURE_SHARE * curvature, least, _MOST_STIFFER * self.stiffness
        )
        self._error = error

    def begin_again(self) -> None:
        """The objective has changed, so earlier rounds say nothing of it."""
        self.is_settled, self._objectives = False, self._objectives[-1:]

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
        return objective, gain, bool(linearised.any()), bool(hard.any()), bool(collapses)
