"""Values as colours, and the key that says so."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from ..style import markup, theme

SHADES = 400
OUTLYING = 5  # times the range of the other values


@dataclass(frozen=True)
class Scale:
    """Values outside the range take the colour of its end. The key names them, from `extremes`."""

    stops: Sequence[str]
    low: float
    high: float
    unit: str
    limit: float | None = None  # where `stops` end, and the colours of an excess begin
    extremes: tuple[float, float] | None = None

    @classmethod
    def spanning(cls, values: ArrayLike, stops: Sequence[str], unit: str) -> "Scale":
        """Over all the values, unless a few outliers would flatten the rest."""
        finite = _finite(values)
        low, high = extremes = float(finite.min()), float(finite.max())
        inner = np.percentile(finite, [1, 99])
        if high - low > OUTLYING * np.ptp(inner) > 0:
            low, high = inner
        margin = max(0.0, 1e-3 * max(abs(high), 1.0) - (high - low)) / 2
        step = 10.0 ** -_digits(high - low + 2 * margin)
        ends = np.floor((low - margin) / step) * step, np.ceil((high + margin) / step) * step
        return cls(stops, float(ends[0]), float(ends[1]), unit, extremes=extremes)

    @classmethod
    def around(cls, centre: float, values: ArrayLike, unit: str, least: float) -> "Scale":
        reach = max(float(np.abs(_finite(np.asarray(values) - centre)).max()), least)
        step = 10.0 ** -_digits(2 * reach)
        reach = float(np.ceil(reach / step - 1e-3) * step)
        return cls(theme.DIVERGING, centre - reach, centre + reach, unit)

    @classmethod
    def of_loading(cls, percent: ArrayLike) -> "Scale":
        """The same colours up to 100 % in every plot, and other ones for an overload."""
        highest = float(_finite(percent).max())
        high = min(10 * np.ceil(highest / 10), 200) if highest > 100.5 else 100
        return cls(theme.HEAT, 0, float(high), "%", 100, (0, highest) if highest > 200 else None)

    @property
    def _stretches(self) -> list[tuple[Sequence[str], float, float]]:
        if self.limit is None or self.high <= self.limit:
            return [(self.stops, self.low, self.high)]
        return [(self.stops, self.low, self.limit), (theme.EXCESS, self.limit, self.high)]

    def colours(self, values: ArrayLike) -> list[str]:
        numbers, stretches = np.asarray(values, float), self._stretches
        places = np.concatenate([np.linspace(a, b, len(stops)) for stops, a, b in stretches])
        if len(stretches) > 1:  # a limit that is met to a solver's tolerance is no excess
            places[len(self.stops) - 1 : len(self.stops) + 1] *= (1.005, 1.0051)
        stops = [stop for stretch in stretches for stop in stretch[0]]
        channels = np.array([list(bytes.fromhex(stop[1:])) for stop in stops]).T
        mixed = np.array([np.interp(np.nan_to_num(numbers), places, c) for c in channels])
        return [
            "#" + bytes(rgb).hex() if known else theme.NEUTRAL
            for rgb, known in zip(mixed.T.astype(np.uint8), np.isfinite(numbers), strict=True)
        ]

    @property
    def palette(self) -> list[str]:
        """Evenly from `low` to `high`."""
        return self.colours(self.low + (np.arange(SHADES) + 0.5) / SHADES * (self.high - self.low))

    @property
    def key(self) -> Markup:
        digits, stretches = _digits(self.high - self.low), self._stretches
        least, most = self.extremes or (self.low, self.high)
        bar = Markup(
            '<i class="scale" style="width:{}px;background:linear-gradient(90deg,{})"></i>'
        )
        parts = ["≤ " * (least < self.low) + f"{self.low:,.{digits}f}"]
        for (stops, _, end), width in zip(stretches, (100, 36), strict=False):
            open_end = end == self.high and most > end
            parts += [bar.format(width, ",".join(stops)), "≥ " * open_end + f"{end:,.{digits}f}"]
        parts.append(f" {self.unit}")
        if least < self.low or most > self.high:
            parts.append(f" (in all {markup.figure_text(least)} to {markup.figure_text(most)})")
        return Markup('<div class="key"><span>{}</span></div>').format(markup.join(parts))


def _digits(width: float) -> int:
    return int(np.clip(1 - np.floor(np.log10(width)), 0, 6))


def _finite(values: ArrayLike) -> np.ndarray:
    numbers = np.asarray(values, float).ravel()
    return numbers[np.isfinite(numbers)] if np.isfinite(numbers).any() else np.zeros(1)
