"""Matching the columns of profiles to the network's injections and units."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, list_some
from ...network import Finding, Network
from ...solver.data.problem import Bools, Floats, Ints
from ..context import Context, blame
from .model import COST_TERMS, IN_SERVICE, OF_UNITS_ONLY, PLAN_TERMS, Column, Profiles

_NOT_POWERS = (*COST_TERMS, *PLAN_TERMS, IN_SERVICE)
_Claim = tuple[bool, int, str]  # whether it is a unit, its row, and what a profile sets


class Series(NamedTuple):
    """One quantity for some rows of a table."""

    rows: Ints
    values: Floats  # (periods in the window, rows)
    peak: Floats  # (rows,), the largest magnitude of the whole series


@dataclass
class Targets:
    """Series by quantity."""

    system_factor: Floats | None = None
    system_q_factor: Floats | None = None  # where Q does not follow the system factor
    injections: dict[str, Series] = field(default_factory=dict)
    units: dict[str, Series] = field(default_factory=dict)
    in_service: dict[str, Bools] = field(default_factory=dict)  # of all but injections, by label
    findings: list[Finding] = field(default_factory=list)

    def report(self, level: Literal["info", "warning"], text: str, labels: list[str]) -> None:
        if labels:
            names = list_some(list(dict.fromkeys(labels)))
            self.findings.append(Finding(level, "profiles", f"{text}: {names}."))


class _Link(NamedTuple):
    """A row of a table follows a column of the profiles, times a weight."""

    row: int
    column: int
    weight: float


def find_targets(profiles: Profiles | None, context: Context, window: slice) -> Targets:
    if profiles is None:
        return Targets()
    if profiles.from_network:
        return _simbench_targets(context.network, window)
    with blame(profiles.source):
        own = _Matcher(profiles, context).targets(window)
        if not profiles.with_network:
            _report_assumptions(own, context.network.injections)
            return own
        if len(profiles) != len(context.network.profiles):
            raise InputError("the tables have periods that the SimBench profiles lack.")
    carried = _simbench_targets(context.network, window)
    injections = _overlaid(own.injections, carried.injections)
    return replace(own, injections=injections, units=_overlaid(own.units, carried.units))


def _overlaid(own: dict[str, Series], carried: dict[str, Series]) -> dict[str, Series]:
    """The `carried` series hold for the rows that have none of their `own` to the same effect."""
    merged = dict(own)
    for quantity, series in carried.items():
        taken = [one.rows for name, one in own.items() if _meaning(name) == _meaning(quantity)]
        if taken:
            free = ~np.isin(series.rows, np.concatenate(taken))
            series = Series._make(part[..., free] for part in series)
        if quantity in own:
            series = Series._make(map(np.hstack, zip(series, own[quantity], strict=True)))
        merged[quantity] = series
    return merged


def labelled_columns(profiles: Profiles, context: Context) -> tuple[Column, ...]:
    """The columns with the network's labels in place of the user's names."""
    return tuple(
        Column(element and context.names.any_label(element), quantity)
        for element, quantity in profiles.columns
    )


class _Matcher:
    def __init__(self, profiles: Profiles, context: Context) -> None:
        self._profiles, self._context = profiles, context
        self._injections = injections = context.network.injections
        self._injection_rows = {label: row for row, label in enumerate(injections.index)}
        self._unit_rows = {label: row for row, label in enumerate(context.network.units.index)}
        self._loads_at: dict[str, list[int]] = defaultdict(list)
        # A load that an edit adds comes on top of the totals, and takes no share of them.
        own = injections["is_load"] & ~context.network.added(injections)
        for row, bus in zip(np.flatnonzero(own).tolist(), injections["bus"][own], strict=True):
            self._loads_at[f"bus {bus}"].append(row)
        self._links: dict[tuple[bool, str], list[_Link]] = defaultdict(list)
        self._taken: set[_Claim] = set()

    def targets(self, window: slice) -> Targets:
        targets, values, unused = Targets(), self._profiles.values, []
        names, regional = self._context.names, []
        for position, (element, quantity) in enumerate(self._profiles.columns):
            if not element:
                self._add_system(targets, quantity, values[:, position], window)
            elif names.is_inactive(element):
                unused += [element] * self._has_power(position)
            elif (label := names.label(element)) in names.regions:
                regional.append((label, quantity, position))
            elif quantity == IN_SERVICE and not self._is_plain_injection(label):
                if label in targets.in_service:
                    raise InputError(f"{label} has more than one profile for its in_service.")
                targets.in_service[label] = values[window, position] > 0
            else:
                self._match(label, quantity, position)
        own = set(self._taken)
        kept = [label for entry in regional for label in self._spread(*entry, own)]
        targets.report("warning", "Their own profiles hold, whatever their area's or zone's", kept)
        peaks = np.fmax(np.fmax.reduce(values), -np.fmin.reduce(values))
        for (is_unit, quantity), links in self._links.items():
            rows, columns, weights = (np.array(part) for part in zip(*links, strict=True))
            series = Series(rows, values[window, columns] * weights, peaks[columns] * abs(weights))
            (targets.units if is_unit else targets.injections)[quantity] = series
        text = "Without switch_on_profiled, profiles of elements out of service are not used"
        targets.report("warning", text, unused)
        return targets

    def _add_system(self, targets: Targets, quantity: str, values: Floats, window: slice) -> None:
        if quantity in _NOT_POWERS:
            example = "line 0" if quantity == IN_SERVICE else "gen 1"
            raise InputError(f"{quantity} needs an element, as in '{example} {quantity}'.")
        reactive = quantity == "q_mvar"
        if (targets.system_q_factor if reactive else targets.system_factor) is not None:
            raise InputError("there is more than one system load factor.")
        factor = values[window] / self._system_unit(quantity)
        if reactive:
            targets.system_q_factor = factor
            return
        for period in np.flatnonzero(factor < 0)[:1] + window.start:
            raise InputError(f"the system's load is negative in period {period + 1}.")
        targets.system_factor = factor

    def _system_unit(self, quantity: str) -> float:
        """The value of a system profile at which the loads are the network's own."""
        if quantity == "factor":
            return 1.0
        loads = (self._context.network.unedited or self._context.network).injections.query(
            "is_load"
        )
        total = float(loads[quantity].sum()) if quantity in loads else 0.0
        if total <= 0:
            raise InputError(
                "the system takes a factor, or a total in MW or MVAr if its loads draw any."
            )
        return total

    def _match(self, label: str, quantity: str, column: int) -> None:
        if label in self._unit_rows:
            self._add(True, quantity, label, _Link(self._unit_rows[label], column, 1.0))
            return
        if quantity in OF_UNITS_ONLY:
            raise InputError(f"{label} is not controllable, so it has no {quantity}.")
        quantity = "p_mw" if quantity == "max_p_mw" else quantity
        if label in self._injection_rows:
            self._add(False, quantity, label, _Link(self._injection_rows[label], column, 1.0))
        elif label.startswith("bus "):
            self._share_out(label, quantity, column)
        else:
            raise InputError(f"{label} takes no profile: it is not a load or a generator.")

    def _is_plain_injection(self, label: str) -> bool:
        """Whether it is off once its power is zero."""
        if label.split()[0] in ("ward", "xward"):
            raise InputError(f"{label} has a constant impedance, so it takes no in_service.")
        return label in self._injection_rows

    def _share_out(self, bus: str, quantity: str, column: int) -> None:
        """A bus's power goes to its loads in proportion to their own."""
        rows = self._loads_at.get(bus, [])
        if not rows:
            if self._has_power(column):
                raise InputError(f"{bus} has a profile, but no fixed load to follow it.")
            return
        weights = np.ones(len(rows))
        if quantity != "factor":
            own = abs(self._injections[quantity].to_numpy()[rows])
            weights = own / own.sum() if own.any() else weights / len(rows)
        for row, weight in zip(rows, weights, strict=True):
            self._add(False, quantity, self._injections.index[row], _Link(row, column, weight))

    def _spread(self, region: str, quantity: str, column: int, own: set[_Claim]) -> list[str]:
        """Scale a region's loads together, as for the system. Those left alone are returned."""
        if quantity not in ("factor", "p_mw", "q_mvar"):
            raise InputError(f"{region} takes a factor, or the total of its loads in MW or MVAr.")
        buses = self._context.names.regions[region]
        rows = [row for bus in buses for row in self._loads_at.get(f"bus {bus}", [])]
        weights = np.ones(len(rows))
        if quantity != "factor":
            powers = self._injections[quantity].to_numpy()[rows]
            if not powers.sum():
                if self._has_power(column):
                    raise InputError(f"{region} has a profile, but no {quantity} to scale to it.")
                return []
            weights = (powers if quantity == "q_mvar" else weights) / powers.sum()
        kind, kept = "q_mvar" if quantity == "q_mvar" else "factor", []
        for row, weight in zip(rows, weights, strict=True):
            if (False, row, _meaning(kind)) in own:
                kept.append(self._injections.index[row])
            else:
                self._add(False, kind, self._injections.index[row], _Link(row, column, weight))
        return kept

    def _has_power(self, column: int) -> bool:
        return bool((abs(self._profiles.values[:, column]) > 0).any())

    def _add(self, is_unit: bool, quantity: str, label: str, link: _Link) -> None:
        meaning = _meaning(quantity)
        if (is_unit, link.row, meaning) in self._taken:
            raise InputError(f"{label} has more than one profile for its {meaning}.")
        self._taken.add((is_unit, link.row, meaning))
        self._links[is_unit, quantity].append(link)


def _meaning(quantity: str) -> str:
    if quantity in _NOT_POWERS:
        return quantity
    return {"q_mvar": "reactive power", "min_p_mw": "minimum"}.get(quantity, "active power")


def _report_assumptions(targets: Targets, injections: pd.DataFrame) -> None:
    def follows(quantity: str) -> pd.Series:
        series = targets.injections.get(quantity)
        rows = series.rows if series else np.zeros(0, np.int64)
        return pd.Series(np.isin(np.arange(len(injections)), rows), injections.index)

    def report(text: str, chosen: pd.Series) -> None:
        targets.report("info", text, injections.index[chosen].tolist())

    in_mw, has_q = follows("p_mw"), injections["q_mvar"] != 0
    report("With no Q profile, the power factor is kept", in_mw & ~follows("q_mvar") & has_q)
    report("A profile in MW is not multiplied by `scaling`", in_mw & (injections["scaling"] != 1))
    driven = in_mw | follows("factor")
    report(
        "These are not controllable, so they deliver their whole profile",
        driven & (injections["sign"] > 0),
    )
    if targets.system_factor is None and (driven & injections["is_load"]).any():
        idle = ~driven & injections["is_load"] & (injections["p_mw"] != 0)
        report("These loads have no profile of their own", idle)


def _simbench_targets(network: Network, window: slice) -> Targets:
    """SimBench's factors multiply each element's set point. A controllable store stays free."""
    factors = network.profiles
    values, peaks = factors.iloc[window].to_numpy(float), factors.abs().max().to_numpy(float)

    def series(table: pd.DataFrame, quantity: str, set_point: pd.Series) -> Series:
        columns = factors.columns.get_indexer(pd.Index(table[f"{quantity[0]}_profile"]))
        rows = np.flatnonzero(columns >= 0)
        weights, columns = set_point.to_numpy()[rows], columns[rows]
        powers = values[:, columns]
        powers *= weights
        return Series(rows, powers, peaks[columns] * abs(weights))

    injections, units = network.injections, network.units
    targets = Targets()
    for quantity in ("p_mw", "q_mvar"):
        targets.injections[quantity] = series(injections, quantity, injections[quantity])
    driven = units.assign(p_profile=units["p_profile"].where(units["table"] != "storage", ""))
    targets.units["p_mw"] = series(driven, "p_mw", units["p_mw"] * units["sign"])
    loads = units.assign(q_profile=units["q_profile"].where(_fixed_q(units), ""))
    targets.units["q_mvar"] = series(loads, "q_mvar", units["q_mvar"] * units["sign"])
    return targets


def _fixed_q(units: pd.DataFrame) -> pd.Series:
    return units["min_q_mvar"] == units["max_q_mvar"]
