"""PGLib-OPF's typical, congested and small-angle cases against its published AC costs."""

from pathlib import Path

from proxal_studio import Study

from . import measure, studies

_GAP, _LARGEST = 2e-4, 78_484


def baseline(most_buses: int) -> dict[str, float]:
    lines = (studies.PGLIB / "BASELINE.md").read_text(encoding="utf-8").splitlines()
    rows = [[cell.strip() for cell in line.split("|")] for line in lines if "| pglib_opf_" in line]
    return {
        row[1].removeprefix("pglib_opf_"): float(row[5])
        for row in rows
        if int(row[2]) <= most_buses
    }


def schur_and_auto(folder: Path) -> bool:
    _header()
    return min(_share_matched("schur", 3200) - 0.9, _share_matched("auto", 3200) - 1) >= 0


def every_case(folder: Path) -> bool:
    _header()
    return _share_matched("schur", _LARGEST) >= 197 / 198


def full(folder: Path) -> bool:
    _header()
    return _share_matched("full", 1400) == 1


def _header() -> None:
    measure.header(
        "Method", "Buses up to", "Within 2e-4", "Worst gap of those", "Solve, in all (s)", "Missed"
    )


def _share_matched(method: str, most_buses: int) -> float:
    cases, gaps, missed, seconds = baseline(most_buses), [], [], 0.0
    for name, published in cases.items():
        result = Study(studies.pglib_case(name), method=method, workers=1).solve()
        gap, seconds = abs(result.generation_cost / published - 1), seconds + result.solve_seconds
        if result.status == "optimal" and gap <= _GAP:
            gaps.append(gap)
        else:
            missed.append(f"{name} ({result.status}, {gap:.0e})")
    matched = f"{len(gaps)} of {len(cases)}"
    measure.row(
        method, most_buses, matched, f"{max(gaps):.0e}", seconds, ", ".join(missed) or "none"
    )
    return len(gaps) / len(cases)
