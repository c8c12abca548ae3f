"""What linking the periods costs, beside solving them apart."""

from pathlib import Path
from statistics import mean

from proxal_studio import Study

from . import measure, studies

_MOST_GB, _MOST_IDLE_RATIO, _REPEATS = 8.0, 1.3, 3
_SAMPLED = 7  # one period in so many, which in a week meets every hour of the day once


def long_week(folder: Path, given: list[Path]) -> bool:
    """Two workers on the whole horizon, against one worker on each period in turn."""
    measure.header(
        "Study", "Status", "Iterations", "Binding ramps", "Solve (s)", "Whole command (s)",
        "Peak (GB)", "Periods one by one (s)", "Their iterations",
    )  # fmt: skip
    met = True
    for path in given or [studies.day_9241(folder, 168)]:
        run, study = measure.solve(path, "schur", 2), Study.from_file(path)
        count = len(study.periods)
        alone = [
            study.replace(first_period=first, num_periods=1, method="schur", workers=1).solve()
            for first in range(1, count + 1, _SAMPLED)
        ]
        seconds = count * mean(result.solve_seconds for result in alone)
        ending = (run.summary["status"], run.summary["iterations"], run.binding_ramps())
        iterations = mean(float(result.iterations) for result in alone)
        measure.row(
            path.stem, *ending, run.seconds, run.wall_seconds, run.peak_gb, seconds, iterations
        )
        met &= run.solved and run.seconds < seconds and run.peak_gb < _MOST_GB
    return met


def idle_ramps(folder: Path) -> bool:
    """Ramps that could bind and do not, against ramps so wide that they are never posed."""
    measure.header("Network", "Binding ramps", "With ramps (s)", "Without (s)", "Ratio")
    met, load = True, studies.hourly_load(24, 0.95, 1.0)
    for case in ("case500_goc", "case2000_goc", "case4917_goc"):
        paths = [studies.write(folder, case, case, load, 0, ramp_scale=s) for s in (0.6, 1.0)]
        ramped, free = measure.quickest([(path, "schur", 1) for path in paths], _REPEATS)
        ratio = ramped.seconds / free.seconds
        measure.row(case, ramped.binding_ramps(), ramped.seconds, free.seconds, ratio)
        met &= ramped.solved and free.solved and ratio <= _MOST_IDLE_RATIO
    return met
