"""`analyse`, alone or as one of a launcher's ranks."""

import json
from pathlib import Path
from typing import Any

from ..analysis import ContingencyAnalysis
from ..analysis.running import AnalysisJob
from ..execution.analysis import assist_analysis
from ..execution.launched_ranks import joined
from ..study import Study
from .outputs import NO_SOLUTION, Outputs, columns, say

_ROWS_SHOWN = 10
_SHOWN = {
    "outages": ("Worst outages", ["most_loaded", "max_vm_pu"]),
    "limits": ("Worst limits", ["name", "time", "base_periods"]),
    "not_converged": ("States that did not converge", ["time"]),
    "left_out": ("Outages left out", ["elements", "generation_cut_off_mw"]),
}  # each table's title, and the columns for which a terminal has no room


def analyse(
    source: str, *, q_limits: bool, distributed_slack: bool,
    workers: int | None, tables: Path | None, as_json: bool,
) -> int:  # fmt: skip
    """Only the first rank reads the study, prints or writes."""
    with joined(workers) as launched:
        if launched.rank > 0:
            assist_analysis(launched)
            return 0
        Outputs(tables=tables).check()
        study = Study.from_file(source, method="auto")  # which refuses no form
        analysis = AnalysisJob(study, workers, q_limits, distributed_slack).lead(launched)
    summary = analysis.summary()
    try:
        if tables:
            analysis.to_csv(tables)
    finally:
        say(json.dumps(summary) if as_json else _report(analysis))
    return 0 if summary["converged"] else NO_SOLUTION


def _report(analysis: ContingencyAnalysis[Any]) -> str:
    summary = analysis.summary()
    figures = [
        ("Periods", f"{summary['periods']:,}"),
        ("Contingencies", f"{summary['contingencies']:,}"),
        ("States converged", f"{summary['converged']:,} of {summary['states']:,}"),
        ("Solve time", f"{summary['solve_seconds']:.2f} s"),
        ("Workers", str(summary["workers"])),
    ]
    parts = [columns(figures), "\n".join([analysis.message, *analysis.notes])]
    for name, (title, omitted) in _SHOWN.items():
        table = getattr(analysis, name).drop(columns=omitted, errors="ignore")
        if len(shown := table.head(_ROWS_SHOWN)):
            text = shown.to_string(index=False, na_rep="", float_format="{:,.3f}".format)
            parts.append(f"{title} ({len(shown)} of {len(table):,})\n{text}")
    return "\n\n".join(parts)
