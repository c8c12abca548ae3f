"""The coordinator's Newton system: dense within a period, and banded along the ramps."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from ...data.problem import Floats, Ints
from .consensus import Agreement
from .projection import Projection

_LEAST_PIVOT = 1e-7
_FIRST_SHIFT, _SHIFT_GROWTH, _MOST_SHIFTS = 1e-3, 4.0, 200


@dataclass(frozen=True)
class PeriodTerms:
    """Some blocks' sums, for each period from their first to their last."""

    periods: slice
    curvature: Floats  # upper triangles
    force: Floats


def sum_by_period(period: Ints, curvature: Floats, force: Floats) -> PeriodTerms:
    """From each block's period, in ascending order, its (U, U) curvature and its force."""
    periods = np.arange(period[0], period[-1] + 1)
    member = (periods[:, None] == period).astype(float)
    triangles = curvature[:, *np.triu_indices(force.shape[1])]
    return PeriodTerms(slice(periods[0], periods[-1] + 1), member @ triangles, member @ force)


class ScheduleSystem:
    """Its large arrays are kept between solves, since this is the iteration's serial part."""

    def __init__(self, projection: Projection, units: int) -> None:
        self._projection, self._units = projection, units
        periods, width = projection.free.shape
        row, column = np.triu_indices(units)
        # Entry (i, i + d) lies at band[i, d]. The curvature's spare last column holds the zeros.
        self._source = np.full((width, width + 1), len(row))
        self._source[row, column - row] = np.arange(len(row))
        self._curvature = np.zeros((periods, len(row) + 1))
        self._band = np.zeros((periods, width, width + 1))

    def step(self, agreement: Agreement, parts: Iterable[PeriodTerms]) -> Floats:
        """(T, U): the move of the schedule. A period that is not convex is damped further."""
        free, units = self._projection.free, slice(self._units)
        side, scale, shift = np.zeros(free.shape), np.ones(free.shape), np.zeros((len(free), 1))
        scale[:, units] = agreement.weight
        self._curvature.fill(0)
        for part in parts:
            self._curvature[part.periods, :-1] += part.curvature
            side[part.periods, units] += part.force
        for _ in range(_MOST_SHIFTS):
            band = self._assemble(agreement, np.where(free, _LEAST_PIVOT, 1.0) + shift * scale)
            _, step, failed = lapack.dpbsv(band.T, side.ravel(), lower=1, overwrite_ab=1)
            if not failed:
                return step.reshape(free.shape)[:, units]
            period = (failed - 1) // free.shape[1]
            shift[period] = np.maximum(_FIRST_SHIFT, _SHIFT_GROWTH * shift[period])
        return np.zeros(agreement.weight.shape)

    def _assemble(self, agreement: Agreement, diagonal: Floats) -> Floats:
        np.take(self._curvature, self._source, axis=1, out=self._band, mode="clip")
        self._band[:, :, 0] += diagonal
        band = self._band.reshape(diagonal.size, diagonal.shape[1] + 1)
        row, column, value = self._projection.stiffness(agreement.schedule)
        band[row, column - row] += value
        return band
