"""The switching rules and the priced violations, against `schur` and against hand-worked values."""

from math import inf

import numpy as np
import pandapower as pp
import pyomo.environ as pyo
import pytest

from proxal_studio import InputError, Study
from tests.acceptance.networks import (
    CHEAP,
    DEAR,
    add_generator,
    case9_study,
    every_feature_study,
    tight_case9_study,
    two_bus_study,
    two_buses,
)
from tests.acceptance.solving import generation, only, solve

LINK = "ctgs_link_constr_type"
RULES = {"hold_voltages": True, "droop_saturation": True}


def agreed(study, expect="optimal", **changes):
    ours = solve(study, "pyomo", expect, **changes)
    schur = solve(study, "schur", expect, tol=1e-8, screening=False, **changes)
    assert ours.generation_cost == pytest.approx(schur.generation_cost, rel=1e-5, abs=1e-5)
    assert ours.penalty_cost == pytest.approx(schur.penalty_cost, rel=1e-3, abs=1e-2)
    prices = [result.prices["p_price_per_mwh"] for result in (ours, schur)]
    np.testing.assert_allclose(*prices, rtol=2e-3, atol=0.02)
    return ours


def three_units():
    """150 MW of load. Gen 2, at 5, runs at its 50 MW, and gen 1, at 8, at its 10 MW."""
    net = two_buses()
    net.load["p_mw"], net.gen.loc[1, "max_p_mw"] = 150.0, 10.0
    net.poly_cost.loc[1, "cp1_eur_per_mw"] = 8.0
    add_generator(net, 20, 50, 5)
    return Study(net, contingencies="gen 2", weight_freq_ctrl=1e-3)


def test_a_saturated_unit_leaves_the_response_to_the_others():
    result = agreed(three_units(), droop_saturation=True)
    assert result.generation_cost == pytest.approx(50 * 5 + 10 * 8 + 90 * 10)
    assert generation(result, "gen 2").loc[1, [CHEAP, DEAR]].tolist() == pytest.approx([140, 10])
    # Gen 0 alone makes up 50 MW, at 200 / 0.04 MW for a unit of frequency.
    assert only(result.frequency, contingency="gen 2")["deviation_hz"] == pytest.approx(-0.5)
    # Without it, gen 1 must keep 10 / 210 of the 50 MW free, which gen 0 makes at 2 more.
    linear = solve(three_units(), "pyomo")
    assert linear.generation_cost - result.generation_cost == pytest.approx(100 / 21, rel=1e-4)


def test_z_stands_outside_the_clip():
    """Gen 0 saturates at 100 MW behind a line of 90, so its z is -10 however low the frequency."""
    net = two_buses(mva=90, lines=2)
    net.load["p_mw"], net.gen["max_p_mw"] = 180.0, [100.0, 200.0]
    add_generator(net, 20, 50, 5)
    study = Study(net, contingencies="line 0 + gen 2", flow_limit="mva", weight_freq_ctrl=1e-3)
    result = agreed(study, "relaxed", theta_c=0.1, droop_saturation=True)
    assert result.generation_cost == pytest.approx(50 * 5 + 100 * 10 + 30 * 30)
    assert result.penalty_cost == pytest.approx(0.1 * 10**2, rel=1e-3)


def test_a_free_source_holds_the_frequency():
    study = three_units().replace(slack_covers_losses=True)
    assert study.to_pyomo().omega[1, "gen 2", 1].fixed
    result = agreed(study)
    assert only(result.frequency, contingency="gen 2")["deviation_hz"] == 0
    assert result.generation_cost == pytest.approx(50 * 5 + 10 * 8 + 90 * 10)


def test_a_voltage_is_held_until_the_reactive_limit():
    net = two_buses(lines=2, x_ohm=30.0, local_mvar=20.0)
    net.load["q_mvar"] = 20.0
    net.gen.loc[1, "min_q_mvar"] = 19.0
    result = agreed(Study(net, contingencies="line 0"), **RULES)
    vm = result.buses.pivot(index="contingency", columns="bus", values="vm_pu")
    assert vm.loc["line 0", 10] == pytest.approx(vm.loc["base", 10], abs=1e-9)
    assert vm.loc["line 0", 20] < vm.loc["base", 20] - 1e-3
    assert only(result.generators, contingency="line 0", generator=DEAR)["q_mvar"] == 20


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {LINK: "corrective_equality"},
        {LINK: "preventive_equality", "slack_covers_losses": True},
        {"slack_voltage": "held"},
    ],
    ids=["frequency", "corrective", "preventive", "pinned slack"],
)
def test_both_rules_on_case9(changes):
    result = agreed(tight_case9_study(), **RULES, **changes)
    assert result.secure


def test_both_rules_with_every_kind_of_element():
    agreed(every_feature_study(), **RULES)


def test_solving_leaves_the_model_as_it_was_stated():
    study = three_units().replace(**RULES)
    model = study.to_pyomo()
    model.cap = pyo.Constraint(expr=model.p[1, "base", "gen 2"] <= 40)

    def state():
        parts = model.component_data_objects((pyo.Var, pyo.Constraint))
        return [(part.active, getattr(part, "fixed", None)) for part in parts]

    before = state()
    assert study.solve_pyomo(model).generation_cost == pytest.approx(40 * 5 + 10 * 8 + 100 * 10)
    assert model.dual[model.cap] == pytest.approx(-5, abs=1e-4)
    assert state() == before
    assert model.droop_rule.gap.value == 0
    with pytest.raises(InputError, match="lacks this study's voltage_rule"):
        study.solve_pyomo(three_units().to_pyomo())


def test_unserved_load_fills_its_blocks_in_order():
    """350 MW of load and 300 of capacity: 20 MW at 100, and 30 at 500, for two hours."""
    blocks = [[20, 100], [inf, 500]]
    result = agreed(
        two_bus_study(), "relaxed", load_scale=3.5, unserved_price=blocks, period_hours=2
    )
    assert result.penalty_cost == pytest.approx(2 * (20 * 100 + 30 * 500), rel=1e-6)
    assert only(result.violations, kind="unserved", element="bus 20")["amount"] == pytest.approx(50)
    assert result.prices["p_price_per_mwh"].tolist() == pytest.approx([500, 500], rel=1e-5)


def test_a_finite_last_width_is_a_hard_cap():
    solve(two_bus_study(), "pyomo", "infeasible", load_scale=3.5, unserved_price=[[40, 100]])


def test_generation_that_cannot_be_turned_down_is_spilt():
    net = two_buses()
    pp.create_sgen(net, 20, 130.0)
    result = agreed(Study(net), "relaxed", spill_price=7)
    assert result.penalty_cost == pytest.approx(30 * 7, rel=1e-6)
    assert result.violations.query("kind == 'spill'")["amount"].sum() == pytest.approx(30)


def test_an_overload_is_bought_while_it_is_cheaper_and_is_not_also_squared():
    """Each MW over the line's 60 saves 20, so the block at 15 is used up and that at 25 unused."""
    priced = {"overload_price": [[10, 15], [inf, 25]]}
    result = agreed(two_bus_study(mva=60), "relaxed", **priced)
    assert result.penalty_cost == pytest.approx(150, rel=1e-5)
    assert result.generation_cost == pytest.approx(70 * 10 + 30 * 30, rel=1e-4)
    assert not len(result.study.replace(allow_constr_infeas=True).to_pyomo().flow_slack)


def test_a_priced_voltage_leaves_its_limit_but_not_a_set_point():
    """Over a reactance x from 1 pu, a load of P alone sees v² = (1 + sqrt(1 - 4 x² P²)) / 2."""
    net = two_buses(x_ohm=48.4)
    net.gen = net.gen.iloc[:1].assign(controllable=False)
    net.poly_cost = net.poly_cost.iloc[:1]
    vm = ((1 + (1 - 4 * 0.4**2) ** 0.5) / 2) ** 0.5
    result = agreed(Study(net), "relaxed", voltage_price=1000)
    assert result.buses["vm_pu"].tolist() == pytest.approx([1, vm])
    assert result.penalty_cost == pytest.approx(1000 * (0.95 - vm), rel=1e-5)
    assert only(result.violations, kind="voltage")["amount"] == pytest.approx(vm - 0.95)


def test_every_price_with_both_rules_and_a_contingency_weight():
    prices = {
        "unserved_price": [[5, 300], [inf, 900]],
        "spill_price": 50,
        "overload_price": [[3, 20], [inf, 400]],
        "voltage_price": 2e4,
    }
    study = case9_study().replace(contingencies=["line 1", "line 8"], load_scale=1.5)
    result = agreed(study, "relaxed", weight_ctgs=0.5, **RULES, **prices)
    assert len(set(result.violations["kind"])) > 1
