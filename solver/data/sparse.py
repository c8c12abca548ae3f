"""Arrays over contingencies and states that keep only what differs, and are indexed as if dense."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import Ints


class _WithoutCache:
    def __getstate__(self) -> dict[str, Any]:
        """Equal arrays pickle alike, whatever has been looked up in them."""
        return {name: part for name, part in vars(self).items() if not name.startswith("_")}


@dataclass(frozen=True)
class ByContingency(_WithoutCache):
    """A (K, elements) array, as the base case's row and each contingency's changes to it."""

    base: np.ndarray
    start: Ints  # (K + 1,) into the changes
    element: Ints
    value: np.ndarray

    @classmethod
    def of(cls, rows: Iterable[np.ndarray]) -> "ByContingency":
        """From dense rows, which are read one at a time."""
        if isinstance(rows, ByContingency):
            return rows
        elements, values, base = [], [], None
        for row in rows:
            base = row.copy() if base is None else base
            elements.append(np.flatnonzero(row != base))
            values.append(row[elements[-1]])
        assert base is not None
        start = np.cumsum([0, *map(len, elements)])
        return cls(base, start, np.concatenate(elements), np.concatenate(values))

    def __len__(self) -> int:
        return len(self.start) - 1

    @property
    def state(self) -> Ints:
        """The contingency of each change."""
        return np.repeat(np.arange(len(self)), np.diff(self.start))

    def __getitem__(self, key: Any) -> Any:
        """`[states]`, or `[states, elements]` as NumPy reads it."""
        state, element = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(state, slice) or isinstance(element, slice):
            return self._rows(np.arange(len(self))[state])[..., element]
        wanted = np.asarray(state) * len(self.base) + element
        keys, values = self._lookup
        place = np.searchsorted(keys[:-1], wanted)
        return np.where(keys[place] == wanted, values[place], self.base[element])[()]

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.array(self[:], dtype)

    def __iter__(self) -> Iterator[np.ndarray]:
        return (self[state] for state in range(len(self)))

    def _rows(self, state: Any) -> np.ndarray:
        flat = np.ravel(state)
        rows = np.tile(self.base, (len(flat), 1))
        counts = self.start[flat + 1] - self.start[flat]
        row = np.repeat(np.arange(len(flat)), counts)
        change = np.arange(len(row)) + (self.start[flat + 1] - np.cumsum(counts))[row]
        rows[row, self.element[change]] = self.value[change]
        return rows.reshape(*np.shape(state), len(self.base))

    @cached_property
    def _lookup(self) -> tuple[Ints, np.ndarray]:
        """The changes' sorted keys and their values, with one more that matches nothing."""
        keys = np.r_[self.state * len(self.base) + self.element, -1]
        return keys, np.r_[self.value, np.zeros(1, self.base.dtype)]


@dataclass(frozen=True)
class ByState(_WithoutCache):
    """A (T, K, elements) array that holds the rows of some states, sorted.

    Any other state reads as its period's base case if `follows_base`, and otherwise as zeros.
    """

    periods: int
    states: int
    period: Ints
    state: Ints
    values: NDArray[np.float64]  # (rows, elements)
    follows_base: bool = False

    @classmethod
    def of(cls, dense: "np.ndarray | ByState") -> "ByState":
        if isinstance(dense, ByState):
            return dense
        periods, states, width = dense.shape
        period, state = np.divmod(np.arange(periods * states), states)
        return cls(periods, states, period, state, dense.reshape(len(state), width))

    @classmethod
    def added(
        cls, shape: tuple[int, int], width: int, parts: list[tuple[Ints, Ints, np.ndarray]]
    ) -> "ByState":
        """The sum of parts that are each periods, states and their rows. Zero rows are dropped."""
        none = np.zeros(0, np.int64)
        period, state, rows = map(
            np.concatenate, zip((none, none, np.zeros((0, width))), *parts, strict=True)
        )
        key = period * shape[1] + state
        order = np.argsort(key, kind="stable")
        order = order[np.count_nonzero(rows, axis=1)[order] > 0]
        keys, first = np.unique(key[order], return_index=True)
        rows = rows[order] if len(keys) == len(order) else np.add.reduceat(rows[order], first)
        return cls(*shape, *np.divmod(keys, shape[1]), rows)

    @property
    def held(self) -> NDArray[np.bool_]:
        """(T, K): which states have a row of their own."""
        held = np.zeros((self.periods, self.states), bool)
        held[self.period, self.state] = True
        return held

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        """`[periods, states]`, or `[periods, states, elements]` as NumPy reads it."""
        period, state, element = (*key, slice(None))[:3]
        row = self._row[period, state]
        values = self.values if len(self.values) else np.zeros((1, self.values.shape[1]))
        if isinstance(element, slice) or isinstance(period, slice) or isinstance(state, slice):
            found = values[row][..., element]
        else:
            found = values[row, element]
        absent = np.reshape(row < 0, np.shape(row) + (1,) * (np.ndim(found) - np.ndim(row)))
        return np.where(absent, 0.0, found) if absent.any() else found

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.asarray(self[:, :], dtype)

    def sum_by_period(self) -> NDArray[np.float64]:
        """(T, elements), over the rows that are held."""
        total = np.zeros((self.periods, self.values.shape[1]))
        periods, first = np.unique(self.period, return_index=True)
        if len(first):
            total[periods] = np.add.reduceat(self.values, first)
        return total

    @cached_property
    def _row(self) -> NDArray[np.int32]:
        row = np.full((self.periods, self.states), -1, np.int32)
        row[self.period, self.state] = np.arange(len(self.state))
        return np.where(row < 0, row[:, :1], row) if self.follows_base else row
