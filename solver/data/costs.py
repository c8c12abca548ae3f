"""What the units' power costs: the cost of one period in currency, with `period_hours` in it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .arrays import Bools, Floats, Ints, no_floats, no_ints


@dataclass(frozen=True)
class CostSeries:
    """The terms of U units and S segments whose costs change from period to period."""

    unit: Ints = field(default_factory=no_ints)
    quadratic: Floats = field(default_factory=no_floats)  # (T, 2, U)
    linear: Floats = field(default_factory=no_floats)
    constant: Floats = field(default_factory=no_floats)  # (T, U)
    segment: Ints = field(default_factory=no_ints)
    segment_slope: Floats = field(default_factory=no_floats)  # (T, S)
    segment_intercept: Floats = field(default_factory=no_floats)


class CostTerms(NamedTuple):
    """Those of `Costs`, with the periods as a first axis."""

    quadratic: Floats
    linear: Floats
    constant: Floats
    segment_slope: Floats
    segment_intercept: Floats


@dataclass(frozen=True)
class Costs:
    """Polynomial terms are (2, G): active power, then reactive.

    A piecewise-linear cost is the largest of its segments' `slope * power + intercept`, and adds to
    the unit's polynomial. A term that `series` replaces holds its typical size here, for scaling.
    """

    quadratic: Floats
    linear: Floats
    constant: Floats  # (G,)
    segment_unit: Ints = field(default_factory=no_ints)
    segment_reactive: Ints = field(default_factory=no_ints)  # 0 prices p, 1 prices q
    segment_slope: Floats = field(default_factory=no_floats)
    segment_intercept: Floats = field(default_factory=no_floats)
    series: CostSeries = field(default_factory=CostSeries)

    def terms(self, period: Ints, on: Bools) -> CostTerms:
        """A unit that is not `on`, (periods, G), costs nothing at zero power."""

        def term(name: str) -> Floats:
            steady = getattr(self, name)
            values = np.broadcast_to(steady, (len(period), *steady.shape))
            varying = self.series.segment if name.startswith("segment") else self.series.unit
            if len(varying):
                values = values.copy()
                values[..., varying] = getattr(self.series, name)[period]
            return values

        found = CostTerms._make(map(term, CostTerms._fields))
        return found._replace(
            constant=found.constant * on,
            segment_intercept=found.segment_intercept * on[:, self.segment_unit],
        )
