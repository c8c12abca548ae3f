"""Prices against differences of the cost, against pandapower's OPF, and by hand."""

from copy import deepcopy
from functools import cache

import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pytest

from proxal_studio import Study

from .networks import case9_study, tight_case9, tight_case9_study, two_bus_study
from .solving import only, solve

LINK = "ctgs_link_constr_type"


def secured():
    return tight_case9_study().replace(period_hours=0.5, **{LINK: "corrective_penalty"})


@cache
def solved(method):
    return solve(secured(), method)


def slope(change, step):
    """The derivative of the hourly cost, where `change(amount)` gives the altered study."""
    up, down = (solve(change(amount), "full", tol=1e-9) for amount in (step, -step))
    return (up.generation_cost - down.generation_cost) / (2 * step * 0.5)


@cache
def network_slope(table, row, column, step):
    def change(amount):
        net = deepcopy(tight_case9())
        net[table].loc[row, column] += amount
        return secured().replace(network=net)

    return slope(change, step)


@pytest.mark.parametrize(
    ("power", "price"), [("p_mw", "p_price_per_mwh"), ("q_mvar", "q_price_per_mvarh")]
)
def test_nodal_prices_are_the_cost_of_more_load(method, power, price):
    prices = solved(method).prices.query("bus == 8")[price]
    expected = network_slope("load", 2, power, 0.05)
    assert prices @ [0.85, 1.0] == pytest.approx(expected, rel=5e-3)


def test_a_flow_price_is_the_saving_from_a_higher_rating(method):
    rows = solved(method).binding_limits.query("kind == 'flow' and element == 'line 5'")
    per_percent = -network_slope("line", 5, "max_loading_percent", 0.02)
    assert rows["shadow_price"].sum() * 250 / 100 == pytest.approx(per_percent, rel=5e-3)


def test_a_voltage_price_is_the_saving_from_a_wider_band(method):
    limits = solved(method).binding_limits
    bus = solved("full").binding_limits.query("kind == 'voltage'")["element"].iloc[0]
    rows = limits[(limits["element"] == bus) & (limits["side"] == "upper")]
    expected = -network_slope("bus", int(bus.split()[1]), "max_vm_pu", 1e-4)
    assert rows["shadow_price"].sum() == pytest.approx(expected, rel=0.02)


@cache
def setting_slope(name):
    return slope(lambda by: secured().replace(**{name: secured().settings[name] + by}), 1e-4)


@pytest.mark.parametrize(
    ("setting", "kinds"), [("corr_scale", ["link"]), ("ramp_scale", ["link", "ramp"])]
)
def test_ramp_and_link_prices_are_the_saving_from_more_room(method, setting, kinds):
    rows = solved(method).binding_limits.query("kind in @kinds")
    assert set(rows["kind"]) == set(kinds)
    saving = rows["shadow_price"] @ rows["limit"].abs() / secured().settings[setting]
    assert saving == pytest.approx(-setting_slope(setting), rel=5e-3)


@cache
def congested_case9():
    net = pn.case9()
    net.line.loc[6, "max_loading_percent"] = 42.0
    pp.runopp(net, numba=False, OPF_VIOLATION=1e-8, PDIPM_COSTTOL=1e-10, PDIPM_COMPTOL=1e-10)
    return Study(net), net.res_bus


def test_prices_match_runopp(method):
    study, expected = congested_case9()
    prices = solve(study, method).prices
    assert np.ptp(expected["lam_p"]) > 3
    np.testing.assert_allclose(prices["p_price_per_mwh"], expected["lam_p"], atol=0.01)
    np.testing.assert_allclose(prices["q_price_per_mvarh"], expected["lam_q"], atol=0.01)


def test_a_congested_line_separates_the_prices(method):
    result = solve(two_bus_study(mva=60), method, period_hours=0.25)
    assert result.prices["p_price_per_mwh"].tolist() == pytest.approx([10, 30], abs=0.01)
    line = only(result.binding_limits, kind="flow")
    assert (line["limit"], line["shadow_price"]) == pytest.approx((60, 20), abs=0.01)


@pytest.mark.parametrize("mode", ["corrective", "frequency"])
def test_a_contingency_costs_about_what_leaving_it_out_saves(method, mode):
    study = tight_case9_study().replace(ramp_scale=1.0, corr_scale=0.01)
    study = study.replace(contingencies=["line 2", "line 1"], **{LINK: f"{mode}_penalty"})
    result = solve(study, method)
    ranked = result.contingency_costs
    saving = result.generation_cost - solve(study.without(["line 1"])).generation_cost
    assert ranked["contingency"].tolist() == ["line 1", "line 2"]
    assert ranked["estimated_cost"].tolist() == pytest.approx([saving, 0], rel=0.15, abs=0.01)


def test_a_preventive_contingency_is_charged_for_the_losses_it_forces():
    # The published optima with and without it differ by 81.78, though no flow limit binds.
    study = case9_study().replace(load_factors=[1, 1.08199882], contingencies=["line 1"])
    result = solve(study, **{LINK: "preventive_equality"})
    assert 81.78 / 3 < result.contingency_costs["estimated_cost"].item() < 81.78 * 3


def test_a_link_is_not_charged_for_a_generators_own_limit(method):
    # The dear unit idles at its minimum, before and after an outage that changes nothing.
    study = two_bus_study(lines=2).replace(slack_covers_losses=True)
    result = solve(study, method, contingencies=["line 0"], **{LINK: "preventive_penalty"})
    assert "link" not in set(result.binding_limits["kind"])
    assert result.contingency_costs["binding_periods"].item() == 0
