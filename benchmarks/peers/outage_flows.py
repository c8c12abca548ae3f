"""lightsim2grid's N-1 with KLU on one core, without reactive limits: CASE.m [BRANCH_ROW...].

For each row given, from 1, it also reports the voltage magnitudes without that branch.
"""

import json
import sys
from time import perf_counter
from typing import Any

import numpy as np
from lightsim2grid.algorithm import AlgorithmType
from lightsim2grid.contingencyAnalysis import ContingencyAnalysisCPP
from lightsim2grid.network import init_from_matpower
from matpowercaseframes import CaseFrames

_TOLERANCE, _BASE_ITERATIONS, _OUTAGE_ITERATIONS = 1e-8, 30, 10


def power_flow(grid: Any) -> np.ndarray:
    """From the DC angles. It is empty if it does not converge."""
    angles = np.angle(grid.dc_pf(np.ones(grid.total_bus(), complex), 1, _TOLERANCE))
    return grid.ac_pf(np.exp(1j * angles), _BASE_ITERATIONS, _TOLERANCE)


def seconds_per_outage(case: CaseFrames) -> float:
    """Outages that it skips or gives up on are not counted."""
    grid = init_from_matpower(case)
    if not len(intact := power_flow(grid)):
        sys.exit("lightsim2grid finds no power flow at the case's set points.")
    outages = ContingencyAnalysisCPP(grid)
    outages.change_algorithm(AlgorithmType.NRSing_KLU)
    outages.add_all_n1()
    before = perf_counter()
    outages.compute(intact, _OUTAGE_ITERATIONS, _TOLERANCE)
    elapsed = perf_counter() - before
    return elapsed / np.count_nonzero(outages.get_voltages().any(axis=1))


def voltages_without(case: CaseFrames, row: int) -> list[float]:
    at = (row - 1, case.branch.columns.get_loc("BR_STATUS"))
    case.branch.iloc[at] = 0
    grid = init_from_matpower(case)
    case.branch.iloc[at] = 1
    return abs(power_flow(grid)).tolist()


if __name__ == "__main__":
    frames = CaseFrames(sys.argv[1])
    seconds = seconds_per_outage(frames)
    vm = [voltages_without(frames, int(row)) for row in sys.argv[2:]]
    print(json.dumps({"outage_seconds": seconds, "vm_pu": vm}))
