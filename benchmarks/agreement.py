"""Seeded random studies, on which the three methods must agree in status and cost."""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from proxal_studio import Study

from . import measure, studies

_STUDIES, _METHODS = 200, ("schur", "full", "proxal")
_COST_AGREEMENT = {"full": 1e-4, "proxal": 1e-3}  # proxal holds its links to 1e-3 per unit
_SMALL = ("5_pjm", "14_ieee", "24_ieee_rts", "30_as", "30_ieee", "39_epri", "57_ieee", "60_c")
_MIDDLING = ("73_ieee_rts", "118_ieee", "162_ieee_dtc", "179_goc", "200_activ")
_LARGE = ("500_goc", "793_goc")


def random_study(seed: int) -> Study:
    """Small networks have outages, and the large ones twelve periods of tight ramps."""
    random = np.random.default_rng(seed)
    size = random.choice(3, p=[0.6, 0.32, 0.08])
    case = random.choice((_SMALL, _MIDDLING, _LARGE)[size])
    periods = 12 if size == 2 else int(random.integers(2, 13))
    high, first = random.uniform(0.8, 1.0), random.integers(24)
    load = studies.hourly_load(48, high - random.uniform(0.05, 0.25), high)[first : first + periods]
    settings: dict[str, Any] = {
        "name": f"{seed}: case{case}",
        "ramp_scale": round(0.05 * (2 if size == 2 else 8) ** random.uniform(), 3),
        "ctgs_link_constr_type": str(random.choice(["corrective_penalty", "frequency_penalty"])),
        "corr_scale": round(random.uniform(0.2, 1.0), 2),
    }
    study = Study(studies.pglib_case(f"case{case}"), load_factors=load, workers=1, **settings)
    outages = study.replace(contingencies="n-1").contingencies if size < 2 else ()
    count = min(int(random.integers(4 - size)), len(outages))
    return study.replace(contingencies=list(map(str, random.choice(outages, count, replace=False))))


def _answers(seed: int) -> tuple[str, dict[str, tuple[str, float]]]:
    study = random_study(seed)
    results = {method: study.replace(method=method).solve() for method in _METHODS}
    return study.name, {m: (r.status, r.generation_cost) for m, r in results.items()}


def compare(folder: Path) -> bool:
    measure.header("Study that differs", *_METHODS)
    agreed: Counter[str] = Counter()
    with ProcessPoolExecutor(os.cpu_count(), get_context("spawn")) as pool:
        for name, answers in pool.map(_answers, range(_STUDIES)):
            if _agree(answers):
                agreed[answers["schur"][0]] += 1
            else:
                measure.row(name, *(f"{status} {cost:.7g}" for status, cost in answers.values()))
    counts = ", ".join(f"{count} {status}" for status, count in agreed.most_common())
    print(f"\nThe methods agree on {agreed.total()} of {_STUDIES} studies: {counts}.")
    return agreed.total() == _STUDIES


def _agree(answers: dict[str, tuple[str, float]]) -> bool:
    status, cost = answers["schur"]
    if status not in ("optimal", "infeasible") or any(a[0] != status for a in answers.values()):
        return False
    gaps = (abs(answers[method][1] / cost - 1) / most for method, most in _COST_AGREEMENT.items())
    return status == "infeasible" or max(gaps) <= 1
