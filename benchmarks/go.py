"""GO Competition scenarios on two workers, with their solution files written."""

import tempfile
from pathlib import Path

from proxal_studio import Study

from . import measure

# Seconds and GB, for up to this many buses and for more.
_SMALL, _TARGETS = 3000, ((600, 16.0), (1800, 16.0))


def scenarios(folder: Path, paths: list[Path]) -> bool:
    """The objective is our own audit's. The contest's evaluator is not part of this repository."""
    measure.header(
        "Scenario", "Buses", "Contingencies", "Status", "Objective", "Penalties",
        "Without contingencies", "Solve (s)", "Whole command (s)", "Peak (GB)",
    )  # fmt: skip
    met = True
    for path in paths:
        study = Study.from_file(path)
        buses = len(study.network.buses)
        seconds, most_gb = _TARGETS[buses > _SMALL]
        with tempfile.TemporaryDirectory(dir=folder) as out:
            run = measure.solve(path, "auto", 2, "--time-limit", str(seconds), "--go-solution", out)
        summary, alone = run.summary, study.replace(contingencies=[]).solve().summary()
        objective, least = (s["generation_cost"] + s["penalty_cost"] for s in (summary, alone))
        costs = (f"{cost:,.2f}" for cost in (objective, summary["penalty_cost"], least))
        sizes = (path.name, buses, len(study.contingencies), summary["status"])
        measure.row(*sizes, *costs, run.seconds, run.wall_seconds, run.peak_gb)
        met &= run.solved and run.wall_seconds <= seconds and run.peak_gb <= most_gb
    return met
