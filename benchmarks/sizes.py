"""The largest studies, and the smallest."""

import math
from pathlib import Path

from proxal_studio import samples

from . import measure, studies

_START_UP_SECONDS = 4.0


def large(folder: Path) -> bool:
    measure.header(
        "Study",
        "States",
        "Status",
        "Iterations",
        "Solve (s)",
        "Whole command (s)",
        "Peak (GB)",
        "Binding ramps",
    )
    met = True
    for title, study, most_seconds, most_gb in (
        ("case118, N-1, 24 periods", studies.n1_118(folder), 120.0, 4.0),
        ("case1354_pegase, 168 periods", studies.day_1354(folder, 168), math.inf, 4.0),
        ("case9241_pegase, 24 periods", studies.day_9241(folder), math.inf, math.inf),
    ):
        run = measure.solve(study, "schur", 2)
        summary = run.summary
        ramps = run.binding_ramps()
        states = summary["periods"] * (summary["contingencies"] + 1)
        figures = (summary["iterations"], run.seconds, run.wall_seconds, run.peak_gb, ramps)
        measure.row(title, states, summary["status"], *figures)
        met &= run.solved and run.wall_seconds < most_seconds and run.peak_gb < most_gb
    return met


def start_up(folder: Path) -> bool:
    measure.header("Sample", "Whole command, second run (s)", "Of which the solve (s)")
    met = True
    for name in list(samples())[:3]:
        _, second = (
            measure.run(["-m", "proxal_studio", "solve", name, "--json"]) for _ in range(2)
        )
        measure.row(name, second.wall_seconds, second.seconds)
        met &= second.solved and second.wall_seconds < _START_UP_SECONDS
    return met
