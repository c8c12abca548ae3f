"""Tap changers, phase shifters and stepped shunts: whatever changes admittances by its position.

A position counts steps from the lowest, which is 0. A tap acts through its parts, each a branch or
a shunt at a bus. A part's admittances are exact at whole positions, and smooth between them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .arrays import Bools, Complexes, Floats, Ints
from .sparse import ByState

NO_BRANCH = -1


class TapPart(NamedTuple):
    owner: int  # among the taps
    branch: int  # NO_BRANCH for a shunt
    bus: int  # a shunt's
    # (positions, 4): a branch's yff, yft, ytf and ytt; or first what a shunt adds to its bus's own.
    admittance: Complexes


def _none(*shape: int, dtype: type = float) -> Callable[[], Any]:
    return lambda: np.zeros((0, *shape), dtype)


@dataclass(frozen=True)
class Taps:
    """The first arrays have one entry a tap, and those from `owner` on one for each part."""

    highest: Floats = field(default_factory=_none())
    start: Floats = field(default_factory=_none())  # the network's own position
    before: Floats = field(default_factory=_none())  # the first period; NaN for none
    price: Floats = field(default_factory=_none())  # of moving one step between two periods
    responds: Bools = field(default_factory=_none(dtype=bool))  # may move after an outage
    # About what a step changes, per unit: a ratio, an angle or an admittance.
    stride: Floats = field(default_factory=_none())
    owner: Ints = field(default_factory=_none(dtype=np.int64))
    branch: Ints = field(default_factory=_none(dtype=np.int64))
    bus: Ints = field(default_factory=_none(dtype=np.int64))
    # (parts, steps, powers, 4): cubics in the share of a step, highest power first. A branch's give
    # the admittances' logarithms, so that between steps it is still an ideal transformer's.
    curve: Complexes = field(default_factory=_none(1, 4, 4, dtype=complex))
    whole_steps: bool = True
    # (T, K, taps), where rounding has narrowed the ranges.
    low: ByState | None = None
    high: ByState | None = None

    @classmethod
    def of(cls, parts: Sequence[TapPart], **by_tap: Any) -> "Taps":
        """`by_tap` are the fields that the parts do not settle."""
        count = len(by_tap["start"])
        highest, stride = np.zeros((2, count))
        curve = np.zeros((len(parts), max(len(p.admittance) for p in parts) - 1, 4, 4), complex)
        for row, part in enumerate(parts):
            cubics, step = _fit(part)
            curve[row, : len(cubics)] = cubics
            highest[part.owner], stride[part.owner] = len(cubics), max(stride[part.owner], step)
        owner, branch, bus = np.array([part[:3] for part in parts], np.int64).T.copy()
        return cls(
            highest, stride=stride, owner=owner, branch=branch, bus=bus, curve=curve, **by_tap
        )

    def __len__(self) -> int:
        return len(self.highest)

    def bounds(self, period: Any, state: Any) -> tuple[Floats, Floats]:
        """(states, taps): the lowest and highest positions."""
        if self.low is None or self.high is None:
            shape = (len(period), len(self))
            return np.zeros(shape), np.broadcast_to(self.highest, shape)
        return self.low[period, state], self.high[period, state]

    def admittances(self, position: Floats) -> Complexes:
        """(states, parts, 4), from (states, taps)."""
        return self.with_derivatives(position)[0]

    def with_derivatives(self, position: Floats) -> tuple[Complexes, Complexes, Complexes]:
        """The admittances, and their first and second derivatives by the position."""
        highest, given = self.highest[self.owner], np.nan_to_num(position[:, self.owner])
        at = np.clip(given, 0, highest)
        step = np.minimum(np.floor(at), highest - 1)
        cubics = self.curve[np.arange(len(self.owner)), step.astype(np.int64)]
        (a, b, c, d), x = np.moveaxis(cubics, 2, 0), (at - step)[..., None]
        # An iterate may lie beyond the range, where the curves go straight on.
        beyond, is_branch = (given - at)[..., None], (self.branch != NO_BRANCH)[:, None]
        slope, bend = (3 * a * x + 2 * b) * x + c, (6 * a * x + 2 * b) * (beyond == 0)
        value = ((a * x + b) * x + c) * x + d + slope * beyond
        y = np.exp(value * is_branch)
        return np.where(is_branch, y, value), slope * y, (bend + is_branch * slope**2) * y

    def movement(self, position: Floats) -> Floats:
        """(T, taps): the steps moved into each period, from the base cases' positions."""
        return np.nan_to_num(abs(np.diff(position, axis=0, prepend=self.before[None])))


def _fit(part: TapPart) -> tuple[Complexes, float]:
    """A part's (steps, powers, 4) cubics, and the size of its mean step."""
    from scipy.interpolate import CubicSpline, PchipInterpolator

    y, position = part.admittance, np.arange(len(part.admittance))
    if part.branch == NO_BRANCH:  # a spline would overshoot between steps of unequal size
        real, imaginary = (PchipInterpolator(position, side).c for side in (y.real, y.imag))
        cubics, changing = real + 1j * imaginary, y[:, 0]
    else:
        logarithm = np.log(abs(y)) + 1j * np.unwrap(np.angle(y), axis=0)
        cubics, changing = CubicSpline(position, logarithm).c, logarithm[:, 1]
    return cubics.transpose(1, 0, 2), float(abs(np.diff(changing)).mean())
