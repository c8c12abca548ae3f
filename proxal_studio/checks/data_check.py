"""The data check of a study, as data, as text and as HTML."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..inputs.generators.units import generator_table
from ..inputs.limits import format_bytes
from ..inputs.overview import load_curve, outage_table
from ..inputs.parts import Parts
from ..inputs.study_size import StudySize, memory_shortfall
from .after_outage import after_outage_findings
from .assumptions import assumptions
from .balance import Balance, capacity_findings, initial_dispatch_findings, load_step_findings
from .finding import CheckFinding, counted, mw
from .rendering import as_html, as_text
from .trips import trip_findings
from .units import unit_findings
from .untested import untested_findings, untested_summary
from .weights import weight_findings

_LEVELS = ("error", "warning", "info")


@dataclass(frozen=True, eq=False, repr=False)
class DataCheck:
    """What was understood of a study, before any solve.

    Attributes:
        name: The study's name.
        summary: A few lines by heading: the network, the periods, what can move, the size.
        findings: Sentences with a `level` (error, warning or info) and a `topic`, gravest first.
        generators: The limits, ramps, droops and costs in effect.
        outages: Every contingency asked for, and what it cuts off.
        size: Counts of periods, states, variables and constraints, and the memory estimate.
    """

    name: str
    summary: dict[str, str]
    findings: tuple[CheckFinding, ...]
    generators: pd.DataFrame
    outages: pd.DataFrame
    size: StudySize

    @property
    def ok(self) -> bool:
        """False if the study plainly has no solution. True does not promise that it has one."""
        return all(finding.level != "error" for finding in self.findings)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, in which a missing or infinite number is None."""

        def records(table: pd.DataFrame) -> Any:
            return json.loads(table.reset_index().to_json(orient="records", double_precision=12))

        return {
            "name": self.name,
            "ok": self.ok,
            "summary": dict(self.summary),
            "size": self.size._asdict(),
            "findings": [finding._asdict() for finding in self.findings],
            "generators": records(self.generators),
            "outages": records(self.outages),
        }

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self)


def check_study(parts: Parts) -> DataCheck:
    outages, size = outage_table(parts), parts.size
    findings = [CheckFinding(*finding) for finding in (*parts.network.findings, *parts.findings)]
    findings += [CheckFinding(*finding) for finding in parts.service_findings]
    if reason := memory_shortfall(size, parts.context.settings["max_memory_gb"]):
        findings.append(CheckFinding("error", "size", reason))
    else:
        balance = Balance(parts)
        for rule in (
            capacity_findings,
            load_step_findings,
            initial_dispatch_findings,
            trip_findings,
        ):
            findings += rule(balance)
        findings += [*unit_findings(parts), *after_outage_findings(parts), *weight_findings(parts)]
    findings += untested_findings(parts)
    findings += assumptions(parts, outages)
    findings.sort(key=lambda finding: _LEVELS.index(finding.level))
    generators = generator_table(parts.units)
    return DataCheck(parts.name, _summary(parts), tuple(findings), generators, outages, size)


def _summary(parts: Parts) -> dict[str, str]:
    network, size, settings = parts.network, parts.size, parts.context.settings
    islands, left_out = (
        network.nodes["island"].nunique(),
        len(parts.candidates) - size.contingencies,
    )
    load = load_curve(parts)["load_mw"]
    outages = f"{size.contingencies:,}, linked by {settings['ctgs_link_constr_type']}"
    outages = (outages if size.contingencies else "none") + f"; {left_out:,} left out" * (
        left_out > 0
    )
    return {
        "Network": f"{network.name}: {counted(len(network.buses), 'bus', 'buses')}, "
        f"{counted(len(network.branches), 'branch', 'branches')}"
        f"{f', {islands} islands' * (islands > 1)}, {network.frequency_hz:g} Hz",
        "Periods": _periods(parts),
        "Load": mw(load.max()) if load.nunique() == 1 else f"{mw(load.min())} to {mw(load.max())}",
        "Can move": _movable(parts),
        "Limits": _limits(parts),
        "Contingencies": outages,
        **({"Not tested": untested} if (untested := untested_summary(parts)) else {}),
        "Size": f"{counted(size.states, 'state', 'states')}, {size.variables:,} variables, "
        f"{size.constraints:,} constraints, about {format_bytes(size.memory_bytes)} of memory",
    }


def _periods(parts: Parts) -> str:
    window = parts.window
    text = f"{window.count:,} of {window.hours:g} h"
    if window.times is not None:
        labels = window.table()["label"]
        return f"{text}, from {labels.iloc[0]} to {labels.iloc[-1]}"
    return f"{text}, from period {window.start + 1:,} of the series" if window.start else text


def _movable(parts: Parts) -> str:
    schedule, units = parts.schedule, parts.units
    reactive = int((schedule.max_q_mvar > schedule.min_q_mvar).any(axis=0).sum())
    kinds = units.loc[schedule.moves].drop_duplicates("element")["table"].value_counts(sort=False)
    active = ", ".join(f"{count:,} {table}" for table, count in kinds.items()) or "nothing"
    capacity = load_curve(parts)["capacity_mw"].max()
    total = "no upper limit" if capacity == float("inf") else f"up to {mw(capacity)}"
    return f"P of {active} ({total}); Q of {counted(reactive, 'unit', 'units')}"


def _limits(parts: Parts) -> str:
    network, settings = parts.network, parts.context.settings
    branches = network.branches
    limited = branches[branches["max_loading_percent"] < float("inf")]
    on_current = {"auto": limited["limits_current"].sum(), "current": len(limited), "mva": 0}
    current = on_current[settings["flow_limit"]]
    counts = {"current": current, "MVA": len(limited) - current}
    flows = " and ".join(f"{quantity} on {n:,}" for quantity, n in counts.items() if n)
    flows = f"{flows} of {len(branches):,} branches" if flows else "none set on flows"
    held = settings["slack_voltage"] == "held" or (
        settings["slack_voltage"] == "auto" and network.nodes["slack_holds"].any()
    )
    clauses = [
        flows if settings["allow_line_limits"] else "none on flows",
        f"the slack's voltage is {'held' if held else 'free'}",
        *["balances and flows are soft"] * settings["allow_constr_infeas"],
    ]
    return "; ".join(clauses)
