"""Several results side by side."""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, list_some
from ..inputs.overview import load_curve
from ..inputs.parts import Parts
from .input_changes import edit_changes, network_changes
from .result import Result


def compare(results: Iterable[Result] | Mapping[str, Result]) -> pd.DataFrame:
    """One column a result. Rows are (`result`, figure), then the inputs that differ: (`edit`,
    element), (`network`, element) between versions of one network, and (`setting`, name).

    Only a solved result has costs and a price. `extra_cost` is its generation cost above the first
    result's, if that was solved too.
    """
    named = dict(results) if isinstance(results, Mapping) else _by_name(list(results))
    if not named:
        raise InputError("There are no results to compare.")
    first = next(iter(named.values()))
    figures = pd.DataFrame({label: _figures(result, first) for label, result in named.items()})
    studies = [result.study.parts for result in named.values()]
    sections = {"result": figures}
    for section, find in _SECTIONS.items():
        rows = find(studies)
        sections[section] = pd.DataFrame(list(rows.values()), list(rows), figures.columns, object)
    return pd.concat(sections, names=["section", "item"])


def _by_name(results: list[Result]) -> dict[str, Result]:
    counts = Counter(result.study.name for result in results)
    unique = max(counts.values(), default=1) == 1
    return {
        result.study.name if unique else f"{number}: {result.study.name}": result
        for number, result in enumerate(results, start=1)
    }


def _figures(result: Result, first: Result) -> pd.Series:
    summary, states, price = result.summary(), result.states, result.prices["p_price_per_mwh"]
    cost, first_cost = (_if_solved(one, one.generation_cost) for one in (result, first))
    extra = cost - first_cost
    figures = {
        "status": result.status,
        "secure": result.secure,
        "method": result.method,
        "generation_cost": cost,
        "extra_cost": extra,
        "extra_cost_percent": 100 * extra / (abs(first_cost) or np.nan),
        "penalty_cost": _if_solved(result, result.penalty_cost),
        "network_violation_pu": summary["network_violation_pu"],
        "link_violation_mw": summary["link_violation_mw"],
        "max_loading_percent": states["max_loading_percent"].max(),
        "min_vm_pu": states["min_vm_pu"].min(),
        "max_vm_pu": states["max_vm_pu"].max(),
        "max_deviation_hz": states["deviation_hz"].abs().max(),
        "mean_price_per_mwh": price.mean(),
        "iterations": result.iterations,
        "solve_seconds": result.solve_seconds,
    }
    return pd.Series(figures, dtype=object)


def _if_solved(result: Result, cost: float) -> float:
    return cost if result.status in ("optimal", "relaxed") else np.nan


def _differences(studies: list[Parts]) -> dict[str, list[Any]]:
    rows: dict[str, list[Any]] = {}
    for name, (identify, describe) in _INPUTS.items():
        identities = [identify(study) for study in studies]
        if len(set(identities)) > 1:
            rows[name] = _told_apart(identities, [describe(study) for study in studies])
    if len({_series(study) for study in studies}) == 1:  # then it is the loads that differ
        rows.pop("profiles", None)
    for name in studies[0].settings:
        values = [study.settings[name] for study in studies]
        if len(set(values)) > 1:
            rows[name] = values
    return rows | _generator_differences(studies)


def _told_apart(identities: list[Any], descriptions: list[str]) -> list[str]:
    """Inputs that differ but are described alike get a version number."""
    versions = list(dict.fromkeys(identities))
    if len(set(descriptions)) >= len(versions):
        return descriptions
    pairs = zip(descriptions, identities, strict=True)
    return [f"{text} (version {versions.index(identity) + 1})" for text, identity in pairs]


def _generator_differences(studies: list[Parts]) -> dict[str, list[Any]]:
    """What was set for single generators, as rows such as `gen 1: droop`."""
    given = [
        {
            f"{label}: {field}": value
            for label, fields in study.overrides.items()
            for field, value in fields.items()
        }
        for study in studies
    ]
    rows = {key: [entry.get(key) for entry in given] for entries in given for key in entries}
    return {key: values for key, values in rows.items() if len(set(values)) > 1}


def _series(study: Parts) -> tuple[Any, ...]:
    profiles, window = study.profiles, study.window
    values = None if profiles is None else (profiles.columns, profiles.values.tobytes())
    return study.load_factors, values, window.start, window.count


def _profile_digest(study: Parts) -> bytes:
    """Of the powers by period, without `load_scale`, which has a row of its own."""
    scale = study.settings["load_scale"] or 1
    curve = load_curve(study)
    curve = curve / np.where(curve.columns.str.startswith("load"), scale, 1)
    kept = curve[["load_mw", "load_mvar", "fixed_generation_mw"]].to_numpy(np.float32)
    return hashlib.sha256(kept.tobytes()).digest()


def _describe_profile(study: Parts) -> str:
    load = load_curve(study)["load_mw"]
    return f"{len(load):,} periods, {load.min():,.6g} to {load.max():,.6g} MW"


_INPUTS: dict[str, tuple[Callable[[Parts], Any], Callable[[Parts], str]]] = {
    "network": (lambda study: study.network.source, lambda study: study.network.name),
    "profiles": (_profile_digest, _describe_profile),
    "contingencies": (
        lambda study: frozenset(study.contingencies),
        lambda study: list_some(study.contingencies, 3) or "none",
    ),
}
_SECTIONS = {"edit": edit_changes, "network": network_changes, "setting": _differences}
