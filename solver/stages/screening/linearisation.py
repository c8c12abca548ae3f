"""Stand in for the contingency states of a large study by linear rows on its base cases.

With voltages held, such a state is a power flow of its base case's set points. Each round replays
every state and linearises anew the limits that matter, so the rows are exact where the rounds end.
"""

from dataclasses import replace

import numpy as np

from ...audit import is_allowed
from ...data.point import Point
from ...data.problem import Bools, Floats, Ints
from ...data.size import Counts
from ...data.solution import Assessment
from ...model.constraints.after_outage import control_slots
from ...model.cuts import Cuts
from ...runtime.context import SolveContext
from ..assessment import Replayer
from .gradients import by_control, rank_gradients
from .linear_rows import LinearRows, cost_by_period, price_blocks
from .near_limits import Groups, NearLimits
from .selection import is_power_flow

_LEAST_WORK = 400_000  # buses and branches over all states; below it whole states are cheap enough
_MOST_ROUNDS = 30
_SETTLED = 2e-5  # of the objective: what a further round may still gain
_HARD_DEPTH = 8  # a limit without a price needs only its worst few states
_FIRST_STIFFNESS, _STIFFER, _SET_POINT_STIFFNESS = 1e-3, 3.0, 300.0
# On a limit that has no price, over the system price. A high one makes the solves slow.
_FIRST_HARD_PRICE, _HARD_PRICE_STEP, _LAST_HARD_PRICE = 30.0, 30.0, 2e4
_ACTIVE = 1e-3  # of the system price


def is_worth_linearising(context: SolveContext) -> bool:
    return is_power_flow(context.problem) and Counts.of(context.problem).work > _LEAST_WORK


class Linearisation:
    """Every rank keeps the same rows, and works out its share of their gradients."""

    def __init__(self, context: SolveContext, replayer: Replayer) -> None:
        problem = context.problem
        self._context, self._replayer = context, replayer
        self.near_limits, self._slots = NearLimits(problem), control_slots(context.variables)
        self._groups = self.near_limits.group([], self._most_kept())
        self._rows = LinearRows(self._groups, np.zeros((0, len(self._slots))), np.zeros(0, bool))
        self._centre: Floats | None = None
        self._multipliers = np.zeros(0)
        self._stiffness = np.full(problem.period_count, _FIRST_STIFFNESS)
        self._error = np.full(problem.period_count, np.inf)
        self._hard_price = _FIRST_HARD_PRICE * context.variables.price
        self._objectives: list[float] = []
        self.is_settled = self.cannot_meet_limits = False

    @property
    def row_count(self) -> int:
        return len(self._groups.state)

    def binding_rows(self) -> tuple[Groups, Floats]:
        """Those that the last solve had a price on, with their multipliers."""
        groups = self._rows.groups
        plain = ~(self._rows.is_earlier & (groups.excess > self._context.audit_tolerance))
        return groups.take(plain), self._multipliers[plain]

    def review(self, point: Point, found: Assessment | None, multipliers: Floats | None) -> None:
        """Take a round's replays, and the multipliers of the rows that led to them."""
        context, ranks, rows = self._context, self._context.ranks, self._rows
        parts = ranks.gather(self.near_limits.take())
        groups = self.near_limits.group(parts, self._most_kept()) if parts else None
        self._groups = ranks.from_first(groups)
        if self._centre is not None and multipliers is not None:
            move = self._controls(point) - self._centre
            planned = np.einsum("rc,rc->r", rows.gradient, move[rows.groups.period])
            binds = multipliers > _ACTIVE * context.variables.price
            self._rows = rows.moved(rows.groups.excess + planned).take(binds)
            self._multipliers = multipliers[binds]
        self._watch_what_mattered()

        plan = self._rows.groups.take(~self._rows.is_earlier)
        actual, expected = (
            cost_by_period(context.problem, self._hard_price, g) for g in (self._groups, plan)
        )
        if self._centre is not None:
            error = abs(actual - expected)
            self._stiffness[error > 0.5 * self._error] *= _STIFFER
            self._error = error
        verdict = self._judge(found, actual.sum(), multipliers is not None) if found else None
        self.is_settled, self.cannot_meet_limits = ranks.from_first(verdict)
        if (
            self._plans_hard_violation()
            and self._hard_price < _LAST_HARD_PRICE * context.variables.price
        ):
            self._hard_price *= _HARD_PRICE_STEP
            self.is_settled, self._objectives = False, self._objectives[-1:]

    def _judge(self, found: Assessment, penalty: float, was_solved: bool) -> tuple[bool, bool]:
        """Whether the rounds have settled, and whether hard limits are then still violated."""
        context, checked = self._context, found.audit
        broken, held = checked.violations, found.point.held
        linearised = broken.of_kind("flow", "voltage") & ~held[broken.period, broken.state]
        objective = checked.generation_cost + sum(checked.penalties.values())
        objective += penalty - float(broken.priced_cost(context.problem)[linearised].sum())
        earlier, self._objectives = self._objectives, [*self._objectives, objective]
        if self._centre is None:
            return was_solved and not linearised.any(), False
        gain = _SETTLED * abs(objective)
        is_planned = self._rows.groups.excess.max(initial=0) > context.audit_tolerance
        is_still = abs(earlier[-1] - objective) <= gain and self._error.sum() <= gain
        is_stuck = len(earlier) > 3 and min(self._objectives[-2:]) > min(earlier[:-1]) - gain
        is_done = (is_still or is_stuck) and (is_planned or not linearised.any())
        is_hard = (linearised & ~is_allowed(context.problem, broken)).any()
        cannot_meet = bool(is_hard) and self._plans_hard_violation()
        return bool(is_done) or len(earlier) >= _MOST_ROUNDS, cannot_meet

    def _plans_hard_violation(self) -> bool:
        problem, groups = self._context.problem, self._rows.groups
        prices = problem.violation_prices
        reach = np.where(
            groups.limit < problem.branch_count, prices.overload.reach, prices.voltage.reach
        )
        return bool((groups.excess > reach + self._context.audit_tolerance).any())

    def _most_kept(self) -> Ints:
        problem = self._context.problem
        prices, every = problem.violation_prices, problem.states_per_period
        most = [every if blocks else _HARD_DEPTH for blocks in (prices.overload, prices.voltage)]
        return np.repeat(most, [problem.branch_count, 2 * problem.bus_count])

    def _watch_what_mattered(self) -> None:
        depth, bound, now = self.near_limits.depth, self._rows.groups, self._groups
        needed, violated = np.zeros((2, *depth.shape), np.int64)
        np.add.at(needed, (bound.period, bound.limit), 2 * bound.size)
        np.add.at(violated, (now.period, now.limit), now.size * (now.excess > 0))
        needed = np.maximum(needed, violated)
        depth[:] = np.maximum(np.where(needed > 0, needed + 2, 1), (depth + 1) // 2)

    def _controls(self, point: Point) -> Floats:
        return self._context.variables.base_values(point)[:, self._slots]

    def cuts(self, point: Point, included: Bools) -> Cuts:
        context, problem, variables = self._context, self._context.problem, self._context.variables
        groups = self._groups.take(~included[self._groups.period, self._groups.state])
        gradient = np.zeros((len(groups.state), len(self._slots)))
        for rows, found in rank_gradients(context, self._replayer, point, groups):
            gradient[rows] = by_control(variables, self._slots, groups.state[rows], found)
        context.ranks.sum_in_place(gradient)
        fresh = LinearRows(groups, gradient, np.zeros(len(gradient), bool))
        self._rows, self._centre = fresh.with_earlier(problem, self._rows), self._controls(point)
        groups, is_set_point = self._rows.groups, np.isin(self._slots, variables.set_point_slots)
        cuts = Cuts(
            self._slots,
            groups.period,
            *self._rows.as_posed(problem, context.audit_tolerance),
            *price_blocks(problem, self._hard_price, groups),
            centre=self._centre,
            stiffness=np.outer(self._stiffness, np.where(is_set_point, _SET_POINT_STIFFNESS, 1.0)),
            relief_weight=1 + problem.formulation.weight_ctgs * (~included).sum(axis=1),
        )  # type: ignore[misc]
        return replace(cuts, constant=cuts.constant - cuts.times(self._centre))
