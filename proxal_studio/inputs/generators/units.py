"""A study's changes to the network's units, and each unit's ramp, band and droop."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError, did_you_mean
from ...setting_rules import quoted
from ...solver.data.problem import Floats, Response
from ..context import Context, blame
from ..names import folded
from .fields import GENERATOR_FIELDS, IN_SERVICE

Overrides = dict[str, dict[str, float]]

_FIELDS = {**GENERATOR_FIELDS, IN_SERVICE.name: IN_SERVICE}
_OPPOSITE = {"min_p_mw": "max_p_mw", "min_q_mvar": "max_q_mvar"}
_OPPOSITE |= {high: low for low, high in _OPPOSITE.items()}
_SIGNED = (*_OPPOSITE, "initial_p_mw", "planned_p_mw", "cp1", "cq1")
_STORAGE = [name for name in GENERATOR_FIELDS if name.endswith(("_mwh", "_efficiency"))]
DESCRIPTIVE_COLUMNS = ("name", "bus", "sign", "rated_mw", "band_mw")


def validate_overrides(given: Mapping[str, Mapping[str, Any]], context: Context) -> Overrides:
    """The changes by unit label, in each element's own sign convention."""
    overrides: Overrides = {}
    for name, changes in given.items():
        # What is only switched need not be controllable, and what is switched off has no values.
        label = name
        if changes.get(IN_SERVICE.name, True) and changes.keys() - {IN_SERVICE.name}:
            label = _unit_label(name, context)
        with blame(label):
            overrides[label] = validate_changes(changes)
    return overrides


def _unit_label(name: str, context: Context) -> str:
    label, units = context.names.label(name), context.network.units
    if label in units.index:
        return label
    if label in context.network.injections.index:
        raise InputError(f"{label} is not controllable, so it has no limits, ramp or cost.")
    ends = did_you_mean(label, units.index[units["element"] == label])
    raise InputError(f"{label} is not a generator, a storage unit or a controllable load.{ends}")


def validate_changes(changes: Mapping[Any, Any]) -> dict[str, float]:
    valid = {}
    for key, value in changes.items():
        field = _FIELDS.get(folded(str(key)).replace(" ", "_"))
        if field is None:
            hint = did_you_mean(str(key), _FIELDS)
            raise InputError(f"there is no generator value {quoted(key)}.{hint}")
        if value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value)):
            continue
        try:
            valid[field.name] = field.validate(value)
        except InputError as error:
            raise InputError(str(error)) from None  # a field is not one of the study's settings
    if {"ramp_mw", "ramp_mw_per_min"} <= valid.keys():
        raise InputError("give ramp_mw or ramp_mw_per_min, not both.")
    return valid


def apply_overrides(network_units: pd.DataFrame, overrides: Overrides) -> pd.DataFrame:
    """A copy of the units with the changes made, in the generator sign convention."""
    units = network_units.assign(**{f: np.nan for f in GENERATOR_FIELDS if f not in network_units})
    given = pd.DataFrame.from_dict(overrides, orient="index", dtype=float)
    if IN_SERVICE.name in given:  # so that an edited copy of the table keeps them switched on
        units[IN_SERVICE.name] = True
    given = given.reindex(index=units.index, columns=list(GENERATOR_FIELDS))
    given = switch_sign(given, units["sign"])
    # The final energy follows the initial one, unless the network tells them apart.
    follows = given["initial_e_mwh"].notna() & (units["final_e_mwh"] == units["initial_e_mwh"])
    units.loc[follows, "final_e_mwh"] = np.nan
    units.loc[given["ramp_mw"].notna(), "ramp_mw_per_min"] = np.nan
    units.update(given)
    changed = given[["min_p_mw", "max_p_mw"]].notna().any(axis=1)
    consumes = (units["sign"] < 0) | (units["max_p_mw"] <= 0)
    largest = np.maximum(units["max_p_mw"], -units["min_p_mw"])
    units.loc[changed, "rated_mw"] = largest.where(consumes, units["max_p_mw"])
    units["capped"] = given["max_p_mw"].where(units["sign"] > 0, given["min_p_mw"]).notna()
    _complete_storage(units, given)
    _check_units(units[units.index.isin(list(overrides))])
    return units


def switch_sign(table: pd.DataFrame, sign: pd.Series) -> pd.DataFrame:
    """From each element's own sign convention to the generator's, or back."""
    flipped = {name: 0.0 - table[_OPPOSITE.get(name, name)] for name in _SIGNED}
    return table.assign(**{name: table[name].where(sign > 0, flipped[name]) for name in _SIGNED})


def _complete_storage(units: pd.DataFrame, given: pd.DataFrame) -> None:
    stores = units["max_e_mwh"].notna()
    _refuse(given[_STORAGE].notna().any(axis=1) & ~stores, "storage data need max_e_mwh too")
    rows = units.loc[stores, _STORAGE].fillna(
        {"min_e_mwh": 0.0, "charge_efficiency": 1.0, "discharge_efficiency": 1.0}
    )
    rows = rows.fillna({"initial_e_mwh": (rows["min_e_mwh"] + rows["max_e_mwh"]) / 2})
    units.loc[stores, _STORAGE] = rows.fillna({"final_e_mwh": rows["initial_e_mwh"]})


def _check_units(units: pd.DataFrame) -> None:
    for low, high in (("min_p_mw", "max_p_mw"), ("min_q_mvar", "max_q_mvar")):
        _refuse(units[low] > units[high], f"{low} is above {high}")
        empty = (units[low] == np.inf) | (units[high] == -np.inf)
        _refuse(empty, f"{low} and {high} allow no finite power")
    for energy in ("min_e_mwh", "initial_e_mwh", "final_e_mwh"):
        _refuse(units[energy] > units["max_e_mwh"], f"{energy} is above max_e_mwh")
    _refuse(units["initial_e_mwh"] < units["min_e_mwh"], "initial_e_mwh is below min_e_mwh")
    _refuse((units["droop"] > 0) & (units["droop"] < 1e-6), "droop must be 0 or at least 1e-06")
    percent = (units["droop"] > 1) & np.isfinite(units["droop"])
    _refuse(percent, "droop is per unit, so write 5 % as 0.05")


def _refuse(faulty: pd.Series, cause: str) -> None:
    if faulty.any():
        raise InputError(f"{faulty.idxmax()}: {cause}.")


def add_dynamics(
    units: pd.DataFrame, peak_mw: Floats, hours: float, settings: Mapping[str, Any]
) -> pd.DataFrame:
    """The units with their rating, ramp, band, droop and response settled.

    `peak_mw` is the most that a profile makes available, and NaN without one. Ratings come from the
    whole series, so a ramp does not depend on the window or the time of day.
    """
    stated = units["rated_mw"].abs().to_numpy()
    unrated = np.isinf(stated) & ~units["slack"].to_numpy() & ~np.isnan(peak_mw)
    rated = np.where(unrated, peak_mw, np.fmax(stated, peak_mw))
    held = (units["response"] == Response.HELD).to_numpy()
    limited = np.isfinite(rated)
    finite_rated = np.where(limited, rated, 0.0)

    ramp = units["ramp_mw"].fillna(units["ramp_mw_per_min"] * 60 * hours).to_numpy()
    scaled = np.where(limited & ~held, settings["ramp_scale"] * finite_rated, np.inf)
    # A whole rating a period restrains no generator, but would keep a store from turning round.
    turns = np.isnan(ramp) & units["max_e_mwh"].notna().to_numpy() & (settings["ramp_scale"] >= 1)
    ramp = np.where(np.isnan(ramp), scaled, ramp)
    band = np.multiply(settings["corr_scale"], ramp, out=ramp.copy(), where=np.isfinite(ramp))
    ramp = np.where(turns, 2 * ramp, ramp)

    free = ~limited | (units["slack"].to_numpy() & settings["slack_covers_losses"])
    response = np.where(held, Response.HELD, np.where(free, Response.FREE, Response.LINKED))
    droop = units["droop"].fillna(settings["droop"]).replace(np.inf, 0.0).to_numpy()
    # Energy and costs are counted in base cases only. A store that moved could spend what it does
    # not have, and a load could be shed for nothing.
    consumes = (units["sign"] < 0) | ((units["max_p_mw"] <= 0) & (units["min_p_mw"] < 0))
    consumes &= ~units["slack"] & ~held
    keeps_schedule = ((consumes | units["max_e_mwh"].notna()) & ~(units["droop"] > 0)).to_numpy()
    droop, band = np.where(keeps_schedule, 0.0, droop), np.where(keeps_schedule, 0.0, band)
    response = np.where(keeps_schedule, Response.SCHEDULED, response)
    responds = (response == Response.LINKED) & (droop > 0)
    alpha = np.divide(-finite_rated, droop, out=np.zeros(len(units)), where=responds)

    return units.assign(
        rated_mw=rated,
        peak_mw=peak_mw,
        ramp_mw=ramp,
        band_mw=band,
        droop=droop,
        alpha_mw=alpha,
        response=response,
    )


def generator_table(units: pd.DataFrame) -> pd.DataFrame:
    """What users see and edit, in each element's own sign convention."""
    shown = [*DESCRIPTIVE_COLUMNS, *(name for name in _FIELDS if name in units)]
    table = switch_sign(units[shown], units["sign"])
    return table.rename_axis("generator")
