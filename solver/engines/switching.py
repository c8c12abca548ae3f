"""Solve a program again and again, until its switching rules have found their sides."""

from dataclasses import replace

import numpy as np

from ..data.problem import Floats
from ..model.program import Program
from .interface import Controls, Engine, Iterate, Observer, Outcome

# Tolerances, each with the least price on the rules. While they are cheap to break, a unit can
# cross to its limit in every state at once. At a high price it would take a solve for each state.
_APPROACH = ((1e-3, 0.1), (1e-4, 1.0))
_FINAL_PRICE = 10.0
_MOST_SOLVES = 20  # at the final tolerance
_LEAST_GAIN = 3e-6  # of the cost, for which sides are changed once more
_LEAST_BARRIER, _BARRIER_SHARE = 1e-5, 0.1  # of the most that a rule now costs


class SwitchingEngine:
    """Every rank wraps its engine alike, whether or not its own states have such a rule."""

    def __init__(self, engine: Engine, program: Program, price_unit: float) -> None:
        self._engine, self._program, self._price_unit = engine, program, price_unit
        self._values = np.zeros(program.row_count)

    def solve(
        self, start: Iterate, controls: Controls, observer: Observer | None = None
    ) -> Outcome:
        program, sides = self._program, self._program.limit_sides
        approach = [(max(tolerance, controls.tolerance), price) for tolerance, price in _APPROACH]
        if sides.is_settled and start.multipliers is not None:
            approach = []
        else:
            program.row_values(start.w, self._values)
            sides.start_at(start.w, self._values)
        self._observer, self._iterations, self._penalty = observer, 0, None
        for tolerance, least_price in approach:
            rough = replace(controls, tolerance=tolerance, feasibility=tolerance, final_barrier=0.0)
            outcome = self._solve(start, rough, least_price)
            if outcome.ending != "converged":
                return outcome
            start = outcome.iterate
            self._review(start, np.inf)
        sides.is_settled = True
        return replace(self._settle(start, controls), iterations=self._iterations)

    def _settle(self, start: Iterate, controls: Controls) -> Outcome:
        """The cheapest solution that keeps every rule. Changes of side go on while they pay."""
        program, sides = self._program, self._program.limit_sides
        allowed = np.inf if controls.final_barrier else controls.tolerance
        best, least_cost = None, np.inf
        for _ in range(_MOST_SOLVES):
            outcome = self._solve(start, controls, _FINAL_PRICE)
            if outcome.ending != "converged":
                break
            start, choice, cost = outcome.iterate, sides.choice, program.cost(outcome.iterate.w)
            changed, broken = self._review(start, allowed)
            gain = least_cost - cost
            if not broken and gain > 0:
                best, least_cost = (outcome, choice), cost
            if not changed or gain <= _LEAST_GAIN * abs(cost):
                break
        if best is not None and outcome.ending != "cancelled":
            outcome, sides.choice = best
        elif outcome.ending == "converged" and not program.is_elastic:
            reason = "a held voltage or a droop response could not be kept to its rule"
            outcome = replace(outcome, ending="stalled", reason=reason)
        return outcome

    def _solve(self, start: Iterate, controls: Controls, least_price: float) -> Outcome:
        program, before = self._program, self._penalty
        program.limit_sides.raise_prices(least_price * self._price_unit)
        self._penalty = program.exact_penalty.copy()
        if before is None:
            return self._run(start, controls)
        paid = program.ranks.reduce([], [program.limit_sides.largest_penalty(start.w)])[1][0]
        barrier = max(controls.final_barrier, controls.tolerance, _LEAST_BARRIER)
        barrier = max(barrier, _BARRIER_SHARE * min(paid, 1.0))
        warm = replace(controls, barrier=barrier, push=barrier / 100, patient=True)
        outcome = self._run(_repriced(start, self._penalty - before), warm)
        if outcome.ending == "stalled":
            outcome = self._run(Iterate(start.w), controls.from_nearby())
        return outcome

    def _run(self, start: Iterate, controls: Controls) -> Outcome:
        if controls.is_total_limit:
            left = max(controls.iteration_limit - self._iterations, 0)
            controls = replace(controls, iteration_limit=left)
        outcome = self._engine.solve(start, controls, self._observer)
        self._iterations += outcome.iterations
        return replace(outcome, iterations=self._iterations)

    def _review(self, at: Iterate, allowed: float) -> tuple[bool, bool]:
        program = self._program
        assert not (at.multipliers is None or at.upper_duals is None or at.lower_duals is None)
        program.row_values(at.w, self._values)
        duals = at.upper_duals, at.lower_duals
        flags = program.limit_sides.review(at.w, self._values, at.multipliers, duals, allowed)
        changed, broken = program.ranks.reduce([], list(map(float, flags)))[1]
        return changed > 0, broken > 0


def _repriced(start: Iterate, change: Floats) -> Iterate:
    """The bounds' duals take up a change of price, so that the start stays stationary."""
    assert start.lower_duals is not None and start.upper_duals is not None
    net = start.lower_duals - start.upper_duals + change
    return replace(
        start,
        lower_duals=np.where(change != 0, np.maximum(net, 0), start.lower_duals),
        upper_duals=np.where(change != 0, np.maximum(-net, 0), start.upper_duals),
    )


def with_switching(engine: Engine, program: Program, price_unit: float = 1.0) -> Engine:
    """`price_unit` is about what a state gains by breaking a rule, over the system price."""
    has_rules = program.ranks.any(len(program.limit_sides.rows) > 0)
    return SwitchingEngine(engine, program, price_unit) if has_rules else engine
