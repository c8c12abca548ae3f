"""Each period's fixed powers and unit limits, from load factors and profiles."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...network import Finding
from ...solver.data.problem import Bools, Floats
from ..context import Context
from .model import IN_SERVICE
from .series import Series, Targets
from .window import Window

_LARGEST_LIKELY_FACTOR = 10
_PERIODS_AT_ONCE = 2048  # which bounds the temporaries of a year


@dataclass(frozen=True)
class Schedule:
    """(T, injections) in each one's own sign, and (T, units) in the generator sign."""

    injection_p_mw: Floats
    injection_q_mvar: Floats
    min_p_mw: Floats
    max_p_mw: Floats
    min_q_mvar: Floats
    max_q_mvar: Floats
    peak_mw: Floats  # (units,), the largest power of a unit's whole profile; NaN without one
    findings: tuple[Finding, ...]

    @property
    def moves(self) -> Bools:
        """(units,): its active power can be chosen in some period."""
        return np.asarray((self.max_p_mw > self.min_p_mw).any(axis=0))

    @property
    def max_p_mw_step(self) -> Floats:
        """(units,): the largest change of the upper limit from one period to the next."""
        available = np.where(np.isfinite(self.max_p_mw), self.max_p_mw, 0)
        return abs(np.diff(available, axis=0)).max(axis=0, initial=0)


def build_schedule(
    context: Context,
    units: pd.DataFrame,
    load_factors: tuple[float, ...] | None,
    targets: Targets,
    window: Window,
) -> Schedule:
    if load_factors is not None and targets.system_factor is not None:
        message = "The profiles have a system load factor, so leave out load_factors."
        raise InputError(message, setting="load_factors")
    factor = np.ones(window.count) if targets.system_factor is None else targets.system_factor
    if load_factors is not None:
        factor = np.array(load_factors[window.rows])
    injections = context.network.injections
    scale = np.where(injections["is_load"], context.settings["load_scale"], 1.0)
    p_mw, q_mvar = powers = np.empty((2, window.count, len(injections)))
    for first in range(0, window.count, _PERIODS_AT_ONCE):
        periods = slice(first, first + _PERIODS_AT_ONCE)
        powers[:, periods] = scale * np.array(_fixed_powers(injections, targets, factor, periods))
    limits = _UnitLimits(units, window.count, context.network.conventions.zero_limits_mean_idle)
    limits.follow(targets)
    findings = (*targets.findings, *limits.findings, *_large_factors(factor, targets, context))
    return Schedule(p_mw, q_mvar, *limits.as_generation(), limits.peak, findings)


def _large_factors(system: Floats, targets: Targets, context: Context) -> list[Finding]:
    """By what reaches the loads, since `load_scale` may bring a large total down to size."""
    scale, is_load = context.settings["load_scale"], context.network.injections["is_load"]
    factors = [system * scale]
    if series := targets.injections.get("factor"):
        factors.append(series.values * np.where(is_load.to_numpy()[series.rows], scale, 1.0))
    if series := targets.units.get("factor"):
        factors.append(series.values)
    largest = max(values.max() for values in factors)
    message = (
        f"A profile multiplies the power by {largest:g}. Divide a percentage by 100, and "
        "map a larger system's load to 'shape' in profile_columns."
    )
    return [Finding("warning", "profiles", message)] * bool(largest > _LARGEST_LIKELY_FACTOR)


def _fixed_powers(
    injections: pd.DataFrame, targets: Targets, factor: Floats, periods: slice
) -> tuple[Floats, Floats]:
    """The system factor moves only the loads that have no active-power profile of their own."""
    nominal_p, nominal_q = injections["p_mw"].to_numpy(), injections["q_mvar"].to_numpy()
    q_factor = factor if targets.system_q_factor is None else targets.system_q_factor
    is_load = injections["is_load"].to_numpy()
    share, q_share = (np.where(is_load, one[periods, None], 1.0) for one in (factor, q_factor))
    own = {name: s._replace(values=s.values[periods]) for name, s in targets.injections.items()}
    if series := own.get("factor"):
        share[:, series.rows] = q_share[:, series.rows] = series.values
    p_mw, q_mvar = share * nominal_p, q_share * nominal_q
    if series := own.get("p_mw"):
        p_mw[:, series.rows] = series.values
        rows, nominal = series.rows, nominal_p[series.rows]
        ratio = np.divide(series.values, nominal, out=q_share[:, rows], where=nominal != 0)
        q_mvar[:, rows] = ratio * nominal_q[rows]
    if series := own.get("q_mvar"):
        q_mvar[:, series.rows] = series.values
    if series := own.get(IN_SERVICE):
        for power in (p_mw, q_mvar):
            power[:, series.rows] *= series.values > 0
    return p_mw, q_mvar


class _UnitLimits:
    """Limits by period in each element's own sign, in which profiles are given."""

    def __init__(self, units: pd.DataFrame, periods: int, zero_is_idle: bool) -> None:
        self._units, self._sign = units, units["sign"].to_numpy()
        names = ("min_p_mw", "max_p_mw", "min_q_mvar", "max_q_mvar")
        stated = self._switch_sign(*(units[name].to_numpy() for name in names))
        self._min, self._max = stated[:2]
        self._low, self._high, self._low_q, self._high_q = (
            np.tile(a, (periods, 1)) for a in stated
        )
        # MATPOWER has no `controllable`, and lists a wind farm at a calm moment with PMAX 0.
        self._fixed = (self._min == self._max) & ((self._max != 0) | (not zero_is_idle))
        self.peak = np.full(len(units), np.nan)
        self.findings: list[Finding] = []

    def as_generation(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self._switch_sign(self._low, self._high, self._low_q, self._high_q)

    def follow(self, targets: Targets) -> None:
        if series := targets.units.get("factor"):
            self._scale(series)
        if series := targets.units.get("p_mw"):
            self._make_available(series, self._fixed | (self._units["table"] == "storage"))
        if series := targets.units.get("max_p_mw"):
            self._make_available(series, self._fixed)
        if series := targets.units.get("min_p_mw"):
            self._low[:, series.rows] = series.values
        if series := targets.units.get("q_mvar"):
            self._low_q[:, series.rows] = self._high_q[:, series.rows] = series.values
        for period, unit in np.argwhere(self._low > self._high)[:1]:
            raise InputError(
                f"In period {period + 1}, min_p_mw of {self._units.index[unit]} is above its "
                f"maximum of {self._high[period, unit]:g} MW."
            )

    def _scale(self, series: Series) -> None:
        rows = series.rows
        set_point = (self._units["p_mw"].to_numpy() * self._sign)[rows]
        full = np.where(np.isfinite(self._max[rows]), self._max[rows], set_point)
        scaled = Series(rows, series.values * full, series.peak * abs(full))
        backward = rows[(self._min[rows] < 0) & np.isfinite(self._min[rows])]
        self._low[:, backward] *= series.values[:, np.isin(rows, backward)]
        self._make_available(scaled, self._fixed)

    def _make_available(self, series: Series, pinned: "np.ndarray | pd.Series") -> None:
        """The profile replaces the network's maximum, but not one that the study sets."""
        rows, pins = series.rows, np.asarray(pinned)[series.rows]
        cap = np.where(self._units["capped"].to_numpy()[rows], self._max[rows], np.inf)
        self._high[:, rows] = high = np.minimum(series.values, cap)
        self._low[:, rows] = np.where(pins, high, np.minimum(self._low[:, rows], high))
        self.peak[rows] = np.minimum(series.peak, abs(cap))
        above = ~pins & (high.max(axis=0) > self._max[rows] + 1e-6 * abs(self._max[rows]))
        if above.any():
            names = list_some(self._units.index[rows[above]].tolist())
            message = f"The profile exceeds the network's max_p_mw, and replaces it: {names}."
            self.findings.append(Finding("warning", "profiles", message))

    def _switch_sign(
        self, low: Floats, high: Floats, low_q: Floats, high_q: Floats
    ) -> tuple[Floats, Floats, Floats, Floats]:
        def pick(same: Floats, opposite: Floats) -> Floats:
            return np.where(self._sign > 0, same, 0.0 - opposite)

        return pick(low, high), pick(high, low), pick(low_q, high_q), pick(high_q, low_q)
