"""Priced mismatch, response by area, emergency voltages and reactive reserve, worked by hand."""

import numpy as np
import pandapower as pp
import pytest
from pytest import approx

from proxal_studio import InputError, Study
from proxal_studio.solver.stages.screening import linearisation

from .networks import add_generator, add_line, two_bus_study, two_buses
from .solving import generation, only, solve


def test_a_mismatch_pays_by_its_blocks_at_each_bus(method):
    """320 MW of load on 300 MW of units: each bus lacks 2 MW at 100, and 16 more cost 500."""
    blocks = [[2, 100], [np.inf, 500]]
    result = solve(two_bus_study(), method, "relaxed", load_scale=3.2, mismatch_price=blocks)
    assert result.generation_cost == approx(5000, abs=0.1)
    assert result.summary()["penalty_cost"] == approx(2 * 200 + 16 * 500, abs=1)
    assert only(result.costs, item="active mismatch")["cost"] == approx(8400, abs=1)


def in_two_areas():
    net = two_buses()
    add_generator(net, 20, 30, 5)
    net.bus["area"] = ["West", "East"]
    return net


def test_only_the_area_of_an_outage_responds(method):
    study = Study(in_two_areas(), contingencies=["gen 2"], droop_saturation=True)
    for by_area, expected in ((False, [90, 10, 0]), (True, [70, 30, 0])):
        after = generation(solve(study, method, response_by_area=by_area), "gen 2")
        assert after.loc[1].tolist() == approx(expected, abs=0.01)


def test_response_by_area_needs_areas():
    with pytest.raises(InputError, match="no bus of the network has one"):
        two_bus_study().replace(response_by_area=True).solve()


def test_a_voltage_may_sag_further_after_an_outage(method):
    """With no Q at the load, v2 = v1 * cos(angle) and sin(2 * angle) = 2 * P * X / v1**2."""
    net = two_buses(lines=2, x_ohm=0.45 * 121, local_mvar=0)
    net.gen.loc[1, "max_p_mw"] = 0
    study = Study(net, contingencies=["line 0"], hold_voltages=True)
    sag = 1.05 * np.cos(np.arcsin(0.9 / 1.05**2) / 2)
    assert 0.92 < sag < 0.95
    result = solve(study, method, emergency_voltage_margin=0.95 - sag + 1e-4)
    assert result.state(1, "line 0").buses["vm_pu"].min() == approx(sag, abs=2e-4)
    if method == "schur":
        solve(study, method, "infeasible", emergency_voltage_margin=0.95 - sag - 1e-3)


def lightly_loaded_cable():
    """Its charging is 60 MVAr times v**2. One unit alone absorbs 58, so it needs v below 0.983.

    Above that the voltage runs away: at its limit, the only solution is below the set point.
    """
    net = pp.create_empty_network(sn_mva=100, f_hz=50)
    pp.create_buses(net, 2, 110.0, min_vm_pu=0.9, max_vm_pu=1.1)
    add_generator(net, 0, 200, 10, mvar=58, slack=True)
    add_generator(net, 1, 0, 0, mvar=58)
    pp.create_load(net, 1, 50.0)
    add_line(net, 0, 1, 500, r_ohm=0.5, x_ohm=0.01, c_nf=1e9 * 60 / (110**2 * 100 * np.pi))
    return Study(net, contingencies=["gen 1"])


def test_a_replay_shows_the_reactive_power_that_a_runaway_voltage_lacks():
    result = solve(lightly_loaded_cable())
    broken = only(result.security.faults, kind="q_limit")
    assert result.summary()["secure"] is False
    assert broken["element"] == "gen 0"
    assert abs(broken["amount"]) == approx(60 * 1.1**2 - 58, abs=0.3)


def test_linear_rows_keep_the_reactive_reserve_that_averts_it(monkeypatch):
    monkeypatch.setattr(linearisation, "_LEAST_WORK", 0)
    result = solve(lightly_loaded_cable(), hold_voltages=True, screening=True)
    assert result.summary()["secure"] is True
    assert result.summary()["statistics"]["working_set"] == 1
    assert 0.96 < result.state(1).buses["vm_pu"].max() < 0.986
