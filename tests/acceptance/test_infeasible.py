"""Each kind of infeasible study is explained, and the steps offered lead somewhere."""

import pytest

from proxal_studio import Study

from .networks import CHEAP, DEAR, add_line, tight_case9_study, two_bus_study, two_buses
from .solving import only, solve

NO_TOWN = {DEAR: {"max_p_mw": 0.0}}
SOFTENED = {"unserved_price": "relaxed", "allow_constr_infeas": "relaxed"}


def explained(study, method, **changes):
    result = solve(study, method, "infeasible", **changes)
    assert result.prices.empty
    return result.explanation


def outcomes(explanation):
    """The status that each step leads to, by the first setting that it changes."""
    return {
        next(iter(step.changes)): step.study.replace(method="schur", workers=1).solve().status
        for step in explanation.next_steps
    }


def test_an_overload_in_the_base_case(method):
    study = two_bus_study(mva=40, lines=2).replace(load_factors=[0.3, 1.0], generators=NO_TOWN)
    explanation = explained(study, method, contingencies=["line 0"])
    fault = only(explanation.faults, contingency="base", element="line 1")
    assert (fault["kind"], fault["unit"], fault["periods"]) == ("flow", "MVA", "2")
    assert "broken in the base case" in explanation.text
    assert outcomes(explanation) == SOFTENED


def test_an_overload_after_an_outage_that_no_redispatch_can_ease(method):
    study = two_bus_study(mva=70, lines=2).replace(load_factors=[0.9, 1.0, 0.5], generators=NO_TOWN)
    explanation = explained(study, method, contingencies=["line 0", DEAR])
    fault = only(explanation.faults)
    assert (fault["contingency"], fault["element"]) == ("line 0", "line 1")
    assert (fault["amount"], fault["limit"]) == pytest.approx((30, 70), abs=0.05)
    assert (fault["periods"], fault["worst_period"]) == ("1-2", 2)
    assert "over its flow limit of 70 MVA in period 2 after the loss of line 0" in explanation.text
    assert outcomes(explanation) == {"contingencies": "optimal", **SOFTENED}
    assert explanation.next_steps[1].study.contingencies == (DEAR,)


def test_a_voltage_that_sags(method):
    # Over x = 0.45 pu at unity power factor, v**4 - 1.05**2 * v**2 + 0.45**2 = 0.
    study = two_bus_study(x_ohm=0.45 * 121, local_mvar=0.0).replace(generators=NO_TOWN)
    explanation = explained(study, method)
    assert set(explanation.faults["kind"]) == {"voltage"}
    sagged = ((1.05**2 + (1.05**4 - 4 * 0.45**2) ** 0.5) / 2) ** 0.5
    assert 0 < explanation.faults["amount"].abs().sum() <= 0.95 - sagged + 1e-4
    assert "voltage limit" in explanation.text
    assert outcomes(explanation) == SOFTENED


def test_a_load_step_beyond_the_ramps(method):
    # Load rises by 60 MW, and together the generators ramp 30.
    explanation = explained(two_bus_study(), method, load_factors=[0.4, 1.0], ramp_scale=0.1)
    assert set(explanation.faults["kind"]) == {"ramp"}
    assert explanation.faults["amount"].sum() == pytest.approx(30, abs=0.05)
    assert "more than its ramp" in explanation.text
    expected = {"ramp_scale": "optimal", **SOFTENED}
    priced = {} if method == "proxal" else {"time_link_constr_type": "relaxed"}
    assert outcomes(explanation) == expected | priced


def test_a_trip_that_the_corrective_band_cannot_cover(method):
    # The cheap unit runs at 50 MW or more, and the other may move by 10.
    study = two_bus_study().replace(generators={CHEAP: {"min_p_mw": 50.0}}, contingencies=[CHEAP])
    explanation = explained(study, method, ctgs_link_constr_type="corrective_penalty")
    fault = only(explanation.faults)
    assert (fault["kind"], fault["element"], fault["name"]) == ("link", DEAR, "Town")
    assert (fault["amount"], fault["limit"]) == pytest.approx((40, 10), abs=0.05)
    assert outcomes(explanation) == {
        "contingencies": "optimal",
        "corr_scale": "optimal",
        "ctgs_link_constr_type": "optimal",
        **SOFTENED,
    }


def test_load_above_capacity(method):
    explanation = explained(two_bus_study(), method, load_factors=[3.0, 3.2])
    assert set(explanation.faults["kind"]) == {"p_balance"}
    shortage = "20 MW of load goes unserved in period 2, against a capacity of 300 MW"
    assert shortage in explanation.text
    assert outcomes(explanation) == {"load_scale": "optimal", **SOFTENED}


def test_a_frequency_limit_that_cannot_be_kept():
    study = two_bus_study().replace(generators={CHEAP: {"min_p_mw": 50.0}}, contingencies=[CHEAP])
    explanation = explained(study, "schur", max_frequency_deviation_hz=0.2)
    fault = only(explanation.faults)
    assert (fault["kind"], fault["unit"]) == ("frequency", "Hz")
    assert (fault["amount"], fault["limit"]) == pytest.approx((-0.8, -0.2), abs=1e-3)
    assert outcomes(explanation)["max_frequency_deviation_hz"] == "optimal"


def test_soft_limits_are_not_offered_for_a_ramp_that_misses_its_own_bounds():
    start = {CHEAP: {"initial_p_mw": 0.0, "ramp_mw": 10.0, "min_p_mw": 50.0}}
    explanation = explained(two_bus_study(), "schur", generators=start)
    assert only(explanation.faults)["amount"] == pytest.approx(40, abs=0.05)
    assert not SOFTENED.keys() & outcomes(explanation)
    assert outcomes(explanation)["generators"] == "optimal"


def test_an_iteration_limit_is_not_called_infeasible():
    result = solve(two_bus_study(), "schur", "iteration_limit", iterlim=2)
    assert "does not show that the study is infeasible" in result.explanation.text
    assert result.explanation.faults.empty
    assert result.explanation.next_steps[0].study.solve().status == "optimal"


def test_a_contingency_that_forces_a_ramp_to_give_way_is_at_fault():
    # One circuit carries 70 MW, which the cheap unit cannot reach from 100 with a ramp of 10.
    start = {CHEAP: {"initial_p_mw": 100.0, "ramp_mw": 10.0}}
    study = two_bus_study(mva=70, parallel=2).replace(generators=start, contingencies="n-1")
    explanation = explained(study, "schur")
    assert only(explanation.faults, kind="ramp")["amount"] == pytest.approx(-20, abs=0.05)
    assert "at fault (1 of 1): line 0" in explanation.text
    found = outcomes(explanation)
    assert found["contingencies"] == found["generators"] == "optimal"


def test_a_contingency_is_not_blamed_for_ramps_that_fail_without_it():
    # Load rises by 47 MW, and together the generators ramp 16.
    explanation = explained(tight_case9_study(), "schur", ramp_scale=0.02)
    assert "even without contingencies" in explanation.text
    assert "at fault (" not in explanation.text
    assert not any("contingencies" in step.changes for step in explanation.next_steps)


def test_a_base_case_that_gives_way_for_contingencies_is_not_blamed():
    # The base case can export 60 MW, but to cover the town's trips within its band needs 90.
    net = two_buses(mva=60)
    for _ in range(3):
        add_line(net, 10, 20, 500, x_ohm=1e4)
    study = Study(net, flow_limit="mva", emergency_rating_scale=2.0)
    study = study.replace(
        contingencies=[f"{DEAR} + line {weak}" for weak in (1, 2, 3)],
        ctgs_link_constr_type="corrective_penalty",
        corr_scale=0.05,
    )
    explanation = explained(study, "schur")
    fault = only(explanation.faults)
    assert (fault["contingency"], fault["kind"]) == ("base", "flow")
    assert fault["amount"] == pytest.approx(30, abs=0.05)
    assert "The base case holds alone" in explanation.text
    assert "at fault (3 of 3)" in explanation.text
    assert outcomes(explanation)["contingencies"] == "optimal"


@pytest.mark.parametrize(
    ("changes", "kind", "amount"),
    [
        ({"load_factors": [0.4, 1.0], "ramp_scale": 0.1, "theta_t": 1.0}, "ramp", 30),
        ({"contingencies": [CHEAP], "theta_c": 1.0}, "link", 50),
    ],
)
def test_the_first_thetas_of_proxal_do_not_hide_infeasibility(changes, kind, amount):
    study = two_bus_study().replace(ctgs_link_constr_type="preventive_penalty")
    least = {CHEAP: {"min_p_mw": 50.0}} if kind == "link" else {}
    explanation = explained(study, "proxal", generators=least, **changes)
    assert set(explanation.faults["kind"]) == {kind}
    assert explanation.faults["amount"].sum() == pytest.approx(amount, abs=0.05)
    # The slack is the unit that trips.
    assert not any("slack_covers_losses" in step.changes for step in explanation.next_steps)


def test_a_loose_tolerance_neither_hides_a_shortage_nor_passes_one_in_silence():
    short = explained(two_bus_study(), "schur", load_factors=[3.005], tol=1e-2)
    assert short.faults["amount"].sum() == pytest.approx(0.5, abs=1e-3)
    passed = solve(two_bus_study(), load_factors=[3.0005], tol=1e-2)
    assert "With tol = 0.01, the audit let a violation" in passed.notes[0]


def test_a_tolerance_beyond_reach_is_named():
    result = solve(tight_case9_study(), "schur", "iteration_limit", tol=1e-13, iterlim=30)
    assert outcomes(result.explanation)["tol"] == "optimal"
