"""A result that was solved in rolling windows: its table of them, and what a bad one changes."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..solver.data.problem import Bools, Ints
from ..solver.data.solution import PRICES_BY_STATE, Prices
from ..solver.data.sparse import ByState
from ..solver.data.windows import WindowTable


def window_table(windows: WindowTable | None, times: pd.DatetimeIndex | None) -> pd.DataFrame:
    if windows is None:
        whole, real = np.zeros(0, np.int64), np.zeros(0)
        windows = WindowTable(whole, whole, whole, np.zeros(0, str), real, real, whole, real, whole)
    columns: dict[str, Any] = {
        "window": np.arange(1, len(windows.first) + 1),
        "first_period": windows.first + 1,
        "last_period": windows.stop,
    }
    if times is not None:
        columns["start"] = times[windows.first]
    columns |= {"status": windows.status.astype(object), "lookahead_periods": windows.lookahead}
    figures = ("generation_cost", "penalty_cost", "iterations", "seconds")
    return pd.DataFrame(columns | {name: getattr(windows, name) for name in figures})


def prices_in(prices: Prices, periods: Bools) -> Prices:
    """With those of the other periods at zero."""
    if periods.all():
        return prices

    def rows(part: ByState, kept: Ints) -> ByState:
        return replace(
            part, period=part.period[kept], state=part.state[kept], values=part.values[kept]
        )

    parts = {name: getattr(prices, name) for name in PRICES_BY_STATE}
    kept = {name: rows(part, np.flatnonzero(periods[part.period])) for name, part in parts.items()}
    return replace(prices, **kept, ramp=np.where(periods[:, None], prices.ramp, 0.0))
