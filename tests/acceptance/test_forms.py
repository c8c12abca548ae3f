"""Equivalent forms, penalty forms, soft constraints and refused combinations."""

from functools import cache

import pytest

from proxal_studio import SETTINGS, InputError

from .networks import CHEAP, DEAR, tight_case9_study, two_bus_study
from .solving import generation, only, solve

RAMP, LINK = "time_link_constr_type", "ctgs_link_constr_type"
HARD_LINKS = [form for form in SETTINGS[LINK].choices if not form.endswith("penalty")]
MODES = ("preventive", "corrective", "frequency")


@cache
def exact(mode):
    result = solve(tight_case9_study(), "full", **{RAMP: "equality", LINK: f"{mode}_equality"})
    assert {"ramp", "link"} <= set(result.binding_limits["kind"])
    return result


@pytest.mark.parametrize("method", ["full", "schur"])
@pytest.mark.parametrize("link", SETTINGS[LINK].choices)
def test_equivalent_forms_share_an_optimum(method, link):
    expected = exact(link.split("_")[0]).generation_cost
    for ramp in SETTINGS[RAMP].choices:
        result = solve(tight_case9_study(), method, **{RAMP: ramp, LINK: link})
        assert result.generation_cost == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("link", "decomposed"),
    [*((f"{mode}_penalty", True) for mode in MODES), *((form, False) for form in HARD_LINKS)],
)
def test_proxal_reaches_the_exact_optimum(link, decomposed):
    result = solve(tight_case9_study(), "proxal", decomp_ctgs=decomposed, **{LINK: link})
    expected = exact(link.split("_")[0]).generation_cost
    assert result.generation_cost == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("method", ["full", "schur", "pyomo"])
@pytest.mark.parametrize("mode", MODES)
def test_penalty_forms_approach_the_optimum_as_theta_grows(method, mode):
    study = tight_case9_study().replace(**{LINK: f"{mode}_penalty"})
    results = [solve(study, method, "relaxed", theta_t=t, theta_c=t) for t in (0.1, 10, 1000)]
    gaps = [exact(mode).generation_cost - r.generation_cost - r.penalty_cost for r in results]
    broken = [r.summary()["link_violation_mw"] for r in results]
    assert gaps[0] > gaps[1] > gaps[2] > 0
    assert broken[0] > broken[1] > broken[2]
    assert gaps[2] < 0.05 * gaps[0]


@pytest.mark.parametrize("method", ["full", "schur", "pyomo"])
def test_a_ramp_penalty_is_theta_times_the_square_in_mw(method):
    # Load rises 40 MW against a ramp of 20. Each MW of z saves 30 - 10, so 2 * theta * z = 20.
    ramps = {CHEAP: {"ramp_mw": 20.0}}
    study = two_bus_study().replace(load_factors=[0.6, 1.0], generators=ramps)
    result = solve(study, method, "relaxed", theta_t=2.0)
    assert generation(result).loc[2, CHEAP] == pytest.approx(85, abs=0.01)
    assert only(result.costs, item="ramp penalty")["cost"] == pytest.approx(50, abs=0.1)


def test_soft_constraints_share_an_overload(method):
    # The line lacks 40 MW. With f over its limit at both ends, u unserved there and v conjured up
    # at the cheap bus: 2 v = 10, and 10 + 4 f = 2 u with f + u = 40.
    study = two_bus_study(mva=60).replace(generators={DEAR: {"max_p_mw": 0.0}})
    result = solve(study, method, "relaxed", allow_constr_infeas=True)
    over, unserved = 70 / 6, 170 / 6
    found = result.violations
    assert only(found, kind="flow")["amount"] == pytest.approx(over, abs=0.01)
    assert only(found, kind="p_balance", element="bus 20")["amount"] == pytest.approx(
        unserved, abs=0.01
    )
    assert result.penalty_cost == pytest.approx(2 * over**2 + unserved**2 + 5**2, rel=1e-3)
    assert "line 0" in result.explanation.text


@pytest.mark.parametrize(
    ("changes", "form_to_use"),
    [
        *(({RAMP: form}, '"penalty"') for form in ("inequality", "equality")),
        *(({LINK: form}, f'"{form.split("_")[0]}_penalty"') for form in HARD_LINKS),
    ],
)
def test_proxal_refuses_a_form_and_names_the_one_to_use(changes, form_to_use):
    with pytest.raises(InputError, match=f"use {form_to_use}"):
        tight_case9_study().replace(method="proxal", workers=1, **changes).solve()
