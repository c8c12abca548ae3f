"""The tables, against pandapower's power flow and against each other."""

import json

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from proxal_studio import InputError, Result, Study
from proxal_studio.results import states
from tests.acceptance.networks import CHEAP, DEAR, two_bus_study, two_buses
from tests.acceptance.solving import only, solve

KEYS = ["period", "contingency"]


@pytest.mark.parametrize("contingency", ["base", "=1+1", "gen 1", "trafo 0"])
def test_a_state_is_what_pandapower_finds(result, contingency):
    state, net = result.state(2, contingency), result.to_pandapower(2, contingency)
    pp.runpp(net, numba=False, tolerance_mva=1e-9)
    buses = state.buses.set_index("bus")
    np.testing.assert_allclose(buses["vm_pu"], net.res_bus["vm_pu"][buses.index], atol=1e-6)
    np.testing.assert_allclose(buses["va_degree"], net.res_bus["va_degree"][buses.index], atol=1e-4)
    lines = state.branches.set_index("branch").loc[[f"line {n}" for n in net.line.index]]
    for column in ("p_from_mw", "q_from_mvar", "p_to_mw", "q_to_mvar", "loading_percent"):
        np.testing.assert_allclose(lines[column], net.res_line[column], atol=1e-3)
    units = state.generators.set_index("generator")["p_mw"]
    for table, number in (("ext_grid", 0), ("load", 3)):
        expected = net[f"res_{table}"].at[number, "p_mw"]
        assert units[f"{table} {number}"] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("table", ["buses", "generators", "branches", "frequency"])
def test_one_state_holds_the_long_table_s_rows(result, table):
    rows = getattr(result, table).query("period == 3 and contingency == 'trafo 0'")
    assert_frame_equal(getattr(result.state(3, "trafo 0"), table), rows.reset_index(drop=True))


def test_a_state_that_does_not_exist_is_named(result):
    for period in (0, 4, 1.5, "1"):
        with pytest.raises(InputError, match="periods run from 1 to 3"):
            result.state(period)
    with pytest.raises(InputError, match="Did you mean 'trafo 0'"):
        result.to_pandapower(1, "trafo0")


def test_extremes_are_those_of_the_long_tables(result, monkeypatch):
    monkeypatch.setattr(states, "ROWS_AT_ONCE", 1)
    fresh = Result(result.study, result._solved.solution)

    def grouped(table, keys, column):
        return table.groupby(keys, observed=True, sort=False)[column]

    for found, expected in (
        (
            fresh.states["max_loading_percent"],
            grouped(result.branches, KEYS, "loading_percent").max(),
        ),
        (fresh.states["min_vm_pu"], grouped(result.buses, KEYS, "vm_pu").min()),
        (fresh.worst_voltage["min_vm_pu"], grouped(result.buses, ["period", "bus"], "vm_pu").min()),
        (fresh.worst_voltage["max_vm_pu"], grouped(result.buses, ["period", "bus"], "vm_pu").max()),
    ):
        np.testing.assert_allclose(found, expected)
    worst = grouped(result.branches, ["period", "branch"], "loading_percent").idxmax()
    columns = [*KEYS, "branch", "loading_percent"]
    expected = result.branches.loc[worst, columns].reset_index(drop=True)
    assert_frame_equal(fresh.worst_loading[columns], expected)


def test_generation_meets_load_and_losses_in_every_state(result):
    table = result.states
    supplied = table["generation_mw"] + table["fixed_generation_mw"]
    np.testing.assert_allclose(supplied, table["load_mw"] + table["loss_mw"], atol=1e-5)
    assert table["fixed_generation_mw"].tolist() == [4, 4, 4, 0] * 3


def test_limits_rise_to_the_emergency_rating_after_an_outage(result):
    limits = result.branches.query("period == 1 and branch == 'line 1'")["limit_percent"]
    assert limits.tolist() == pytest.approx([100, 120, 120, 120])


def test_costs_are_itemised_by_each_element_s_own_curve(result):
    p = result.dispatch.pivot(index="period", columns="generator", values="p_mw")
    costs = result.costs.set_index("item")["cost"]
    piecewise = 20 * p["gen 0"] + 15 * (p["gen 0"] - 25).clip(lower=0)
    assert costs["gen 0"] == pytest.approx(0.5 * piecewise.sum())
    assert costs["load 3"] == pytest.approx(0.5 * (p["load 3"] ** 2 - 40 * p["load 3"]).sum())
    assert costs.sum() == pytest.approx(result.generation_cost + result.penalty_cost)


def test_the_dispatch_has_its_ranges_in_the_element_s_own_sign(result):
    load = only(result.dispatch, period=1, generator="load 3")
    assert (load["min_p_mw"], load["max_p_mw"]) == pytest.approx((2, 15))
    first = only(result.dispatch, period=1, generator="gen 0")
    assert (first["ramp_min_mw"], first["ramp_max_mw"]) == pytest.approx((40, 80))
    running = result.generators.query("period == 2 and generator == 'gen 1' and in_service")
    tripped = only(result.dispatch, period=2, generator="gen 1")
    assert tripped["contingency_min_mw"] == running["p_mw"].min() > 0


def test_only_limits_that_are_reached_bind():
    result = solve(two_bus_study(mva=100.5))
    assert result.binding_limits.empty


def test_a_trip_costs_the_cheap_energy_that_it_rules_out():
    # The cheap unit may carry only the 10 MW that the other can take over, so 90 MW costs 20 more.
    form = {"ctgs_link_constr_type": "corrective_inequality"}
    result = solve(
        two_bus_study(),
        contingencies=[DEAR, CHEAP],
        corr_scale=0.1,
        **form,
        generators={CHEAP: {"ramp_mw": 1000.0}},
    )
    dearest = result.contingency_costs.iloc[0]
    assert dearest["contingency"] == CHEAP
    assert dearest["estimated_cost"] == pytest.approx(1800, rel=1e-3)


def test_a_contingency_that_costs_nothing_has_no_dearest_period():
    form = {"ctgs_link_constr_type": "corrective_inequality", "corr_scale": 10.0}
    costs = solve(two_bus_study(), contingencies=[DEAR], **form).contingency_costs
    assert costs["estimated_cost"].item() == 0 and costs["dearest_period"].isna().all()


def test_timestamps_label_the_rows():
    times = pd.date_range("2025-06-01 08:00", periods=2, freq="15min")
    profile = pd.DataFrame({"factor": [1.0, 0.5]}, index=times)
    result = solve(Study(two_buses(), profiles=profile))
    assert list(result.buses.columns[:3]) == [*KEYS, "time"]
    assert result.prices["time"].tolist() == list(times.repeat(2))


def test_a_network_without_branches_has_every_table(tmp_path):
    net = pp.create_empty_network()
    pp.create_ext_grid(net, pp.create_bus(net, 20.0))
    pp.create_load(net, 0, 1.0)
    result = solve(Study(net))
    assert result.branches.empty
    assert result.states["generation_mw"].item() == pytest.approx(1)
    assert len(list(result.to_csv(tmp_path).iterdir())) == 27
    assert "optimal" in result._repr_html_()


def test_the_summary_is_strict_json(result):
    summary = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert summary["generation_cost"] == result.generation_cost
    assert (summary["status"], summary["periods"], summary["contingencies"]) == ("optimal", 3, 3)
    assert summary["network_violation_pu"] < 1e-7
