"""Stand in for the contingency states of a large study by linear rows on its base cases.

With voltages held, such a state is a power flow of its base case's set points. Each round replays
every state and linearises anew the limits that matter, so the rows are exact where the rounds end.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...data.point import Point
from ...data.problem import Bools, Floats, Ints
from ...data.size import Counts
from ...data.solution import Assessment
from ...model.constraints.after_outage import control_slots
from ...model.cuts import Cuts
from ...model.state_set import rank_state_set
from ...runtime.context import SolveContext
from ..assessment import Replayer
from .gradients import by_control, gradients_of
from .linear_rows import LinearRows, RowPrices
from .near_limits import Groups, NearLimits
from .rescue import Rescuer
from .selection import is_power_flow
from .settling import Settling
from .stiffness import Stiffness

_LEAST_WORK = 400_000  # buses and branches over all states; below it whole states are cheap enough
_BINDING = 1e-3  # of the system price, or this many times the solve's tolerance if that is more
_BINDING_PER_TOLERANCE = 30.0


def is_worth_linearising(context: SolveContext) -> bool:
    return is_power_flow(context.problem) and Counts.of(context.problem).work > _LEAST_WORK


@dataclass(frozen=True)
class BindingRows:
    """What a round's prices are worked out from."""

    groups: Groups
    multipliers: Floats


class Linearisation:
    """A period's rows are kept by the rank that has its base case. All ranks make each call."""

    def __init__(self, context: SolveContext, replayer: Replayer) -> None:
        problem, prices = context.problem, context.problem.violation_prices
        self._context, self._replayer = context, replayer
        self._slots, self._prices = control_slots(context.variables), RowPrices(context)
        self.near_limits, self.settling = NearLimits(problem), Settling(context)
        can_relieve = prices.unserved or prices.spill or prices.mismatch
        self.rescuer = Rescuer(context, replayer) if can_relieve else None
        self._groups = self._plan = self.near_limits.group([])
        none = np.zeros(0, bool)
        self._rows = LinearRows(self._groups, np.zeros((0, len(self._slots))), none, none)
        self.binding = BindingRows(self._groups, np.zeros(0))
        self._centre: Floats | None = None
        is_set_point = np.isin(
            self._slots, np.r_[context.variables.set_point_slots, context.variables.tap_slots]
        )
        self._stiffness = Stiffness(problem.period_count, is_set_point, context.variables.price)

    @property
    def row_count(self) -> int:
        return len(self._groups.state)

    def review(self, point: Point, found: Assessment | None, multipliers: Floats | None) -> None:
        """Take a round's replays, and the multipliers of this rank's rows that led to them."""
        ranks = self._context.ranks
        parts = ranks.gather(self.near_limits.take())
        self._groups = ranks.from_first(self.near_limits.group(parts) if parts else None)
        self._point = self.rescuer.share() if self.rescuer else point
        move = None if self._centre is None else self._controls(point) - self._centre
        if move is not None and multipliers is not None:
            self._keep_binding(move, multipliers)
        self.near_limits.watch(self._plan, self._groups)

        hard = self._prices.cost(self._groups, only_hard=True).sum()
        error = self._prices.cost(self._groups) - self._prices.cost(self._plan)
        plans_hard = bool(self._prices.is_hard_violation(self._plan).any())
        is_planned = self._plan.excess.max(initial=0) > self._context.audit_tolerance
        held_back = None if move is None else self._stiffness.cost(move)
        self.settling.review(
            found, hard, error, held_back, is_planned, plans_hard, multipliers is not None
        )
        if move is not None:
            self._stiffness.adapt(move, abs(error), self.settling.least_gain if is_planned else 0.0)
        if plans_hard and self._prices.raise_hard_price():
            self.settling.begin_again()

    def _keep_binding(self, move: Floats, multipliers: Floats) -> None:
        context, rows = self._context, self._rows
        least = max(_BINDING, _BINDING_PER_TOLERANCE * self.settling.tolerance)
        binds = multipliers > least * context.variables.price
        rows, multipliers = rows.take(binds), multipliers[binds]
        moved = np.einsum("rc,rc->r", rows.gradient, move[rows.groups.period])
        # A collapse that has been averted only bars the way back.
        excess = rows.groups.excess + moved
        self._rows = rows = rows.moved(np.where(rows.lasts, np.minimum(excess, 0), excess))
        priced = ~(rows.is_earlier & (rows.groups.excess > context.audit_tolerance))
        mine = rows.groups.take(~rows.is_earlier), rows.groups.take(priced), multipliers[priced]
        plans, groups, prices = zip(*context.ranks.gather_everywhere(mine), strict=True)
        self._plan = Groups.join(plans)
        self.binding = BindingRows(Groups.join(groups), np.concatenate(prices))

    def _controls(self, point: Point) -> Floats:
        return self._context.variables.base_values(point)[:, self._slots]

    def cuts(self, included: Bools) -> Cuts:
        """This rank's rows for the next solve."""
        context, problem, variables = self._context, self._context.problem, self._context.variables
        states = rank_state_set(problem, context.ranks, included)
        periods, groups, point = states.period[states.state == 0], self._groups, self._point
        groups = groups.take(
            np.isin(groups.period, periods) & ~included[groups.period, groups.state]
        )
        gradient = np.zeros((len(groups.state), len(self._slots)))
        excess, lasts = groups.excess.copy(), np.zeros(len(gradient), bool)
        for rows, found in gradients_of(problem, self._replayer, point, groups):
            gradient[rows] = by_control(variables, self._slots, found)
            excess[rows], lasts[rows] = excess[rows] * found.scale, found.is_collapsing
        fresh = LinearRows(groups._replace(excess=excess), gradient, np.zeros_like(lasts), lasts)
        self._rows = LinearRows.with_earlier(problem, fresh, self._rows)
        self._centre = self._controls(point)
        return self._as_cuts(self._centre, (~included).sum(axis=1))

    def _as_cuts(self, centre: Floats, left_out: Ints) -> Cuts:
        context, groups = self._context, self._rows.groups
        gradient, excess = self._rows.as_posed(context.problem, context.audit_tolerance)
        width, price = self._prices.blocks(groups)
        cuts = Cuts(
            self._slots, groups.period, gradient, excess, width, price, centre,
            stiffness=self._stiffness.values,
            relief_weight=1 + context.problem.formulation.weight_ctgs * left_out,
            tolerance=self.settling.tolerance,
        )  # fmt: skip
        return replace(cuts, constant=excess - cuts.times(centre))
