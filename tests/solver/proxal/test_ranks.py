"""Real MPI ranks give the answer of one process, to the last digit."""

import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from tests.solver.proxal.cases import by_default, by_ipopt, case, run
from tests.solver.proxal.on_ranks import CASES, outline


@pytest.fixture(scope="module", params=[2, 4])
def on_ranks(request, tmp_path_factory):
    """Four ranks are more than any of the cases has batches."""
    folder = tmp_path_factory.mktemp("ranks")
    given, own = folder / "given.npz", folder / "own.npz"
    np.savez(given, **run(case("frequency"), cancel_after=5)[1].checkpoint)
    launcher = [Path(sysconfig.get_path("scripts")) / "mpiexec", "-n", str(request.param)]
    program = [sys.executable, "-m", "mpi4py", "-m", "tests.solver.proxal.on_ranks", given, own]
    root = Path(__file__).parents[3]
    done = subprocess.run(launcher + program, cwd=root, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout) | {"ranks": request.param, "checkpoint": dict(np.load(own))}


@pytest.mark.parametrize("name", CASES)
def test_same_answer_as_one_process(on_ranks, name):
    problem, options = CASES[name]
    assert on_ranks[name] == outline(run(problem, **options)[0])


def test_each_block_is_built_on_one_rank(on_ranks):
    built = on_ranks["built"]
    assert sorted(block for blocks in built for block in blocks) == list(range(15))
    assert built[0] and built[1]
    assert len(on_ranks["busy"]) == on_ranks["ranks"] and min(on_ranks["busy"][:2]) > 0


def test_checkpoints_pass_between_any_numbers_of_ranks(on_ranks):
    whole = outline(by_default("frequency")[0])
    assert on_ranks["cancelled"][0] == "cancelled"
    assert on_ranks["resumed"] == whole
    assert outline(run(case("frequency"), checkpoint=on_ranks["checkpoint"])[0]) == whole


def test_the_finish_and_the_diagnosis_follow_on_all_ranks(on_ranks):
    status, _, _, dispatch = on_ranks["finished"]
    assert status == "optimal" and on_ranks["infeasible"][0] == "infeasible"
    expected = by_ipopt("corrective").point.p[:, 0]
    assert np.array(dispatch)[:, 0] == pytest.approx(expected, abs=1e-3)
