"""What the check says of untested limits, of the rules after an outage, and of prices."""

from math import inf

import pandapower as pp
import pytest

from proxal_studio import Study
from tests.acceptance.networks import two_buses
from tests.proxal_studio.inputs.networks import ring, town, town_net

from .test_data_check import CORRECTIVE, PREVENTIVE, messages, status

DAWN = {"profiles": {"gen 3": [0.05, 90]}, "contingencies": "gen 2"}


def test_missing_limits_are_said_to_be_untested():
    net = town_net()
    net.line["max_loading_percent"] = net.bus["min_vm_pu"] = float("nan")
    study = Study(net)
    summary = study.check().summary
    # The grid and the mill hold the voltages of two buses.
    assert summary["Not tested"] == "the flow on 3 of 3 branches; the voltage at 2 of 4 buses"
    assert summary["Limits"].startswith("none set on flows")
    assert "default_max_loading_percent limits the 3 with a rating" in messages(study, "warning")
    assert "Voltage is not tested at 2 of 4 buses" in messages(study, "warning")
    filled = study.replace(**study.recommended_settings)
    assert "Not tested" not in filled.check().summary
    assert "not tested" not in messages(filled, "warning")
    assert "has no effect" not in messages(filled, "info")


def test_n_1_of_an_open_ring_tests_next_to_nothing():
    net = two_buses(lines=2)
    pp.create_switch(net, 20, 1, "l", closed=False)
    net.gen, net.poly_cost = net.gen.iloc[:1], net.poly_cost.iloc[:1]
    study = Study(net, contingencies="n-1")
    said = messages(study, "warning")
    assert "Left out are 1 of the 2 outages" in said and "line 0 (100 MW of load" in said
    assert "next to nothing: line 1. No other contingency is studied." in said
    assert study.check().summary["Not tested"] == "1 outage left out"


def test_the_limited_quantity_is_named_by_branch():
    network = Study(ring()).network
    mixed = type(network)(
        **vars(network)
        | {"branches": network.branches.assign(limits_current=[True] * 2 + [False] * 4)}
    )
    assert Study(mixed).check().summary["Limits"].startswith("current on 2 and MVA on 4 of 6")
    assert Study(mixed, flow_limit="mva").check().summary["Limits"].startswith("MVA on 6 of 6")


@pytest.mark.parametrize(
    ("given", "price", "too_narrow"),
    [
        ({"load_factors": [2.5]}, "unserved_price", 5),
        ({"load_factors": [0.05]}, "spill_price", 2),
        ({"load_factors": [0.8, 1.2], "ramp_scale": 0.1}, "unserved_price", 2),
        ({"load_factors": [1.2, 0.8], "ramp_scale": 0.1}, "spill_price", 2),
        ({"load_factors": [1.5], "initial_dispatch": True, "ramp_scale": 0.1}, "unserved_price", 5),
        ({"load_factors": [1.5], "contingencies": "gen 1"}, "unserved_price", 5),
        ({"contingencies": "gen 2", **PREVENTIVE}, "unserved_price", 2),
    ],
)
def test_a_price_covers_a_shortage_as_far_as_its_blocks_reach(given, price, too_narrow):
    study = Study(ring(), **given, **{price: 1000})
    assert study.check().ok and status(study) == "relaxed"
    capped = study.replace(**{price: [[too_narrow, 1000]]})
    assert not capped.check().ok and status(capped) == "infeasible"


def test_the_wrong_price_covers_nothing():
    assert not Study(ring(), load_factors=[2.5], spill_price=10).check().ok
    assert not Study(ring(), load_factors=[0.05], unserved_price=1000).check().ok


def test_a_unit_with_almost_no_room_needs_saturating_droop():
    study = Study(ring(), **DAWN)
    assert "gen 3 (0.05 MW in period 1)" in messages(study, "warning")
    assert "droop_saturation = true frees them" in messages(study, "error")
    assert status(study) == "infeasible"
    saturating = study.replace(droop_saturation=True, generators={"gen 1": {"max_p_mw": 250}})
    assert saturating.check().ok and "droop" not in messages(saturating, "warning")
    assert status(saturating) == "optimal"


def test_a_free_source_responds_alone():
    small_slack = {"gen 1": {"max_p_mw": 20}}
    study = Study(ring(), contingencies="gen 2", load_scale=0.55, generators=small_slack)
    assert study.check().ok and status(study) == "optimal"
    free = study.replace(slack_covers_losses=True)
    assert "holds its island's frequency, so no droop acts there: gen 1" in messages(free, "info")
    assert "allows 20 MW. A source that is free of the link" in messages(free, "error")
    assert status(free) == "infeasible"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"hold_voltages": False}, "hold_voltages = true keeps them"),
        ({"generators": {"Pump": {"droop": 0.05}}}, "shed after a contingency, at no cost: load 2"),
        ({"generators": {"Battery": {"droop": 0.05}}}, "against its charge: storage 0"),
        ({"generators": {"Wind": {"max_p_mw": inf}}}, "at no cost: sgen 1"),
        ({"generators": {"Wind": {"ramp_mw": inf}}, **CORRECTIVE}, "at no cost: sgen 1"),
    ],
)
def test_what_a_contingency_gets_for_nothing(given, message):
    study = Study(town(), contingencies="line 0", hold_voltages=True)
    assert "contingency" not in messages(study, "warning")
    assert "scheduled power after a contingency: load 2" in messages(study, "info")
    assert message in messages(study.replace(**given), "warning")


def test_preventive_links_with_held_voltages_need_a_free_slack():
    study = Study(ring(), contingencies="branch 1", hold_voltages=True, **PREVENTIVE)
    assert "almost always infeasible" in messages(study, "warning")
    assert "infeasible" not in messages(study.replace(slack_covers_losses=True), "warning")


@pytest.mark.parametrize(
    ("name", "given", "fitting"),
    [  # 10 a MWh over twice a hundredth of 50 MW a bus or a unit, or of a ramp of 1.5 MW
        ("weight_constr_infeas", {"allow_constr_infeas": True}, 10),
        ("theta_t", {"num_periods": 2, "ramp_scale": 0.01}, 1000),
        ("theta_c", {"contingencies": "line 0"}, 10),
    ],
)
def test_a_weight_far_too_low_names_a_fitting_one(name, given, fitting):
    study = Study(two_buses(lines=2), **given, **{name: 0.25})
    said = messages(study, "warning")
    assert f"{name} = 0.25 is far too low" in said and "by about 20 MW" in said
    assert f"{name} = {fitting} fits" in said
    assert "too low" not in messages(study.replace(**{name: fitting}), "warning")


def test_a_price_below_the_marginal_cost():
    study = Study(two_buses(), period_hours=0.25, unserved_price=[[5, 8], [inf, 900]])
    assert "starts at 8, below the marginal cost of about 10 a MWh" in messages(study, "warning")
    assert "marginal" not in messages(study.replace(unserved_price=11), "warning")
