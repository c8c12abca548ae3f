"""From the contingencies asked for to those studied: N-1, filters, and outages that split."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError, did_you_mean, list_some
from ...network import Finding
from ...solver.data.problem import Response
from ..context import Context, blame
from ..profiles.schedule import Schedule
from .outages import Grid, Outage

N_1 = "n-1"
BASE = "base"


class Contingency(NamedTuple):
    name: str  # as given, and as it appears in results
    elements: tuple[str, ...]  # as given; none for "n-1"


@dataclass(frozen=True)
class ContingencyList:
    """Contingencies as read, before "n-1" is expanded."""

    entries: tuple[Contingency, ...] = ()
    findings: tuple[Finding, ...] = ()


class Candidate(NamedTuple):
    name: str
    labels: tuple[str, ...]
    outage: Outage
    included: bool
    may_split: bool = True  # else it is left out of periods in which it would split the network


def select_contingencies(
    entries: Sequence[Contingency], grid: Grid, context: Context
) -> tuple[list[Candidate], list[Finding]]:
    """Everything asked for, marked as studied or left out."""
    settings, findings = context.settings, []
    named = {entry.name: _named(entry, grid, context) for entry in entries if entry.elements}
    covered = {candidate.labels for candidate in named.values()}
    candidates: list[Candidate] = []
    for entry in entries:
        if entry.elements:
            candidates.append(named[entry.name])
            continue
        elements = _n_1_elements(grid, context)
        if not elements:
            findings.append(Finding("warning", "contingencies", 'No element qualifies for "n-1".'))
        for element in elements:
            if element not in named and (element,) not in covered:
                outage = grid.outage([element])
                may_split = settings["splitting_outages"] == "all"
                wanted = may_split or not outage.splits
                candidates.append(Candidate(element, (element,), outage, wanted, may_split))
    if dark := [candidate.name for candidate in candidates if candidate.outage.blackout]:
        message = f"Left out, since nothing would stay in service: {list_some(dark)}."
        findings.append(Finding("warning", "contingencies", message))
    candidates = [c._replace(included=c.included and not c.outage.blackout) for c in candidates]
    if settings["num_ctgs"] is not None:
        studied = np.cumsum([candidate.included for candidate in candidates])
        candidates = candidates[: np.searchsorted(studied, settings["num_ctgs"], side="right")]
    return candidates, findings


def without_contingencies(studied: Sequence[Candidate], names: Sequence[str]) -> ContingencyList:
    known, dropped = {candidate.name for candidate in studied}, set(names)
    for name in dropped - known:
        raise InputError(f"The study has no contingency '{name}'.{did_you_mean(str(name), known)}")
    kept = (Contingency(c.name, c.labels) for c in studied if c.name not in dropped)
    return ContingencyList(tuple(kept))


def _named(entry: Contingency, grid: Grid, context: Context) -> Candidate:
    with blame(f"Contingency '{entry.name}'"):
        labels = tuple(context.names.label(element) for element in entry.elements)
        outage = grid.outage(labels)
        may_split = context.settings["splitting_outages"] != "none"
        wanted = may_split or not outage.splits
        if outage.blackout and wanted:
            raise InputError("it leaves no source in service, so there is nothing to study.")
    return Candidate(entry.name, labels, outage, wanted, may_split)


def _n_1_elements(grid: Grid, context: Context) -> list[str]:
    table, settings = trippable_elements(grid), context.settings
    table = table.drop(context.network.injections.index, errors="ignore")  # these trip only by name
    kinds = ["line", "transformer", *["generator"] * settings["n1_generators"]]
    table = table[table["kind"].isin(kinds)]
    low, high = settings["n1_min_kv"], settings["n1_max_kv"]
    if low is not None and high is not None and low > high:
        raise InputError("n1_min_kv is above n1_max_kv.", setting="n1_min_kv")
    for name, limit, side in (("n1_min_kv", low, 1), ("n1_max_kv", high, -1)):
        if limit is None:
            continue
        if unknown := table.index[table["vn_kv"].isna()].tolist():
            message = f"{name} needs voltages in kV, and there are none for {list_some(unknown)}."
            raise InputError(message, setting=name)
        table = table[side * (table["vn_kv"] - limit) >= -1e-9]
    return table.index.tolist()


def trippable_elements(grid: Grid) -> pd.DataFrame:
    """Each element that a contingency can name, with its own name, its kind and its voltage."""
    branches, units = grid.network.branches, grid.units
    branches = branches.assign(vn_kv=np.fmax(branches["from_kv"], branches["to_kv"]))
    generates = (units["sign"] > 0) & (np.fmax(units["max_p_mw"], units["peak_mw"]) > 0)
    bare = units["slack"] & np.isinf(units["rated_mw"])
    kind = np.select(
        [units["table"] == "xward", units["response"] == Response.HELD, bare, generates],
        ["internal", "dc line", "external grid", "generator"],
        np.where(units["table"] == "gen", "other unit", units["table"]),
    )
    units = units.assign(kind=kind, vn_kv=units["bus"].map(grid.network.buses["vn_kv"]))
    columns = ["element", "name", "kind", "vn_kv"]
    table = pd.concat([part[columns] for part in (branches, units) if len(part)])
    table = table[table["kind"] != "internal"].groupby("element", sort=False)
    return table.agg({"name": "first", "kind": "first", "vn_kv": "max"})


def cut_off_table(outages: Sequence[Outage], grid: Grid, schedule: Schedule) -> pd.DataFrame:
    """The buses, the load at its peak and the generation at its maximum that each one drops."""
    network, injections = grid.network, grid.network.injections
    nodes, is_load = injections["node"].to_numpy(), injections["is_load"].to_numpy()
    power, count = schedule.injection_p_mw, len(network.nodes)
    busiest = (power @ is_load).argmax()
    own_load = np.where(grid.units["table"] == "load", -schedule.min_p_mw[busiest], 0)
    unit_nodes = grid.units["node"].to_numpy()
    buses = np.bincount(network.buses["node"].to_numpy(), minlength=count)
    load = np.bincount(nodes, power[busiest] * is_load, count)
    load = load + np.bincount(unit_nodes, own_load, count)
    fixed = power.max(axis=0) * (injections["sign"].to_numpy() > 0)
    generation = np.bincount(nodes, fixed, count)
    generation = generation + np.bincount(unit_nodes, schedule.max_p_mw.max(axis=0).clip(0), count)
    rows = [
        (o.splits, buses[o.cut_off].sum(), load[o.cut_off].sum(), generation[o.cut_off].sum())
        for o in outages
    ]
    kinds = {
        "splits": bool,
        "buses_cut_off": int,
        "load_cut_off_mw": float,
        "generation_cut_off_mw": float,
    }
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
