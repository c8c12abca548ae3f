"""The slacks that follow a program's variables in its vector `w`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..data.problem import Bools, Floats, Ints
from ..kernels.lanes import WIDTH, padded
from ..kernels.products import Triplets

LOWER, UPPER, CURVATURE, SLOPE, EXACT_PENALTY = range(5)


@dataclass(frozen=True)
class Layer:
    """A slack for each of a run of rows. Those that are not wanted are fixed at zero."""

    rows: slice
    entries: slice


@dataclass(frozen=True)
class SharedSlacks:
    """Slacks that ease two rows at once: the first by their sum, the second by `ratio` times it."""

    first: Ints
    second: Ints
    ratio: Floats
    entries: Ints  # (blocks, pairs)

    @property
    def terms(self) -> Triplets:
        """Their part in the rows' residuals."""
        blocks, entries = len(self.entries), self.entries.ravel()
        rows = np.r_[np.tile(self.first, blocks), np.tile(self.second, blocks)]
        values = np.r_[np.ones(len(entries)), np.tile(self.ratio, blocks)]
        return Triplets(rows, np.r_[entries, entries], -values)


class Slacks:
    """Collects the columns of `w`: bounds, curvature, slope, and the slope's exact penalty."""

    def __init__(self, variables: Floats, row_active: Bools) -> None:
        self._columns, self._row_active = [variables], row_active
        self.layers: list[Layer] = []
        self.shared: list[SharedSlacks] = []

    def columns(self) -> Floats:
        """Most slacks have no cost, and zeros that are never written take no memory."""
        joined, start = np.zeros((5, sum(part.shape[1] for part in self._columns))), 0
        for part in self._columns:
            np.copyto(joined[:, start : start + part.shape[1]], part, where=part != 0)
            start += part.shape[1]
        return joined

    def variable_bounds(self, position: Ints) -> Floats:
        return self._columns[0][:2, position]

    def add_layer(self, rows: slice, columns: Floats) -> Layer:
        start = self._append(columns)
        self.layers.append(Layer(rows, slice(start, start + columns.shape[1])))
        return self.layers[-1]

    def add(
        self, rows: Ints, lower: ArrayLike, upper: ArrayLike, *,
        curvature: ArrayLike = 0.0, slope: ArrayLike = 0.0, exact: bool = False,
    ) -> Ints:  # fmt: skip
        """A slack for each of the rows that is active. Returns where each row's lies in `w`."""
        if not len(rows):
            return rows
        span = slice(int(rows.min()) // WIDTH * WIDTH, padded(int(rows.max()) + 1))
        columns = np.zeros((5, span.stop - span.start))
        for line, values in enumerate((lower, upper, curvature, slope, np.multiply(slope, exact))):
            columns[line, rows - span.start] = np.where(self._row_active[rows], values, 0.0)
        return self.add_layer(span, columns).entries.start + rows - span.start

    def add_shared(
        self, first: Ints, second: Ints, ratio: Floats, width: Floats, price: Floats
    ) -> Ints:
        """`width` and `price` are (blocks, pairs), and so are the places that are returned."""
        columns = np.zeros((5, padded(width.size)))
        columns[UPPER, : width.size] = width.ravel()
        columns[SLOPE:, : width.size] = price.ravel()
        entries = self._append(columns) + np.arange(width.size).reshape(width.shape)
        if width.size:
            self.shared.append(SharedSlacks(first, second, ratio, entries))
        return entries

    def _append(self, columns: Floats) -> int:
        self._columns.append(columns)
        return sum(part.shape[1] for part in self._columns[:-1])
