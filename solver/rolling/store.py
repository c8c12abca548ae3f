"""Where finished windows wait. These classes use memory; a run's use its folder."""

from collections.abc import Iterator

import numpy as np

from ..data.solution import Solution


class Pile:
    """One array of the joined solution, which grows along its first axis."""

    def __init__(self) -> None:
        self._pieces: list[np.ndarray] = []

    def add(self, rows: np.ndarray) -> None:
        self._pieces.append(rows)

    def whole(self) -> np.ndarray:
        return np.concatenate(self._pieces)


class WindowStore:
    """Used on the first rank only."""

    def __init__(self) -> None:
        self._parts: list[Solution] = []

    def keep(self, number: int, part: Solution) -> None:
        self._parts[number:] = [part]

    def kept(self) -> Iterator[Solution]:
        """In order from the first window, as far as they are whole."""
        return iter(self._parts)

    def new_pile(self) -> Pile:
        return Pile()
