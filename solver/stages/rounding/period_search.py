"""One period's search for whole steps: the nearest, then a dive, then branch and bound."""

from collections.abc import Generator

import numpy as np

from ...data.problem import Floats
from .trials import Ranges, Trial

_WHOLE = 1e-3  # of a step
# Shares of the period's size: a loss that is worth a dive, and one that cannot be told from none.
_NOTABLE, _NEGLIGIBLE = 1e-3, 1e-6
_LONGEST_DIVE = 20

Steps = Generator[Ranges, Trial, Trial]  # it asks for trials, and returns the last that counts


class PeriodSearch:
    """`wanted` is the next trial that it needs, or None at its end."""

    def __init__(self, continuous: Trial, size: float, near: Ranges, widest: Ranges) -> None:
        """It looks beyond `near` only if nothing there is feasible."""
        self._continuous, self._size = continuous, max(size, abs(continuous.cost))
        self._tried: dict[bytes, Trial] = {}
        self.whole: dict[bytes, Trial] = {}
        self._has_dived = False
        self._steps = self._search(near, widest)
        self.wanted: Ranges | None = next(self._steps)

    @property
    def best(self) -> Trial:
        return min(self.whole.values(), key=_rank)

    @property
    def is_good_enough(self) -> bool:
        if not self.whole or self.best.violation > 0:
            return False
        return self._has_dived or not self._is_notably_worse(self.best, self._continuous)

    def take(self, trial: Trial) -> None:
        try:
            self.wanted = self._steps.send(trial)
        except StopIteration:
            self.wanted = None

    def _search(self, near: Ranges, widest: Ranges) -> Generator[Ranges, Trial, None]:
        nearest = yield from self._try_rounded(self._continuous.position)
        if self._is_notably_worse(nearest, self._continuous):
            yield from self._dive(*near)
        self._has_dived = True
        yield from self._branch(near)
        if self.best.violation > 0:
            yield from self._branch(widest)

    def _try(self, low: Floats, high: Floats) -> Steps:
        key = (np.r_[low, high] + 0.0).tobytes()
        if key not in self._tried:
            trial = yield low, high
            self._tried[key] = trial._replace(position=np.clip(trial.position, low, high))
            if (low == high).all():
                self.whole[(low + 0.0).tobytes()] = self._tried[key]
        return self._tried[key]

    def _try_rounded(self, position: Floats) -> Steps:
        return self._try(np.rint(position), np.rint(position))

    def _dive(self, low: Floats, high: Floats) -> Steps:
        """Fix the positions nearest to a step, some at a time, and let the others make up."""
        last, most = self._continuous, len(low)
        for _ in range(_LONGEST_DIVE):
            nearest = np.rint(last.position)
            distance = abs(last.position - nearest)
            open_ones = np.argsort(distance)[np.count_nonzero(distance <= _WHOLE) :]
            if not len(open_ones):
                break
            count = min(most, (len(open_ones) + 1) // 2)
            chosen = np.isin(np.arange(len(low)), open_ones[:count])
            ranges = np.where(chosen, nearest, low), np.where(chosen, nearest, high)
            trial, most = (yield from self._try(*ranges)), 2 * count
            if self._is_notably_worse(trial, last):
                if count > 1:
                    most = count // 2
                    continue
                other = nearest + np.sign(last.position - nearest)
                turned = np.where(chosen, other, low), np.where(chosen, other, high)
                if _rank(second := (yield from self._try(*turned))) < _rank(trial):
                    trial, ranges = second, turned
            last, (low, high) = trial, ranges
            if not self._is_notably_worse(self.best, last) and self.best.violation == 0:
                return last
        return (yield from self._try_rounded(last.position))

    def _branch(self, whole_range: Ranges) -> Generator[Ranges, Trial, None]:
        """Depth first, and the nearer side first."""
        waiting = [(whole_range, self._continuous._replace(cost=-np.inf))]
        while waiting:
            (low, high), parent = waiting.pop()
            if self._is_beaten(parent) or self._is_beaten(
                trial := (yield from self._try(low, high))
            ):
                continue
            offset = trial.position - np.rint(trial.position)
            chosen = np.arange(len(low)) == abs(offset).argmax()
            if abs(offset).max() <= _WHOLE:
                rounded = yield from self._try_rounded(trial.position)
                if rounded.violation <= trial.violation or not offset.any():
                    continue
            sides = [
                ((np.where(chosen, np.ceil(trial.position), low), high), trial),
                ((low, np.where(chosen, np.floor(trial.position), high)), trial),
            ]
            waiting += sides if offset[chosen][0] > 0 else sides[::-1]

    def _is_beaten(self, bound: Trial) -> bool:
        best = self.best
        if bound.violation > 0 or best.violation > 0:
            return bound.violation >= best.violation * (1 - _NOTABLE)
        return bound.cost >= best.cost - _NEGLIGIBLE * self._size

    def _is_notably_worse(self, trial: Trial, other: Trial) -> bool:
        if trial.violation > other.violation * (1 + _NOTABLE):
            return True
        return trial.cost > other.cost + _NOTABLE * self._size


def _rank(trial: Trial) -> tuple[float, float]:
    return trial.violation, trial.cost
