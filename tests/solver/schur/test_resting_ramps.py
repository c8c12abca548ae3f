"""Ramps that rest change the work, and never the answer."""

import numpy as np
import pytest

from benchmarks.studies import pglib_case
from proxal_studio import Study
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.engines.schur import resting_ramps
from proxal_studio.solver.engines.schur.newton import NewtonSystem
from proxal_studio.solver.solve import solve
from tests.solver.problems import varied_problem
from tests.solver.test_methods import total_cost


@pytest.fixture
def chain_shares(monkeypatch):
    """The share of the hub that is needed in the chain, whenever that is set."""
    shares, keep = [], NewtonSystem.keep_in_chain

    def recorded(system, needed):
        shares.append(needed.mean())
        keep(system, needed)

    monkeypatch.setattr(resting_ramps, "_DENSE_WORK", 0)
    monkeypatch.setattr(NewtonSystem, "keep_in_chain", recorded)
    return shares


def assert_same_as_ipopt(problem):
    ours, ipopts = (solve(problem, Options(method)) for method in ("schur", "full"))
    assert ours.status == ipopts.status != "infeasible"
    assert total_cost(ours) == pytest.approx(total_cost(ipopts), rel=1e-6)
    scale = max(abs(ipopts.prices.ramp).max(), 1.0)
    assert ours.prices.ramp == pytest.approx(ipopts.prices.ramp, abs=1e-2 * scale)
    return ours


@pytest.mark.parametrize("theta_t", [None, 0.2])
@pytest.mark.parametrize("seed", range(3))
def test_with_stores_piecewise_costs_and_an_initial_dispatch(chain_shares, seed, theta_t):
    assert_same_as_ipopt(varied_problem(seed, periods=7, states=1, theta_t=theta_t))
    assert chain_shares[0] < chain_shares[-1]


def case118(ramp_scale):
    load = (0.9 + 0.05 * np.sin(np.arange(10) / 2)).tolist()
    return Study(pglib_case("case118_ieee"), load_factors=load, ramp_scale=ramp_scale).parts.problem


def test_only_units_near_a_ramp_join_the_chain(chain_shares):
    solution = assert_same_as_ipopt(case118(0.05))
    assert abs(solution.prices.ramp).max() > 1
    assert 0 == chain_shares[0] < chain_shares[-1] < 1


def test_ramps_that_are_never_neared_make_no_chain(chain_shares):
    assert_same_as_ipopt(case118(0.9))
    assert chain_shares == [0]
