"""Violations at a price: exact below it, and the same optimum by every method."""

from dataclasses import replace

import numpy as np
import pytest

from proxal_studio.solver.data.options import Options
from proxal_studio.solver.solve import solve
from tests.solver.problems import changed, heavily_loaded, varied_problem, with_demand, with_prices
from tests.solver.test_methods import faults, total_cost

FREE_VOLTAGES = {"hold_voltages": False, "droop_saturation": False}


def test_nothing_is_violated_while_the_limits_own_prices_are_lower():
    problem = varied_problem(link_form="corrective_inequality")
    prices = dict.fromkeys(("unserved", "spill", "overload", "voltage"), 1e6)
    hard, priced = (solve(p, Options("schur")) for p in (problem, with_prices(problem, **prices)))
    assert (priced.status, sum(priced.audit.penalties.values())) == ("optimal", 0)
    assert total_cost(priced) == pytest.approx(total_cost(hard), rel=1e-6)


@pytest.mark.parametrize("method", ["full", "proxal"])
def test_the_methods_agree_on_what_to_violate(method):
    problem = heavily_loaded(link_form="corrective_penalty", weight_ctgs=0.3, **FREE_VOLTAGES)
    ours, other = (solve(problem, Options(name)) for name in ("schur", method))
    assert ours.status == other.status == "relaxed"
    assert {kind for kind, *_ in faults(ours)} >= {"unserved", "flow", "voltage"}
    assert total_cost(other) == pytest.approx(
        total_cost(ours), rel=1e-6 if method == "full" else 1e-3
    )


def test_an_overload_is_charged_once_for_its_worse_end_block_by_block():
    problem = varied_problem(
        periods=1, states=2, link_form="corrective_inequality", weight_ctgs=0.5
    )
    emergency = np.full_like(problem.branches.rating, np.inf)
    emergency[-1] = 0.01  # the spur, whose load has no other way
    problem = changed(problem, "branches", emergency_rating=emergency)
    found = solve(with_prices(problem, overload=[(0.02, 1e3), (np.inf, 3e3)]), Options("schur"))
    excess = abs(found.point.own_values().branch_powers(problem))[1, -1].max() - 0.01
    assert found.audit.penalties["overload"] == pytest.approx(500 * (0.02 + 3 * (excess - 0.02)))
    assert found.prices.flow[0, 1, -1] == pytest.approx(1500, rel=1e-3)
    capped = solve(with_prices(problem, overload=[(0.02, 1.0)]), Options("schur"))
    assert capped.status == "infeasible"


def test_load_is_shed_at_its_power_factor_and_sets_the_price():
    problem = with_prices(with_demand(varied_problem(periods=1, states=1), 3.0), unserved=3e4)
    found = solve(problem, Options("schur"))
    values, demand = found.point.own_values(), problem.demand
    drawn = demand.power[0] + values.vm[0] * (
        demand.current[0] + values.vm[0] * demand.impedance[0]
    )
    lacking = drawn.sum() + values.branch_powers(problem).sum() - (values.p + 1j * values.q).sum()
    assert lacking == pytest.approx(values.unserved.sum() * (1 + 0.25j), abs=1e-6)
    partly = (values.unserved[0] > 1e-3) & (values.unserved[0] < demand.load.real[0] - 1e-3)
    price = found.prices.p_balance[0, 0] + 0.25 * found.prices.q_balance[0, 0]
    assert partly.any() and price[partly] == pytest.approx(3e4, rel=1e-4)


def test_generation_that_cannot_be_turned_down_is_spilt():
    problem = varied_problem(periods=1, states=1)
    must_run = problem.units.p_min + 1.4 * (np.arange(8) < 3)
    problem = changed(problem, "units", p_min=must_run, p_initial=np.full(8, np.nan))
    assert solve(problem, Options("schur")).status == "infeasible"
    found = solve(with_prices(problem, spill=100.0), Options("schur"))
    assert (found.status, {kind for kind, *_ in faults(found)}) == ("relaxed", {"spill"})
    assert set(np.flatnonzero(found.point.spill[0, 0] > 1e-5)) <= set(problem.units.bus)


def test_a_priced_limit_is_not_also_squared():
    problem = heavily_loaded(periods=1, allow_constr_infeas=True, **FREE_VOLTAGES)
    problem = replace(problem, formulation=replace(problem.formulation, weight_constr_infeas=100))
    ours, ipopts = (solve(problem, Options(method)) for method in ("schur", "full"))
    assert ours.audit.penalties["flow"] == 0 < ours.audit.penalties["balance"]
    assert total_cost(ours) == pytest.approx(total_cost(ipopts), rel=1e-5)
