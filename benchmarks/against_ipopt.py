"""`schur` against Ipopt on an independent model of the whole study."""

from pathlib import Path
from statistics import geometric_mean

from proxal_studio import Study

from . import measure, studies
from .peers import Peers

_LEAST_SPEED_UP, _COST_AGREEMENT, _REPEATS = 25.0, 1e-4, 2


def compare(folder: Path, peers: Peers) -> bool:
    makers = (studies.week_118, studies.day_1354, studies.n1_39, studies.some_118)
    return compare_on([make(folder) for make in makers], peers)


def compare_on(paths: list[Path], peers: Peers) -> bool:
    measure.header(
        "Study", "States", "schur, 2 workers (s)", "Ipopt (s)", "Its status", "Its iterations",
        "Times as fast", "Gap in cost",
    )  # fmt: skip
    agree, speed_ups = True, []
    for path in paths:
        study = Study.from_file(path)
        [ours] = measure.quickest([(path, "schur", 2)], _REPEATS)
        theirs = peers.run("whole_study", path, *map(studies.branch_row, study.contingencies))
        gap = ours.summary["generation_cost"] / theirs["generation_cost"] - 1
        speed_ups.append(theirs["solve_seconds"] / ours.seconds)
        figures = (theirs[name] for name in ("solve_seconds", "status", "iterations"))
        measure.row(path.stem, study.size.states, ours.seconds, *figures, speed_ups[-1], gap)
        agree &= ours.solved and theirs["status"] == "optimal" and abs(gap) < _COST_AGREEMENT
    mean = geometric_mean(speed_ups)
    print(f"\nIn the geometric mean, schur is {mean:.3g} times as fast.")
    return agree and min(speed_ups) >= _LEAST_SPEED_UP
