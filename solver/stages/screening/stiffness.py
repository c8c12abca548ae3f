"""The quadratic term that keeps a round's step within what its linear rows can foresee."""

import numpy as np

from ...data.problem import Bools, Floats

_FIRST, _CURVATURE_SHARE = 1e-2, 0.03
_SOFTER, _STIFFER, _MOST_STIFFER = 0.2, 3.0, 30.0
_SET_POINT = 3000.0  # a voltage moves flows and voltages much more than a power does
_SWING, _DAMPING, _EASING, _MOST_DAMPING = 0.3, 5.0, 0.5, 1e3


class Stiffness:
    """A level for each period, times a factor for each of its controls, in scaled costs."""

    def __init__(self, periods: int, is_set_point: Bools, price: float) -> None:
        self._price, self._by_kind = price, np.where(is_set_point, _SET_POINT, 1.0)
        self._level, self._error = np.full(periods, _FIRST), np.full(periods, np.inf)
        self._damping = np.ones((periods, len(is_set_point)))
        self._move = np.zeros(self._damping.shape)

    @property
    def values(self) -> Floats:
        """(T, controls)."""
        return self._level[:, None] * self._damping * self._by_kind

    def cost(self, move: Floats) -> float:
        return self._price * float((self.values * move**2).sum())

    def adapt(self, move: Floats, error: Floats, harmless: float) -> None:
        """The level follows the curvature that the rows missed, and rises while that lingers.

        A control that swings back is damped by itself, so that it does not slow the others.
        """
        step = (self._damping * move**2) @ self._by_kind
        curvature = 2 * error / self._price / np.maximum(step, 1e-12)
        lingers = (error > 0.5 * self._error) & (error > harmless / len(error) / 2)
        least = self._level * np.where(lingers, _STIFFER, _SOFTER)
        self._level = np.clip(_CURVATURE_SHARE * curvature, least, _MOST_STIFFER * self._level)
        swings = move * self._move < -_SWING * self._move**2
        damping = self._damping * np.where(swings, _DAMPING, _EASING)
        self._damping, self._error, self._move = np.clip(damping, 1, _MOST_DAMPING), error, move
