"""Run under mpiexec by test_ranks.py, with a checkpoint to resume and a file for its own."""

import json
import sys

import numpy as np

from proxal_studio.solver.methods.proxal import worker
from proxal_studio.solver.ranks import MpiRanks
from tests.solver.problems import varied_problem
from tests.solver.proxal.cases import case, ramps_too_slow, run

CASES = {
    "by period and contingency": (case("frequency"), {}),
    "by period": (
        varied_problem(periods=2, link_form="corrective_equality"),
        {"decomp_ctgs": False},
    ),
    "one block": (varied_problem(periods=1, states=1), {}),
    "best at the limit": (case("corrective"), {"iterlim": 6, "tau": 0.0, "adapt_tau": False}),
}


def outline(solution):
    """The dispatch in full, since the number of ranks must change no digit of it."""
    return [
        solution.status,
        solution.message,
        solution.iterations,
        np.array(solution.point.p).tolist(),
    ]


def main(ranks, given, own):
    built, build = [], worker.Batch
    worker.Batch = lambda *arguments: built.extend(arguments[2].tolist()) or build(*arguments)
    cancelled, recorder = run(case("frequency"), ranks, cancel_after=7)
    worker.Batch = build
    built = ranks.gather(built)
    solutions = {name: run(problem, ranks, **more)[0] for name, (problem, more) in CASES.items()}
    solutions["resumed"] = run(case("frequency"), ranks, dict(np.load(given)))[0]
    solutions["finished"] = run(case("corrective"), ranks, finish=True)[0]
    solutions["infeasible"] = run(ramps_too_slow(), ranks)[0]
    if ranks.rank == 0:
        np.savez(own, **recorder.checkpoint)
        found = {
            name: outline(each) for name, each in (solutions | {"cancelled": cancelled}).items()
        }
        print(json.dumps(found | {"built": built, "busy": recorder.progress[-1].busy_seconds}))


if __name__ == "__main__":
    from mpi4py import MPI

    main(MpiRanks(MPI.COMM_WORLD), *sys.argv[1:])
