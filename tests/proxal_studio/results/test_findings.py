"""The replay, priced violations and what was not tested, as a result tells them."""

import json
from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest

from proxal_studio import Result, Study
from proxal_studio.results.states import States
from tests.acceptance.networks import CHEAP, DEAR, spur_study, two_bus_study
from tests.acceptance.solving import only, solve

NO_TOWN = {DEAR: {"max_p_mw": 0.0}}


def altered(result, **changes):
    return Result(result.study, replace(result._solved.solution, **changes))


@pytest.fixture(scope="module")
def screened():
    study = Study(pn.case39(), contingencies="n-1", load_factors=[0.7, 0.8], screening=True)
    result = solve(study, hold_voltages=True, droop_saturation=True)
    assert 0.5 < 1 - result._solved.point.held.mean() < 1
    return result


def test_a_recomputed_state_has_the_numbers_of_the_kept_summary(screened):
    keys, kept = ["period", "contingency"], screened.states
    for table, column, how, figure in [
        (screened.buses, "vm_pu", "min", "min_vm_pu"),
        (screened.buses, "vm_pu", "max", "max_vm_pu"),
        (screened.branches, "loading_percent", "max", "max_loading_percent"),
        (screened.branches, "loss_mw", "sum", "loss_mw"),
        (screened.generators, "p_mw", "sum", "generation_mw"),
    ]:
        recomputed = table.groupby(keys, observed=True)[column].agg(how)
        np.testing.assert_allclose(recomputed, kept[figure], rtol=1e-11)


def test_a_state_is_the_same_whichever_states_it_is_asked_with(screened):
    solved, random = screened._solved, np.random.default_rng(1)
    together = States(solved).values
    for count in (1, 1, 3, 17, 50):
        rows = random.permutation(len(together.state))[:count]
        some = solved.values(together.period[rows], together.state[rows])
        for name, values in vars(some).items():
            np.testing.assert_array_equal(values, getattr(together, name)[rows], name)


def test_a_state_that_did_not_converge_is_reported_and_has_no_values(screened):
    replay, state = screened._solved.replay, int(np.argmin(screened._solved.point.held[1]))
    converged = replay.converged.copy()
    converged[1, state] = False
    result = altered(screened, replay=replace(replay, converged=converged))
    name = result.study.contingencies[state - 1]
    assert (screened.secure, result.secure) == (True, False)
    assert result.security.not_converged.to_numpy().tolist() == [[2, name, False]]
    assert f"in 1 state, first in period 2 after the loss of {name}" in result.security.text
    assert result.state(2, name).buses["vm_pu"].isna().all()
    assert result.state(1, name).buses["vm_pu"].notna().all()


def test_a_solution_stored_without_a_replay_gets_the_same_one():
    result = solve(Study(pn.case9(), contingencies="n-1"))
    stored = altered(result, replay=None, summary=None)
    assert stored.secure is result.secure is False
    pd.testing.assert_frame_equal(stored.security.faults, result.security.faults)
    assert "not secure" in stored._repr_html_()
    assert stored.security.next_steps[0].study.solve().secure is True


def test_only_a_replayed_solution_is_secure():
    study = two_bus_study(lines=2).replace(contingencies="n-1")
    assert solve(study).summary()["secure"] is True
    assert solve(study, contingencies=[]).summary()["secure"] is None
    unfinished = solve(study, expect="iteration_limit", iterlim=2)
    assert unfinished.secure is False and "not replayed" in unfinished.security.text
    steep = solve(study, expect="infeasible", load_factors=[0.4, 1], ramp_scale=0.1)
    assert steep.secure is False


@pytest.fixture(scope="module")
def priced():
    """Line 0 leaves 70 MVA for 90 and 100 MW, in periods of half an hour."""
    study = two_bus_study(mva=70, lines=2).replace(generators=NO_TOWN, period_hours=0.5)
    prices = {"overload_price": [[25, 100], [np.inf, 900]], "unserved_price": 500}
    return solve(study, expect="relaxed", load_factors=[0.9, 1], contingencies=["line 0"], **prices)


def test_priced_violations_are_ranked_by_limit_and_by_contingency(priced):
    limits = priced.unsecured_limits
    assert limits[["kind", "element", "states"]].to_numpy().tolist() == [
        ["flow", "line 1", 2],
        ["unserved", "bus 20", 1],
    ]
    assert limits["cost"].tolist() == pytest.approx([0.5 * 45 * 100, 0.5 * 5 * 500], abs=5)
    assert limits["cost"].sum() == pytest.approx(priced.penalty_cost, abs=1e-3)
    outage = only(priced.unsecured_contingencies)
    assert (outage["contingency"], outage["violated_periods"]) == ("line 0", 2)
    assert (outage["unserved_mwh"], outage["cost"]) == pytest.approx((2.5, 3500), rel=2e-3)
    assert "MW of load goes unserved in period 2 after the loss of line 0" in str(
        priced.explanation
    )
    assert "sheds more load" in priced.security.text


def test_a_relaxed_result_offers_to_raise_the_prices_that_it_pays(priced):
    shed, overload = priced.explanation.next_steps
    assert shed.changes == {"unserved_price": 5000}
    assert overload.changes == {"overload_price": [[25, 1000], [np.inf, 9000]]}
    assert set(overload.study.solve().unsecured_limits["kind"]) == {"unserved"}


@pytest.mark.parametrize("currency", [1e-2, 1e3])
def test_the_prices_offered_fit_the_costs_and_shed_only_what_is_forced(currency):
    costs = {CHEAP: {"cp1": 10 * currency}, DEAR: {"cp1": 30 * currency}}
    short = solve(two_bus_study(), expect="infeasible", load_scale=3.2, generators=costs)
    step = short.explanation.next_steps[0]
    assert set(step.changes) == {f"{n}_price" for n in ("unserved", "spill", "overload", "voltage")}
    assert step.changes["unserved_price"] == pytest.approx(3000 * currency)
    assert only(step.study.solve().unsecured_limits)["amount"] == pytest.approx(20, abs=0.01)


def test_a_time_limit_tells_what_is_still_violated_and_offers_more_time(priced):
    study = priced.study.replace(time_limit=100)
    stopped = Result(study, replace(priced._solved.solution, status="time_limit"))
    assert set(stopped.explanation.faults["kind"]) == {"flow", "unserved"}
    assert stopped.explanation.next_steps[0].changes["time_limit"] >= 400


@pytest.mark.parametrize("meets_hard_limits", [False, True])
def test_a_time_limit_offers_prices_only_while_hard_limits_are_violated(priced, meets_hard_limits):
    statistics = {"meets_hard_limits": float(meets_hard_limits)}
    solution = replace(priced._solved.solution, status="time_limit", statistics=statistics)
    steps = Result(priced.study, solution).explanation.next_steps
    assert ("Price the violations" in [step.label for step in steps]) != meets_hard_limits


def test_a_memory_limit_offers_more_memory_and_not_more_iterations(priced):
    ending = {"status": "iteration_limit", "statistics": {"reached_memory_limit": 1.0}}
    result = Result(
        priced.study.replace(max_memory_gb=3), replace(priced._solved.solution, **ending)
    )
    assert [step.changes for step in result.explanation.next_steps] == [{"max_memory_gb": 6}]


def test_limits_that_nobody_set_are_no_pass():
    net = pn.create_cigre_network_mv()
    net.load["scaling"] = 1.35
    result = solve(Study(net))
    pp.runpp(net, numba=False)
    coverage = result.audit.set_index("kind")["coverage"]
    assert coverage[["flow", "voltage", "p_balance", "ramp"]].tolist() == [
        *["none set"] * 2,
        "checked",
        "not used",
    ]
    summary = json.loads(json.dumps(result.summary()))
    assert {"flow", "voltage"} <= set(summary["limits_not_set"])
    loading, voltage = summary["warnings"]
    assert f"reaches {max(net.res_trafo.loading_percent):.1f}%" in loading
    assert f"reaches {net.res_bus.vm_pu.min():.3f} pu" in voltage
    assert {loading, voltage} <= set(result.notes)

    limited = solve(Study(net, load_scale=0.5, default_max_loading_percent=100))
    assert only(limited.audit, kind="flow")["coverage"] == "checked" and not limited.notes


def test_outages_left_out_are_counted_with_the_load_that_each_would_lose():
    result = solve(spur_study(), contingencies="n-1")
    summary = result.summary()
    assert (summary["left_out"], summary["left_out_load_mw"]) == (1, {"line 2": 25})
    assert "1 of 3 outages" in summary["warnings"][0] and "line 2 (25 MW)" in result.notes[-1]
    assert "nothing of the 1 left out" in summary["security"]
    assert solve(spur_study(), contingencies="n-1", splitting_outages="all").left_out.empty
