"""What the study assumed, left out or ignored."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..errors import list_some
from ..inputs.parts import Parts
from ..inputs.recommended import is_recommended
from ..settings import SETTINGS
from .finding import CheckFinding, about, mw

_N_1_ONLY = ("n1_generators", "n1_min_kv", "n1_max_kv")


def assumptions(parts: Parts, outages: pd.DataFrame) -> Iterator[CheckFinding]:
    yield from _splitting(outages)
    yield from _idle_settings(parts)
    yield from _own_values(parts)
    yield from _loads(parts)
    yield from _dynamics(parts)


def _splitting(outages: pd.DataFrame) -> Iterator[CheckFinding]:
    def described(table: pd.DataFrame) -> str:
        table = table.sort_values("load_cut_off_mw", ascending=False, kind="stable")
        rows = zip(
            table.index, table["load_cut_off_mw"], table["generation_cut_off_mw"], strict=True
        )
        return list_some([f"{name} ({cut_off_words(load, power)})" for name, load, power in rows])

    splitting = outages[outages["splits"]]
    if len(left_out := splitting[~splitting["included"]]):
        yield CheckFinding(
            "warning",
            "contingencies",
            f"Left out are {len(left_out):,} of the {len(outages):,} outages, since they split "
            f"the network: {described(left_out)}. The table of outages has the load that each "
            'would lose, and splitting_outages = "all" studies them.',
        )
    studied = splitting[splitting["included"]]
    if len(dropping := studied[studied["buses_cut_off"] > 0]):
        message = (
            f"These split the network, and the part cut off is dropped: {described(dropping)}."
        )
        yield CheckFinding("warning", "contingencies", message)
    text = "These split the network into islands that all live on"
    yield from about("info", "contingencies", text, studied["buses_cut_off"] == 0)


def cut_off_words(load_mw: float, generation_mw: float) -> str:
    generation = (
        "an unlimited source"
        if generation_mw == float("inf")
        else f"{mw(generation_mw)} of generation"
    )
    return f"{mw(load_mw)} of load, {generation}"


def _idle_settings(parts: Parts) -> Iterator[CheckFinding]:
    settings = parts.context.settings
    has_n_1 = any(not entry.elements for entry in parts.listed.entries)
    if has_n_1 and settings["n1_generators"]:
        text = 'Fixed static generators are not part of "n-1", but trip when listed by name'
        yield from about("info", "contingencies", text, parts.network.injections["table"] == "sgen")
    for name, setting in SETTINGS.items():
        if settings[name] == setting.default:
            continue
        if not setting.applies(settings):
            if is_recommended(parts, name):
                continue
            message = f"{name} has no effect here: it applies when {setting.when}."
            yield CheckFinding("info", "settings", message)
        elif name in _N_1_ONLY and not has_n_1:
            message = f'{name} has no effect here: it applies to contingencies = "n-1".'
            yield CheckFinding("warning", "settings", message)


def _own_values(parts: Parts) -> Iterator[CheckFinding]:
    if changed := [f"{label} ({', '.join(values)})" for label, values in parts.overrides.items()]:
        text = "The study's own values replace what the network states or is assumed to have"
        yield CheckFinding("info", "units", f"{text}: {list_some(changed)}.")


def _loads(parts: Parts) -> Iterator[CheckFinding]:
    units, profiles = parts.units, parts.profiles
    scaled = parts.load_factors is not None or parts.context.settings["load_scale"] != 1
    if scaled or (profiles is not None and any(not element for element, _ in profiles.columns)):
        consumes = (units["table"] == "load") | ((units["max_p_mw"] <= 0) & (units["min_p_mw"] < 0))
        text = "Load factors scale fixed loads only, and these keep their own limits"
        flexible = consumes & ~units["table"].isin(["storage", "dcline"]) & units["peak_mw"].isna()
        yield from about("info", "loads", text, flexible)
    if profiles is not None and profiles.with_network:
        text = "Controllable storage is dispatched, and does not follow its SimBench profile"
        yield from about(
            "info", "storage", text, (units["table"] == "storage") & (units["p_profile"] != "")
        )


def _moves(parts: Parts) -> Any:
    return parts.schedule.moves & parts.units["rated_mw"].lt(float("inf")).to_numpy()


def lacks_value(parts: Parts, *columns: str) -> pd.Series:
    """By unit: it can move, and neither the network nor the study gives it any of these."""
    given = [label for label, changes in parts.overrides.items() if changes.keys() & columns]
    stated = parts.network.units[columns[0]].notna() | parts.units.index.isin(given)
    return ~stated & _moves(parts)


def _dynamics(parts: Parts) -> Iterator[CheckFinding]:
    settings, units, moves = parts.context.settings, parts.units, _moves(parts)
    if parts.window.count > 1 or units["initial_p_mw"].notna().any():
        text = (
            f"With no rate stated, the ramp is {settings['ramp_scale']:g} of rated power a period"
        )
        yield from about("info", "ramps", text, lacks_value(parts, "ramp_mw_per_min", "ramp_mw"))
    if settings["initial_dispatch"]:
        text = "The power flow fails at the set points, so these need an initial_p_mw to ramp from"
        yield from about("warning", "ramps", text, units["initial_p_mw"].isna() & moves)
    if parts.studied and settings["ctgs_link_constr_type"].startswith("frequency"):
        text = f"With no droop stated, {settings['droop']:g} is assumed"
        yield from about(
            "info", "frequency", text, lacks_value(parts, "droop") & (units["alpha_mw"] != 0)
        )
        text = "These take no part in frequency control"
        yield from about("info", "frequency", text, (units["droop"] == 0) & moves)
