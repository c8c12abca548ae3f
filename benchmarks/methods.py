"""The three methods side by side, and against pandapower where it can pose the problem."""

from pathlib import Path

import tomli_w

from . import measure, studies

# proxal holds its links to 1e-3 per unit, and its cost is as close as that.
_COST_AGREEMENT = 1e-3


def compare(folder: Path) -> bool:
    measure.header(
        "Study", "Method", "Workers", "Status", "Iterations", "Solve (s)", "Peak (GB)", "Cost"
    )
    load = studies.hourly_load(24, 0.7, 1.0)
    # runopp has no links, so in this study the ramps are too wide to bind.
    unlinked = folder / "unlinked-118.toml"
    unlinked.write_text(tomli_w.dumps({"network": "pandapower:case118", "load_factors": load}))
    agree = True
    for study in (
        unlinked,
        studies.week_118(folder),
        studies.n1_39(folder),
        studies.day_1354(folder),
    ):
        runs = {
            (method, workers): measure.solve(study, method, workers)
            for method, workers in (("schur", 1), ("schur", 2), ("proxal", 2), ("full", 1))
        }
        if study == unlinked:
            arguments = ["-m", "benchmarks.runopp", "case118", *map(str, load)]
            runs["pandapower.runopp", 1] = measure.run(arguments)
        best = runs["full", 1].summary["generation_cost"]
        for (method, workers), run in runs.items():
            status, cost = run.summary["status"], run.summary["generation_cost"]
            iterations = run.summary.get("iterations", "")
            measure.row(
                study.stem,
                method,
                workers,
                status,
                iterations,
                run.seconds,
                run.peak_gb,
                f"{cost:.0f}",
            )
            agree &= run.solved and abs(cost / best - 1) < _COST_AGREEMENT
    return agree
