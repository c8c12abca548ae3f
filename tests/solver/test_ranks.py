"""Real MPI ranks reach what one process does, however the states fall among them."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from tests.solver.on_ranks import CASES, outline, solve_case


@pytest.fixture(scope="module", params=[2, 4])
def on_ranks(request):
    mpiexec = Path(sysconfig.get_path("scripts")) / "mpiexec"
    command = [
        mpiexec,
        "-n",
        str(request.param),
        sys.executable,
        "-m",
        "mpi4py",
        "-m",
        "tests.solver.on_ranks",
    ]
    done = subprocess.run(
        command, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=400
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_chain_matches_a_dense_solve_on_every_rank(on_ranks):
    assert np.max(on_ranks["chain"]) < 1e-12
    assert all(on_ranks["refused"])


@pytest.mark.parametrize("name", CASES)
def test_same_answer_as_one_process(on_ranks, name):
    status, iterations, cost = outline(solve_case(name))
    assert on_ranks[name] == [
        status,
        pytest.approx(iterations, abs=2),
        pytest.approx(cost, rel=1e-6),
    ]
