"""What each unit asks for its power: its own cost, prices by period, or a change from a plan."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...network import Finding, Network
from ...solver.data.costs import Costs, CostSeries
from ...solver.data.problem import Bools, Floats, Ints, Response
from ..profiles.model import COST_TERMS, PLAN_TERMS
from ..profiles.series import Series
from .initial import set_point_dispatch
from .units import Overrides

_SIGNED = ("cp1", "cq1", "planned_p_mw")


@dataclass(frozen=True)
class Plan:
    """The units that are redispatched. The rest is (T, those), and up is more into the grid."""

    unit: Ints
    p_mw: Floats
    up_price: Floats
    down_price: Floats


@dataclass(frozen=True)
class UnitOffers:
    """Per hour and MW, in the generator sign convention."""

    steady: pd.DataFrame  # every unit's COST_TERMS
    segments: pd.DataFrame  # those of the network's that still count
    varying: Ints  # units with a price by period
    terms: Floats  # (COST_TERMS, T, those)
    plan: Plan
    findings: tuple[Finding, ...]

    def costs(self, base_mva: float, hours: float) -> Costs:
        """A redispatch is a piecewise cost, whose two segments meet at the plan."""

        def polynomials(terms: Floats) -> tuple[Floats, Floats, Floats]:
            cp0, cp1, cp2, cq1, cq2 = hours * terms
            return base_mva**2 * np.stack([cp2, cq2], -2), base_mva * np.stack([cp1, cq1], -2), cp0

        segments, plan = self.segments, self.plan
        typical = self.steady.to_numpy(float, copy=True).T
        typical[:, self.varying] = abs(self.terms).mean(axis=1)
        slope = hours * np.hstack([-plan.down_price, plan.up_price])
        lines = base_mva * slope, -slope * np.tile(plan.p_mw, 2)
        added = np.arange(slope.shape[1])
        return Costs(
            *polynomials(typical),
            segment_unit=np.r_[segments["unit"].to_numpy(np.int64), plan.unit, plan.unit],
            segment_reactive=np.r_[segments["reactive"].to_numpy(np.int64), 0 * added],
            segment_slope=np.r_[segments["slope"] * base_mva * hours, abs(lines[0]).mean(axis=0)],
            segment_intercept=np.r_[segments["intercept"] * hours, 0.0 * added],
            series=CostSeries(
                self.varying, *polynomials(self.terms), len(segments) + added, *lines
            ),
        )


def read_offers(
    network: Network, units: pd.DataFrame, overrides: Overrides,
    profiled: Mapping[str, Series], periods: int,
) -> UnitOffers:  # fmt: skip
    """`profiled` has series by quantity, in each element's own sign convention."""
    values = _ByPeriod(units, profiled, periods)

    def is_given(*names: str) -> Bools:
        stated = [label for label, own in overrides.items() if own.keys() & set(names)]
        return units.index.isin(stated) | values.has_series(*names)

    segments, unit = network.segments, network.segments["unit"].to_numpy()
    replaced = is_given("cq1", "cq2")[unit], is_given("cp1", "cp2")[unit]
    segments = segments[~np.where(segments["reactive"], *replaced)]
    planned = is_given(*PLAN_TERMS)
    plan, findings = _plan(network, units, values, np.flatnonzero(planned), segments)

    steady, varying = units[list(COST_TERMS)].copy(), np.flatnonzero(values.has_series(*COST_TERMS))
    terms = np.array([values.of(name, varying) for name in COST_TERMS])
    steady.iloc[plan.unit, :3] = terms[:3, :, planned[varying]] = 0.0
    segments = segments[segments["reactive"].to_numpy() | ~planned[segments["unit"].to_numpy()]]
    if planned.any():
        moves = (units["max_p_mw"] > units["min_p_mw"]) & (units["response"] != Response.HELD)
        text = (
            "These have no plan, so they are dispatched at their whole cost beside the redispatch"
        )
        findings += _about("warning", text, units.index[moves & ~planned])
    return UnitOffers(steady, segments, varying, terms, plan, tuple(findings))


class _ByPeriod:
    """A quantity's profile where a unit has one, and otherwise the unit's own value."""

    def __init__(self, units: pd.DataFrame, profiled: Mapping[str, Series], periods: int) -> None:
        self._units, self._profiled, self._periods = units, profiled, periods

    def has_series(self, *names: str) -> Bools:
        has = np.zeros(len(self._units), bool)
        for name in self._profiled.keys() & set(names):
            has[self._profiled[name].rows] = True
        return has

    def of(self, name: str, rows: Ints) -> Floats:
        """(T, rows), for sorted rows among which are all that have this profile."""
        values = np.tile(self._units[name].to_numpy(float)[rows], (self._periods, 1))
        if series := self._profiled.get(name):
            wanted = np.isin(series.rows, rows)
            sign = self._units["sign"].to_numpy()[series.rows] if name in _SIGNED else 1
            values[:, np.searchsorted(rows, series.rows[wanted])] = (sign * series.values)[
                :, wanted
            ]
        return values


def _plan(
    network: Network, units: pd.DataFrame, values: _ByPeriod, rows: Ints, segments: pd.DataFrame
) -> tuple[Plan, list[Finding]]:
    p_mw, up, down = (values.of(name, rows) for name in PLAN_TERMS)
    labels = units.index[rows]
    assumed = {
        "With no planned_p_mw, the plan is the network's set point": p_mw,
        "With no up_price, more power costs the unit's marginal cost at its plan": up,
        "With no down_price, less power costs nothing": down,
    }
    findings = [
        f for text, v in assumed.items() for f in _about("info", text, labels[np.isnan(v[0])])
    ]
    if np.isnan(p_mw).any():
        p_mw = np.where(np.isnan(p_mw), set_point_dispatch(network).to_numpy()[rows], p_mw)
    for label in labels[np.isnan(p_mw).any(axis=0)][:1]:
        raise InputError(f"{label} needs a planned_p_mw: the power flow fails at the set points.")
    marginal = values.of("cp1", rows) + 2 * values.of("cp2", rows) * p_mw
    for unit, own in segments[~segments["reactive"]].groupby("unit"):
        for place in np.flatnonzero(rows == unit):
            slope, intercept = own.sort_values("slope", ascending=False)[
                ["slope", "intercept"]
            ].T.values
            marginal[:, place] += slope[(p_mw[:, [place]] * slope + intercept).argmax(axis=1)]
    up, down = np.where(np.isnan(up), np.maximum(marginal, 0), up), np.nan_to_num(down)
    for period, place in np.argwhere(up + down < 0)[:1]:
        raise InputError(
            f"In period {period + 1}, up_price and down_price of {labels[place]} add up to "
            f"{(up + down)[period, place]:g}. Going down may not earn more than going up costs."
        )
    return Plan(rows, p_mw, up, down), findings


def _about(level: str, text: str, labels: pd.Index) -> list[Finding]:
    message = f"{text}: {list_some(list(labels))}."
    return [Finding(level, "redispatch", message)] * bool(len(labels))  # type: ignore[arg-type]
