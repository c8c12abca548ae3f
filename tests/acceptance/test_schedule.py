"""Storage and the initial dispatch, against figures worked by hand."""

import pytest

from .networks import CHEAP, DEAR, battery_study, two_bus_study
from .solving import generation, solve


def battery(method, load_factors, **data):
    study = battery_study().replace(load_factors=load_factors, generators={"storage 0": data})
    return solve(study, method)


def test_an_empty_battery_cannot_discharge(method):
    result = battery(method, [1.5, 1.5], final_e_mwh=0.0)
    assert result.storage["p_mw"].iloc[0] > -0.01
    assert result.generation_cost == pytest.approx(2 * (120 * 10 + 30 * 30), abs=0.5)


def test_efficiencies_apply_on_the_way_in_and_out(method):
    result = battery(method, [0.5, 1.8], charge_efficiency=0.9, discharge_efficiency=0.8)
    assert result.storage["p_mw"].tolist() == pytest.approx([40 / 0.9, -40 * 0.8], abs=0.01)
    assert result.storage["energy_mwh"].tolist() == pytest.approx([40, 0], abs=0.01)
    assert result.storage["soc_percent"].tolist() == pytest.approx([100, 0], abs=0.03)
    assert not result.storage["simultaneous_mw"].any()


def test_the_final_charge_is_kept(method):
    result = battery(method, [0.5, 1.8], initial_e_mwh=10.0, final_e_mwh=25.0)
    assert result.storage["charge_mw"].tolist() == pytest.approx([30, 0], abs=0.01)
    assert result.storage["discharge_mw"].tolist() == pytest.approx([0, 15], abs=0.01)


def test_wasting_energy_at_a_negative_price_is_reported(method):
    # Full, it takes 50 MW and must give back 50 * 0.8 * 0.8 to stay within its capacity.
    store = {"initial_e_mwh": 40.0, "charge_efficiency": 0.8, "discharge_efficiency": 0.8}
    changes = {"storage 0": store, CHEAP: {"cp1": -5.0}}
    result = solve(battery_study(), method, load_factors=[0.5], generators=changes)
    assert result.storage["simultaneous_mw"].item() == pytest.approx(32, abs=0.01)
    assert any("at once" in note and "storage 0" in note for note in result.notes)


def test_the_first_period_ramps_from_the_initial_dispatch(method):
    start = {CHEAP: {"initial_p_mw": 40.0, "ramp_mw": 25.0}}
    result = solve(two_bus_study(), method, load_factors=[1, 1, 1], generators=start)
    assert generation(result)[CHEAP].tolist() == pytest.approx([65, 90, 100], abs=0.01)
    assert generation(result)[DEAR].tolist() == pytest.approx([35, 10, 0], abs=0.01)
    # One more MW of the first ramp replaces dear power in two periods, of the second in one.
    ramps = result.binding_limits.query("kind == 'ramp'")
    assert ramps["period"].tolist() == [1, 2]
    assert ramps["shadow_price"].tolist() == pytest.approx([40, 20], rel=0.01)
