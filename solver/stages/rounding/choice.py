"""Choose whole steps for every period, sharing the periods among the ranks."""

from collections.abc import Iterable

import numpy as np

from ...data.options import Options
from ...data.point import Point
from ...data.problem import Floats, Problem
from ...data.progress import Monitor
from ...data.size import Counts
from ...data.sparse import ByState
from ...ranks import Ranks
from ...runtime.context import SolveContext
from .paths import cheapest_path, holding_still, one_step_away
from .period_search import PeriodSearch
from .trials import Ranges, Trial, Trials

# Trials that only look for a slightly cheaper choice are left to studies in which they are quick.
_SMALL_WORK, _SMALL_STUDY_TRIALS = 3_000, 100
_MOST_NEEDED_TRIALS = 60
_WORK_AT_ONCE = 50_000  # buses and branches over the states of one solve
_NEARLY_WHOLE = 1e-6


class StoppedError(Exception):
    """By the user or the time limit. Every rank raises it together."""


def whole_steps_near(problem: Problem, options: Options, point: Point) -> ByState:
    """For a continuous answer that was found outside a solve."""
    return StepChooser(SolveContext(problem, options, Ranks(), Monitor()), point).choose()


class StepChooser:
    """Every rank makes one with the same point, and gets the same steps."""

    def __init__(self, context: SolveContext, point: Point) -> None:
        problem, ranks = context.problem, context.ranks
        self._context, self._taps = context, problem.taps
        self._is_screened, self.count = not point.held.all(), 0
        given, counts = context.options.rounding_trials, Counts.of(problem)
        self._spare = _SMALL_STUDY_TRIALS * (counts.work <= _SMALL_WORK) if given is None else given
        self._trials = Trials(context, point, is_fine=self._spare > 0)
        per_period = (counts.buses + counts.branches) * point.held.sum() / counts.periods
        self._batch = max(1, int(_WORK_AT_ONCE / per_period))
        mine = np.array_split(np.arange(counts.periods), ranks.size)[ranks.rank].tolist()
        continuous, size = self._trials.continuous(), abs(problem.demand.power.real).sum(axis=1)
        self._searches = {
            period: PeriodSearch(
                continuous[period], size[period], *self._ranges(period, continuous)
            )
            for period in mine
        }

    def choose(self) -> ByState:
        self._search_periods()
        path = self._cheapest_path()
        if self._taps.price.any():
            path = self._lessen_movement(path)
        return self._trials.by_state(dict(enumerate(path)))

    def _ranges(self, period: int, continuous: list[Trial]) -> tuple[Ranges, Ranges]:
        """A trial sees no movement and no state that was left out, so then it stays near."""
        position, taps = continuous[period].position, self._taps
        highest = self._trials.decided(period, taps.highest)
        stays = self._trials.decided(period, (taps.price > 0) | self._is_screened)
        low = np.where(stays, np.floor(position + _NEARLY_WHOLE), 0)
        high = np.where(stays, np.ceil(position - _NEARLY_WHOLE), highest)
        return (np.clip(low, 0, highest), np.clip(high, 0, highest)), (0 * highest, highest)

    def _search_periods(self) -> None:
        while self.count < max(self._spare, _MOST_NEEDED_TRIALS):
            wanted = {
                period: search.wanted
                for period, search in self._searches.items()
                if search.wanted and (self.count < self._spare or not search.is_good_enough)
            }
            if not self._context.ranks.any(bool(wanted)):
                return
            for period, trial in self._solve(wanted).items():
                self._searches[period].take(trial)

    def _lessen_movement(self, path: list[Floats]) -> list[Floats]:
        taps, limit = self._taps, self.count + self._spare
        while True:
            base = np.array([position[: len(taps)] for position in path])
            self._try_base_cases(path, holding_still(taps, base), np.inf)
            self._try_base_cases(path, one_step_away(taps, base), limit)
            last, path = path, self._cheapest_path()
            if self.count >= limit or all(map(np.array_equal, last, path)):
                return path

    def _try_base_cases(self, path: list[Floats], bases: Iterable[Floats], limit: float) -> None:
        for base in bases:
            if self.count >= limit:
                return
            wanted = {}
            for period, search in self._searches.items():
                position = np.r_[base[period], path[period][len(self._taps) :]] + 0.0
                if position.tobytes() not in search.whole:
                    wanted[period] = position, position
            if self._context.ranks.any(bool(wanted)):
                for period, trial in self._solve(wanted).items():
                    position = wanted[period][0]
                    self._searches[period].whole[position.tobytes()] = trial._replace(
                        position=position
                    )

    def _solve(self, wanted: dict[int, Ranges]) -> dict[int, Trial]:
        context, items, found = self._context, list(wanted.items()), dict[int, Trial]()
        self.count += 1
        for first in range(0, int(context.ranks.reduce([], [len(items)])[1][0]), self._batch):
            if context.ranks.any(context.is_interrupted()):
                raise StoppedError
            found |= self._trials.solve(dict(items[first : first + self._batch]))
        return found

    def _cheapest_path(self) -> list[Floats]:
        mine = [list(search.whole.values()) for search in self._searches.values()]
        choices = [one for part in self._context.ranks.gather_everywhere(mine) for one in part]
        price = self._taps.price / self._context.variables.price
        return cheapest_path(choices, self._taps.before, price)
