"""Each impossibility is found with the right figures, and the solver agrees with the verdicts."""

import json

import pytest

from proxal_studio import Study
from proxal_studio.solver.solve import solve
from tests.proxal_studio.inputs.networks import ring, town

PREVENTIVE = {"ctgs_link_constr_type": "preventive_equality"}
CORRECTIVE = {"ctgs_link_constr_type": "corrective_inequality"}
STORE = {"min_p_mw": -10, "max_e_mwh": 100, "initial_e_mwh": 0, "charge_efficiency": 0.9}

IMPOSSIBLE = [
    ({"load_factors": [1, 2.5]}, "In period 2, the net load of 500 MW is above the 450 MW"),
    ({"load_factors": [0.05]}, "least generation of 30 MW is above the net load of 10 MW"),
    (
        {"load_factors": [0.8, 1.2], "ramp_scale": 0.1},
        "rises by 80 MW, but all ramps together allow 45 MW",
    ),
    (
        {"load_factors": [1.5], "initial_dispatch": True, "ramp_scale": 0.1},
        "can reach 155 MW to 245 MW in period 1, but the net load is 300 MW",
    ),
    ({"generators": {"gen 2": {"initial_p_mw": 0, "ramp_mw": 10}}}, "too slow"),
    ({"num_periods": 2, "generators": {"gen 3": STORE | {"final_e_mwh": 19}}}, "final energy"),
    (
        {"load_factors": [1.5], "contingencies": "gen 1"},
        "250 MW of generation is left for a net load of 300 MW",
    ),
    (
        {"contingencies": "gen 2", **PREVENTIVE},
        "must rise by at least 30 MW in period 1, but preventive control allows 0 MW",
    ),
    (
        {"contingencies": "gen 2", "corr_scale": 0.05, **CORRECTIVE},
        "corrective control allows 15 MW",
    ),
    ({"contingencies": "gen 2", "max_frequency_deviation_hz": 0.12}, "control allows 15 MW"),
]
POSSIBLE = [
    {"load_factors": [0.8, 1.0], "ramp_scale": 0.1},
    {"num_periods": 2, "generators": {"gen 3": STORE | {"final_e_mwh": 17}}},
    {"contingencies": "gen 2", "slack_covers_losses": True, **PREVENTIVE},
    {"contingencies": "gen 2", "corr_scale": 0.11, **CORRECTIVE},
    {"contingencies": "gen 2", "max_frequency_deviation_hz": 0.3},
    {"contingencies": ["branch 5", "branch 6", "branch 1 + branch 4"]},
]


def messages(study, level):
    return " ".join(f.message for f in study.check().findings if f.level == level)


def status(study):
    return solve(study.parts.problem, study.parts.options).status


@pytest.mark.parametrize(("given", "message"), IMPOSSIBLE)
def test_impossibilities(given, message):
    study = Study(ring(), **given)
    assert message in messages(study, "error")
    assert not study.check().ok
    assert status(study) == "infeasible"


@pytest.mark.parametrize("given", POSSIBLE)
def test_studies_just_within_reach_pass(given):
    study = Study(ring(), **given)
    assert study.check().ok
    assert status(study) == "optimal"


def test_what_a_penalty_can_pay_for_is_only_a_warning():
    study = Study(ring(), load_factors=[0.8, 1.2], ramp_scale=0.1, theta_t=1)
    assert study.check().ok and "rises by 80 MW" in messages(study, "warning")
    assert not study.replace(method="proxal").check().ok
    assert Study(ring(), load_factors=[2.5], allow_constr_infeas=True).check().ok


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"contingencies": "gen 3", **CORRECTIVE}, "can replace only 35 MW"),
        ({"contingencies": "branch 5", **PREVENTIVE}, "voltages must absorb"),
        ({"contingencies": "n-1"}, "split the network: branch 5 (20 MW of load, 0 MW of"),
        ({"contingencies": "branch 6"}, "is dropped: branch 6 (0 MW of load, 100 MW of"),
        ({"profiles": {"gen 3": [0, 90]}, "ramp_scale": 0.5}, "curtailed"),
        ({"profiles": {"gen 3": [50, 90]}, "contingencies": "branch 1"}, "droop = 0 opts it out"),
        ({"n1_generators": True}, "n1_generators has no effect"),
    ],
)
def test_warnings(given, message):
    assert message in messages(Study(ring(), **given), "warning")


def test_assumptions_are_stated():
    study = Study(town(), load_factors=[1, 1.1], contingencies="line 0", corr_scale=0.2)
    assumed = messages(study, "info")
    assert "has no ramp and no contingency link: ext_grid 0" in assumed
    assert "keep their own limits: load 2" in assumed
    assert "0.04 is assumed: sgen 1." in assumed
    assert "corr_scale has no effect" in assumed
    assert "sgen 1 (cp1)" in messages(study.replace(generators={"Wind": {"cp1": 1}}), "info")
    summary = study.check().summary
    assert summary["Load"] == "6 MW to 6.6 MW"
    assert summary["Limits"] == "current on 2 of 3 branches; the slack's voltage is held"


def test_users_text_stays_text():
    name = "<script>\x1b[2J"
    study = Study(ring(), name=name, contingencies={name: "branch 5"})
    check = study.check()
    assert "<script>" not in study._repr_html_()
    assert study._repr_html_().count("&lt;script&gt;") == 3
    assert "\x1b" not in str(check)
    assert check.to_dict()["outages"][0]["contingency"] == name


def test_the_check_is_valid_json_even_with_no_limits():
    data = json.loads(json.dumps(Study(town()).check().to_dict(), allow_nan=False))
    assert data["generators"][0]["max_p_mw"] is None
    assert data["size"]["states"] == 1
