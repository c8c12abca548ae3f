"""Run under mpiexec by test_ranks.py; the first rank prints what was found, as JSON."""

import json
from unittest.mock import patch

from proxal_studio.solver.data.options import Options
from proxal_studio.solver.engines.schur import hub, resting_ramps
from proxal_studio.solver.engines.schur.chain import Chain
from proxal_studio.solver.engines.schur.split_chain import SplitChain
from proxal_studio.solver.ranks import MpiRanks
from proxal_studio.solver.solve import solve
from proxal_studio.solver.stages import judgement
from proxal_studio.solver.stages.screening import linearisation
from tests.solver.problems import operator_problem, varied_problem, with_demand, with_taps
from tests.solver.schur.test_chain import chain_error
from tests.solver.test_screening import short_of_reactive_power

CASES = {
    "periods split unevenly": (varied_problem(periods=3), Options("schur")),
    "one period": (varied_problem(periods=1, link_form="corrective_inequality"), Options("schur")),
    "more ranks than states": (varied_problem(periods=2, states=1), Options("schur")),
    "split chain, resting ramps": (varied_problem(periods=6, states=1), Options("schur")),
    "screened": (
        varied_problem(link_form="corrective_inequality"),
        Options("schur", screening=True),
    ),
    "infeasible": (with_demand(varied_problem(states=1), [1.0, 1.0, 0.55]), Options("schur")),
    "infeasible without its contingencies too": (
        with_demand(varied_problem(states=2), [1.0, 1.0, 0.55]),
        Options("schur"),
    ),
    "ipopt on the first rank": (varied_problem(periods=1), Options("full", screening=True)),
    "switching rules": (operator_problem(emergency=0.6), Options("schur")),
    "switching rules, screened": (
        operator_problem(emergency=0.6),
        Options("schur", screening=True),
    ),
    "whole steps": (
        with_taps(varied_problem(periods=2, states=1), price=0.05),
        Options("schur", rounding_trials=0),
    ),
    "linearised": (operator_problem(periods=3, emergency=0.55), Options("schur", screening=True)),
    "linearised, with a state to rescue": (
        short_of_reactive_power(),
        Options("schur", screening=True),
    ),
}


def solve_case(name, ranks=None):
    """Shared as a large study is: the final audit, and where the name says so by linear rows."""
    least = 0 if name.startswith("linearised") else linearisation._LEAST_WORK
    is_split = name.startswith("split") and ranks is not None
    with (
        patch.object(hub, "quickest_chain", SplitChain if is_split else hub.quickest_chain),
        patch.object(resting_ramps, "_DENSE_WORK", 0),
        patch.object(linearisation, "_LEAST_WORK", least),
        patch.object(judgement, "_SHARED_WORK", 0),
    ):
        return solve(*CASES[name], ranks)


def outline(solution):
    return [solution.status, solution.iterations, solution.audit.generation_cost]


if __name__ == "__main__":
    from mpi4py import MPI

    ranks = MpiRanks(MPI.COMM_WORLD)
    shapes = [(periods, states) for periods in (1, 2, 3, 9) for states in (1, 3)]
    kinds = (Chain, SplitChain)
    errors = [chain_error(ranks, t, 3, k, seed=1, kind=kind) for t, k in shapes for kind in kinds]
    refused = [chain_error(ranks, 9, 3, 1, 0, -25.0, kind) is None for kind in kinds]
    solutions = {name: solve_case(name, ranks) for name in CASES}
    errors = ranks.gather(errors)
    if ranks.rank == 0:
        outlines = {name: outline(solution) for name, solution in solutions.items()}
        print(json.dumps({"chain": errors, "refused": refused, **outlines}))
