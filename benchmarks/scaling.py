"""How time and memory change with the workers, the periods and the contingencies."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from . import measure, studies

_LEAST_SPEED_UP, _MOST_GROWTH = 1.6, 12.0
_REPEATS = 4


def workers(folder: Path) -> bool:
    measure.header(
        "Study",
        "Method",
        "One worker (s)",
        "Two (s)",
        "Speed-up",
        "Ceiling",
        "Serial share",
        "Sent per iteration (kB)",
    )
    met = True
    for method, make in (
        ("schur", studies.week_118),
        ("schur", studies.day_1354),
        ("schur", lambda folder: studies.n1_118(folder, periods=4, screening=False)),
        ("proxal", studies.week_118),
    ):
        study = make(folder)
        one, two = measure.quickest([(study, method, 1), (study, method, 2)], _REPEATS)
        serial = one.summary["statistics"]["serial_seconds"] / one.seconds
        sent = two.summary["statistics"]["bytes_exchanged"] / two.summary["iterations"]
        speed_up = one.seconds / two.seconds
        measure.row(
            study.stem,
            method,
            one.seconds,
            two.seconds,
            speed_up,
            2 * one.seconds / min(_side_by_side(study, method) for _ in range(_REPEATS)),
            f"{serial:.1%}",
            f"{sent / 1e3:.0f}",
        )
        met &= one.solved and two.solved and speed_up >= _LEAST_SPEED_UP
    return met


def _side_by_side(study: Path, method: str) -> float:
    """The time of two unrelated one-worker solves at once, which shows what two cores can give."""
    with ThreadPoolExecutor(2) as pool:
        return max(pool.map(lambda _: measure.solve(study, method, 1).seconds, range(2)))


def growth(folder: Path) -> bool:
    measure.header("Ten times the", "From", "To", "Time per iteration", "Peak memory")
    met = True
    for what, counts, make in (
        ("periods", (24, 240), lambda count: studies.week_118(folder, count)),
        (
            "contingencies",
            (17, 170),
            lambda count: studies.n1_118(folder, 4, count, screening=False),
        ),
    ):
        small, large = measure.quickest([(make(count), "schur", 1) for count in counts], _REPEATS)
        ratios = large.iteration_seconds / small.iteration_seconds, large.peak_gb / small.peak_gb
        measure.row(what, *counts, *(f"{ratio:.1f} times" for ratio in ratios))
        met &= small.solved and large.solved and max(ratios) <= _MOST_GROWTH
    return met
