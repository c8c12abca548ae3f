"""Test the states outside the working set at one round's dispatch, and choose which must join."""

from dataclasses import dataclass, replace

from ...data.point import Point, StateValues
from ...data.problem import Bools
from ...runtime.context import Attempt, SolveContext
from ..assessment import Replayer, assess
from . import selection
from .linearisation import Linearisation
from .state_tests import StateTester


@dataclass(frozen=True)
class Examination:
    attempt: Attempt  # with its assessment
    joining: Bools  # (T, K)
    violated: int  # how many states' replays break a limit or a link


class Examiner:
    """Every rank calls it alike, and gets the same states. None means that it was interrupted."""

    def __init__(
        self, context: SolveContext, replayer: Replayer, linear: Linearisation | None
    ) -> None:
        self._context, self._replayer, self._linear = context, replayer, linear
        self._tester = None if selection.is_power_flow(context.problem) else StateTester(context)

    def examine(
        self, attempt: Attempt, point: Point, round_number: int, may_time_out: bool
    ) -> Examination | None:
        """The first round is seen through past the time limit, so that there is an answer."""
        problem, ranks, included = self._context.problem, self._context.ranks, point.held
        assessed = self._assess(attempt, point, may_time_out)
        if assessed is None:
            return None
        found = assessed.assessment
        if self._linear:
            self._linear.review(point, found, attempt.cut_prices)
        is_linear = self._linear is not None
        suspects = (
            selection.suspects(problem, found, included, round_number, is_linear) if found else None
        )
        joining, failing = ranks.from_first(suspects)
        if self._tester and failing.any():
            optimised = self._optimise(self._tester, point, joining, failing)
            if optimised is None:  # the next solve stops at once, and this round may be the best
                return Examination(assessed, joining, int(failing.sum()))
            joining, cleared = optimised
            if not joining.any():
                assessed = self._assess(attempt, point.with_states(problem, cleared), False)
        if assessed is None:
            return None
        if not joining.any():
            found = assessed.assessment
            dear = selection.dear_frequencies(problem, found, included) if found else None
            joining = ranks.from_first(dear)
        return Examination(assessed, joining, int(failing.sum()))

    def _assess(self, attempt: Attempt, point: Point, may_time_out: bool) -> Attempt | None:
        context, tolerance = self._context, self._context.audit_tolerance
        rescuer = self._linear.rescuer if self._linear else None
        if rescuer:
            rescuer.begin(point)
        # A method's looser links do not apply here: no price would show the cost that they hide.
        found = assess(
            context.problem,
            point,
            (tolerance, tolerance),
            self._replayer,
            context.ranks,
            listener=self._linear.near_limits.listen if self._linear else None,
            rescuer=rescuer,
            interrupted=context.is_interrupted if may_time_out else context.monitor.cancelled,
        )
        if context.ranks.broadcast(found is None):
            return None
        return replace(attempt, point=found.point if found else None, assessment=found)

    def _optimise(
        self, tester: StateTester, point: Point, worst: Bools, failing: Bools
    ) -> tuple[Bools, list[StateValues]] | None:
        """Of the states whose replay failed, those with no free solution, and the others' values.

        The rest wait while any of the worst has to join, since the dispatch will then change.
        """
        cleared: list[StateValues] = []
        for chosen in (worst, failing & ~worst):
            outcome = tester.test(point, chosen)
            if outcome is None:
                return None
            failed, cleared = outcome[0], [*cleared, *outcome[1]]
            if failed.any():
                break
        return failed, cleared
