"""What the commands print and write."""

from __future__ import annotations

import json
import math
import os
import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError, list_some
from ..execution.record import RunRecord

if TYPE_CHECKING:
    from ..results import Result

NO_SOLUTION = 1
BAD_INPUT = 2

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_WITHOUT_RESULT = ("status", "method", "generation_cost", "iterations", "solve_seconds", "message")


def plain(text: str) -> str:
    """Users' names cannot move the cursor or recolour the terminal."""
    return _CONTROL.sub(lambda found: f"\\x{ord(found[0]):02x}", text)


def say(text: str, *, err: bool = False) -> None:
    click.echo(plain(text), err=err)


def columns(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


@dataclass(frozen=True)
class Outputs:
    """What was asked for on the command line."""

    as_json: bool = False
    quiet: bool = False
    tables: Path | None = None
    excel: Path | None = None
    report: Path | None = None
    parquet: bool = False
    go_solution: Path | None = None

    def check(self) -> None:
        """Refuse now what could not be written after the solve."""
        if self.parquet and not self.tables:
            raise InputError("--parquet needs --tables DIR, the folder to write to.")
        for path in filter(None, (self.tables, self.excel, self.report, self.go_solution)):
            is_folder = path in (self.tables, self.go_solution)
            start = path.absolute() if is_folder else path.absolute().parent
            nearest = next(folder for folder in (start, *start.parents) if folder.exists())
            if not nearest.is_dir() or not os.access(nearest, os.W_OK):
                raise InputError(f"Cannot write {path}: {nearest} is not a writable folder.")

    def write(self, result: Result) -> list[Path]:
        to_tables = result.to_parquet if self.parquet else result.to_csv
        writers: list[Callable[[Path], Path]] = [to_tables, result.to_excel, result.report]
        writers.append(result.to_go_solution)
        paths = (self.tables, self.excel, self.report, self.go_solution)
        return [write(path) for write, path in zip(writers, paths, strict=True) if path]

    def deliver(self, run: RunRecord, result: Result | None) -> int:
        """Write the files, print the summary, and return the exit status."""
        if result:
            summary = result.summary()
        else:
            summary = {name: run.summary()[name] for name in _WITHOUT_RESULT}
        summary |= {"workers": run.workers, "run": str(run.folder)}
        explained = _explained(result) if result else summary["message"]
        try:
            if result:
                self.write(result)
        finally:
            say(json.dumps(summary) if self.as_json else f"{_figures(summary)}\n\n{explained}")
        if self.as_json and (summary["status"] != "optimal" or summary.get("secure") is False):
            say(explained, err=True)
        if run.resumable:
            say(f"To go on: proxal-studio resume {shlex.quote(str(run.folder))}", err=True)
        return 0 if summary["status"] in ("optimal", "relaxed") else NO_SOLUTION


def _figures(summary: dict[str, Any]) -> str:
    layout = (
        ("Status", "status", "{}"),
        ("Secure", "secure", "{}"),
        ("Method", "method", "{}"),
        ("Generation cost", "generation_cost", "{:,.2f}"),
        ("Penalties", "penalty_cost", "{:,.2f}"),
        ("No limits set on", "limits_not_set", "{}"),
        ("Network violation", "network_violation_pu", "{:.1e} per unit"),
        ("Link violation", "link_violation_mw", "{:.1e} MW"),
        ("Iterations", "iterations", "{:,}"),
        ("Solve time", "solve_seconds", "{:.2f} s"),
        ("Workers", "workers", "{}"),
        ("Run", "run", "{}"),
    )
    unset = [kind for kind in summary.get("limits_not_set", ()) if kind in ("flow", "voltage")]
    summary = summary | {
        "secure": {True: "yes", False: "no", None: None}[summary.get("secure")],
        "penalty_cost": round(summary.get("penalty_cost") or 0, 2) or None,
        "limits_not_set": ", ".join(unset) or None,
    }
    rows = [
        (label, form.format(summary[name]))
        for label, name, form in layout
        if summary.get(name) is not None
    ]
    return columns(rows)


def _explained(result: Result) -> str:
    advice = [part for part in (result.explanation, result.security) if part]
    lines = [] if result.explanation else [result.message]
    lines += [*(sentence for part in advice for sentence in part.sentences), *result.notes]
    if steps := [step for part in advice for step in part.next_steps]:
        lines += ["", "Next steps:"]
    for step in steps:
        lines.append(f"- {step.label}. {step.reason}")
        lines += [f"    {_change(*change, result)}" for change in step.changes.items()]
    return "\n".join(lines)


def _change(name: str, value: Any, result: Result) -> str:
    """What to do in the study file."""
    if name == "contingencies":
        dropped = [outage for outage in result.study.contingencies if outage not in value]
        return f"remove from contingencies: {list_some(dropped, most=20)}"
    return f"remove {name}" if value is None else f"{name} = {_as_toml(value)}"


def _as_toml(value: Any) -> str:
    if isinstance(value, Mapping):
        entries = (f"{_as_toml(key)} = {_as_toml(entry)}" for key, entry in value.items())
        return f"{{{', '.join(entries)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    if value == math.inf:
        return "inf"
    return json.dumps(value, ensure_ascii=False, default=lambda scalar: scalar.item())
