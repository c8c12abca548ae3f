"""How a horizon is cut into rolling windows, and what is recorded of each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .options import Options
from .problem import Bools, Floats, Ints

SOLVED = ("optimal", "relaxed")
_MOST_NAMED = 5


class Span(NamedTuple):
    """A window keeps its periods from `first` up to `stop`, and looks ahead up to `sight`."""

    first: int
    stop: int
    sight: int

    @property
    def kept(self) -> int:
        return self.stop - self.first


def spans(periods: int, options: Options) -> list[Span]:
    length = options.window_periods or periods
    reach = length + options.lookahead_periods
    firsts = range(0, periods, length)
    return [Span(t, min(t + length, periods), min(t + reach, periods)) for t in firsts]


def periods_at_once(periods: int, options: Options) -> int:
    return min(periods, (options.window_periods or periods) + options.lookahead_periods)


@dataclass(frozen=True)
class WindowTable:
    """One entry a window, in order. Costs are those of the periods that it keeps."""

    first: Ints
    stop: Ints
    lookahead: Ints  # as it was solved, which is none if it had no solution with more
    status: NDArray[np.str_]
    generation_cost: Floats
    penalty_cost: Floats
    iterations: Ints
    seconds: Floats
    last_report: Ints  # `Progress.iteration` at its end

    @property
    def solved(self) -> Bools:
        return np.isin(self.status, SOLVED)

    @property
    def solved_periods(self) -> Bools:
        return np.repeat(self.solved, self.stop - self.first)


def unsolved_windows(table: WindowTable) -> str:
    """A sentence that names them, or nothing if there are none."""
    bad = np.flatnonzero(~table.solved)
    if not len(bad):
        return ""

    def named(n: int) -> str:
        first, last, status = table.first[n] + 1, table.stop[n], table.status[n]
        periods = f"periods {first}-{last}" if last > first else f"period {last}"
        return f"{n + 1} ({periods}, {status.replace('_', ' ')})"

    listed = ", ".join(map(named, bad[:_MOST_NAMED]))
    listed += f" and {len(bad) - _MOST_NAMED:,} more" * (len(bad) > _MOST_NAMED)
    rest = " The others are solved and audited." * (len(bad) < len(table.status))
    return (
        f"No solution was found in {len(bad):,} of {len(table.status):,} windows: "
        f"window{'s' * (len(bad) > 1)} {listed}.{rest}"
    )
