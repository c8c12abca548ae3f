"""Capability curves and power-factor ranges, as lines that bound a unit's reactive power."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...network import Finding, Network
from ...solver.data.capability import Capability
from ...solver.data.problem import Bools, Floats
from ..profiles.schedule import Schedule
from .units import Overrides

_LIMITS = ["min_q_mvar", "max_q_mvar"]
_NEGLIGIBLE_MVAR = 1e-7

_Line = tuple[int, int, float, float]  # unit, side, slope and intercept


def units_with_room(
    network: Network, overrides: Overrides, settings: Mapping[str, Any]
) -> pd.DataFrame:
    """The network's units, with the reactive limits that a curve takes the place of widened."""
    units, curves = network.units, _curves(network, settings)
    ranged = [label for label, own in overrides.items() if "min_power_factor" in own]
    if curves.empty and not ranged:
        return units
    units = units.copy()
    for label, points in curves[curves["sets_limits"]].groupby(level=0):
        units.loc[label, _LIMITS] = points["min_q_mvar"].min(), points["max_q_mvar"].max()
    is_fixed = units["min_q_mvar"] == units["max_q_mvar"]
    units.loc[is_fixed & units.index.isin(ranged), _LIMITS] = -np.inf, np.inf
    return units


def read_capability(
    network: Network, units: pd.DataFrame, schedule: Schedule, settings: Mapping[str, Any]
) -> tuple[Capability, list[Finding]]:
    """In MW and MVAr."""
    lines, narrowed = list(_power_factor_lines(units, schedule)), []
    for label, points in _curves(network, settings).groupby(level=0, sort=False):
        unit = int(units.index.get_indexer([label])[0])
        reach = np.array([schedule.min_p_mw[:, unit].min(), schedule.max_p_mw[:, unit].max()])
        for side, column in zip((-1, 1), _LIMITS, strict=True):
            p_mw, q_mvar = points["p_mw"].to_numpy(), side * points[column].to_numpy()
            if points["sets_limits"].all():
                knots = np.unique(np.r_[p_mw.clip(*reach), reach[np.isfinite(reach)]])
                values = np.interp(knots, p_mw, q_mvar)
                if len(knots) == 1:
                    lines.append((unit, side, 0.0, side * values[0]))
                    continue
                p_mw, q_mvar = knots, values
            inner = _concave_within(p_mw, q_mvar)
            narrowed += [str(label)] * bool((q_mvar - inner).max() > _NEGLIGIBLE_MVAR)
            slope = np.diff(inner) / np.diff(p_mw)
            own = np.unique(side * np.c_[slope, inner[1:] - slope * p_mw[1:]].round(10), axis=0)
            lines += [(unit, side, a, b) for a, b in own if _cuts(schedule, unit, side, a, b)]
    stated = network.curves.index[network.curves.index.isin(units.index)].unique()
    told = {
        "Capability curves are not enforced without capability_curves = true": (
            [] if settings["capability_curves"] else list(stated)
        ),
        "A capability curve is not convex, so the largest convex one within it is used": narrowed,
    }
    findings = [
        Finding("warning", "capability", f"{text}: {list_some(list(dict.fromkeys(labels)))}.")
        for text, labels in told.items()
        if labels
    ]
    unit_of, side_of, slopes, intercepts = np.array(lines, float).reshape(-1, 4).T
    return Capability(
        unit_of.astype(np.int64), side_of.astype(np.int64), slopes, intercepts
    ), findings


def within_curves(
    schedule: Schedule, capability: Capability, on: Bools, labels: pd.Index
) -> tuple[Schedule, Capability]:
    """A level line comes down to a reactive limit, and so does any while active power is fixed."""
    if not len(capability):
        return schedule, capability
    level, sloping = (
        Capability(*(part[chosen] for part in vars(capability).values()))
        for chosen in (capability.slope == 0, capability.slope != 0)
    )
    fixed = schedule.min_p_mw == schedule.max_p_mw
    p_mw, stated = (
        np.where(fixed, schedule.min_p_mw, 0.0),
        (schedule.min_q_mvar, schedule.max_q_mvar),
    )
    narrowed = np.where(fixed, capability.narrowed(p_mw, *stated), level.narrowed(p_mw, *stated))
    low, high = np.where(on, narrowed, 0.0)
    for period, unit in np.argwhere(low > high + _NEGLIGIBLE_MVAR)[:1]:
        raise InputError(
            f"In period {period + 1}, the capability of {labels[unit]} allows no reactive power "
            "within min_q_mvar and max_q_mvar."
        )
    return replace(schedule, min_q_mvar=np.minimum(low, high), max_q_mvar=high), sloping


def _curves(network: Network, settings: Mapping[str, Any]) -> pd.DataFrame:
    used = network.curves.index.isin(network.units.index) & settings["capability_curves"]
    return network.curves[used]


def _power_factor_lines(units: pd.DataFrame, schedule: Schedule) -> Iterator[_Line]:
    for unit in np.flatnonzero(units["min_power_factor"].notna()).tolist():
        takes, gives = (
            (schedule.min_p_mw[:, unit] < 0).any(),
            (schedule.max_p_mw[:, unit] > 0).any(),
        )
        if takes and gives:
            raise InputError(
                f"{units.index[unit]} both takes and gives active power, so min_power_factor "
                "would not be a convex limit. Give it min_q_mvar and max_q_mvar."
            )
        ratio = np.tan(np.arccos(units["min_power_factor"].iloc[unit])) * (-1 if takes else 1)
        yield from ((unit, side, side * ratio, 0.0) for side in (-1, 1))


def _concave_within(p_mw: Floats, q_mvar: Floats) -> Floats:
    """The values of the concave curve with the largest area that is nowhere above this one."""
    width = np.diff(p_mw)
    bend = np.diff(np.diff(np.eye(len(p_mw)), axis=0) / width[:, None], axis=0)
    if (bend @ q_mvar <= _NEGLIGIBLE_MVAR).all():
        return q_mvar
    from scipy.optimize import linprog

    area, bounds = np.r_[width, 0] + np.r_[0, width], [(min(q_mvar), q) for q in q_mvar]
    return np.asarray(linprog(-area, bend, np.zeros(len(bend)), bounds=bounds).x)


def _cuts(schedule: Schedule, unit: int, side: int, slope: float, intercept: float) -> bool:
    """Whether a line is ever inside the unit's own limits."""
    p_mw = (schedule.min_p_mw if side * slope > 0 else schedule.max_p_mw)[:, unit]
    limit = (schedule.max_q_mvar if side > 0 else schedule.min_q_mvar)[:, unit]
    tightest = intercept + (slope * p_mw if slope else 0.0)
    return bool((side * tightest < side * limit - _NEGLIGIBLE_MVAR).any())
