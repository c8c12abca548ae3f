"""The x axis of every plot over periods. It counts periods, and shows their times if they have any.

The browser places and words the ticks, so that they follow a zoom, in a report too.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from bokeh.models import CustomJSHover, CustomJSTicker, CustomJSTickFormatter, HoverTool

from ..style import theme
from .figure import Hook, framed, grouped_digits, tools, whole_ticks

PERIOD = "Period"  # a hover tip's row with this title gets the time as well
DAY = 86_400


@dataclass(frozen=True)
class Clock:
    """When each period starts, in a size that does not grow with their number."""

    title: str = PERIOD
    count: int = 0
    step: int = 0  # seconds
    # The first period and its wall-clock time in seconds, and again after each clock change.
    stretches: tuple[tuple[int, int], ...] = ()
    dated: bool = False

    @classmethod
    def of(cls, periods: pd.DataFrame, hours: float) -> "Clock":
        """From a study's `periods`, where times of day with no date are in the labels alone."""
        dated, labels = bool(periods["time"].notna().all()), periods["label"]
        if dated:
            times = periods["time"].to_numpy("datetime64[s]")
        elif ":" in labels.iloc[0]:
            times = ("1970-01-01T" + labels).to_numpy(str).astype("datetime64[s]")
        else:
            return cls()
        seconds, step = times.astype(np.int64), max(round(hours * 3600), 1)
        starts = [0, *(np.flatnonzero(np.diff(seconds) != step) + 1)]
        stretches = tuple((int(start) + 1, int(seconds[start])) for start in starts)
        title = "Time"
        if dated:
            first, last = periods["time"].iloc[[0, -1]]
            day = f"{first:%a} {first.day} {first:%b %Y}"
            title = f"Time {'on' if first.date() == last.date() else 'from'} {day}"
        return cls(title, len(seconds), step, stretches, dated)

    @property
    def for_browser(self) -> dict[str, Any]:
        first, start = self.stretches[-1]
        end = start + (self.count - first) * self.step
        return {
            "count": self.count,
            "step": self.step,
            "stretches": self.stretches,
            "dated": self.dated,
            "days": self.dated and end // DAY != self.stretches[0][1] // DAY,
            "seconds": bool(self.step % 60 or start % 60),
        }


def over_periods(layers: Sequence[Any], y: str, clock: Clock, *hooks: Hook) -> Any:
    def hook(plot: Any, _element: Any) -> None:
        if plot.handles.get("clock") != clock:  # a plot on the page outlives its study
            plot.handles["clock"] = clock
            _show(clock, plot.state)

    return framed(layers, clock.title, y, *hooks, hook)


def _show(clock: Clock, figure: Any) -> None:
    if clock.stretches:
        args = {"clock": clock.for_browser}
        width = "[...cb_data.range.linked_plots][0]?.frame.bbox.width ?? 0"
        places = _script(f"tickPeriods(cb_data.start, cb_data.end, {width})")
        ticker: Any = CustomJSTicker(args=args, major_code=places)
        labels = CustomJSTickFormatter(
            args=args, code=_script("tickLabel(tick, ticks[index - 1], ticks)")
        )
        tip = CustomJSHover(args=args, code=_script("hoverText(value)"))
    else:
        ticker, labels = whole_ticks(), grouped_digits()
        tip = CustomJSHover(code="return String(Math.round(value))")
    figure.xaxis[0].update(ticker=ticker, formatter=labels)
    for hover in tools(figure, HoverTool):
        if field := dict(hover.tooltips).get(PERIOD):
            hover.formatters = {**hover.formatters, field.rpartition("{")[0]: tip}


def _script(expression: str) -> str:
    return f"{theme.asset('clock.js')}\nreturn {expression}"
