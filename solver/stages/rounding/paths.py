"""With a price on movement, periods cannot choose alone: the cheapest path through their trials."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

import numpy as np

from ...data.problem import Floats
from ...data.taps import Taps
from .trials import Trial


def cheapest_path(
    choices: Sequence[Sequence[Trial]], before: Floats, price: Floats
) -> list[Floats]:
    """One of each period's least violating choices, by dynamic programming."""
    total, last, usable, came_from = np.zeros(1), before[None], [], []
    for trials in choices:
        least = min(trial.violation for trial in trials)
        usable.append([trial for trial in trials if trial.violation == least])
        position = np.array([trial.position[: len(price)] for trial in usable[-1]])
        reached = total + np.nan_to_num(abs(position[:, None] - last)) @ price
        came_from.append(reached.argmin(axis=1))
        cost = np.nan_to_num([trial.cost for trial in usable[-1]], posinf=0)
        total, last = reached.min(axis=1) + cost, position
    path, place = [], int(total.argmin())
    for trials, earlier in zip(usable[::-1], came_from[::-1], strict=True):
        path.append(trials[place].position)
        place = earlier[place]
    return path[::-1]


def holding_still(taps: Taps, base: Floats) -> Iterator[Floats]:
    """(T, taps) twice: where the priced taps stood before their last move, and after their next."""
    priced = taps.price > 0
    whole_before = np.clip(np.rint(taps.before), 0, taps.highest)
    for order, outside in (
        (1, np.where(np.isnan(taps.before), base[0], whole_before)),
        (-1, base[-1]),
    ):
        path = np.vstack([outside, base[::order]])
        moves = (np.diff(path, axis=0) != 0)[:, priced].any(axis=1)
        left = np.maximum.accumulate(np.where(moves, np.arange(len(base)), 0))
        yield np.where(priced, path[left][::order], base)


def one_step_away(taps: Taps, base: Floats) -> Iterator[Floats]:
    """(T, taps): with one tap a step up or down in every period, and then with two."""
    for count in (1, 2):
        for moved in combinations(range(len(taps)), count):
            for signs in product((1, -1), repeat=count):
                step = np.bincount(moved, signs, len(taps))
                yield np.clip(base + step, 0, taps.highest)
