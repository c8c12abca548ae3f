"""What a user does with the model."""

import subprocess
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

from proxal_studio import InputError
from tests.acceptance.networks import CHEAP, DEAR, tight_case9_study, two_bus_study
from tests.acceptance.solving import generation, only

POUNCE = Path(sys.executable).with_name("pounce")


@pytest.fixture
def study():
    return two_bus_study().replace(load_factors=[1.0, 1.5])


def emissions(model):
    """The cheap unit emits one tonne for each MWh."""
    return sum(model.p[t, "base", CHEAP] * model.period_hours for t in model.periods)


def test_an_emissions_cap_moves_the_dispatch_and_has_a_price(study):
    model = study.to_pyomo()
    model.cap = pyo.Constraint(expr=emissions(model) <= 180)
    result = study.solve_pyomo(model)
    assert result.status == "optimal"
    assert result.generation_cost == pytest.approx(180 * 10 + 70 * 30, abs=0.01)
    assert model.dual[model.cap] == pytest.approx(-20, abs=1e-3)
    assert result.prices["p_price_per_mwh"].tolist() == pytest.approx([30] * 4, abs=1e-3)
    assert result.iterations > 3


def test_an_added_cost_is_itemised_apart_from_generation(study):
    model = study.to_pyomo()
    model.added_cost += 25 * emissions(model)
    result = study.solve_pyomo(model)
    assert generation(result)[DEAR].tolist() == pytest.approx([100, 100], abs=0.01)
    assert result.generation_cost == pytest.approx(200 * 30 + 50 * 10, abs=0.01)
    assert only(result.costs, item="terms added in Pyomo")["cost"] == pytest.approx(1250, abs=0.01)


def test_a_cap_that_cannot_hold_is_named_with_its_excess(study):
    model = study.to_pyomo()
    model.cap = pyo.Constraint(expr=emissions(model) <= 20)
    result = study.solve_pyomo(model)
    assert result.status == "infeasible"
    assert "The study itself is feasible" in result.explanation.text
    assert "cap (by 30)" in result.explanation.text


def test_the_audit_fails_an_answer_that_ignores_the_study_s_limits():
    study = two_bus_study(mva=60)
    model = study.to_pyomo()
    model.flow_limit.deactivate()
    result = study.solve_pyomo(model)
    assert result.status == "failed"
    assert only(result.violations)["amount"] == pytest.approx(40, abs=0.01)


def test_solver_options_are_passed_on(study):
    result = study.solve_pyomo(study.to_pyomo(), max_iter=2)
    assert (result.status, result.iterations) == ("iteration_limit", 2)


def test_models_that_cannot_be_solved_are_refused(study):
    with pytest.raises(InputError, match="periods are not this study's"):
        study.solve_pyomo(two_bus_study().to_pyomo())
    model = study.to_pyomo()
    model.running = pyo.Var(domain=pyo.Binary)
    with pytest.raises(InputError, match=r"no integer variables.*running"):
        study.solve_pyomo(model)
    model.second = pyo.Objective(expr=emissions(model))
    with pytest.raises(InputError, match="exactly one active objective"):
        study.solve_pyomo(model)


def test_components_read_like_the_formulation():
    study = tight_case9_study().replace(ctgs_link_constr_type="corrective_penalty", theta_c=1)
    model, at = study.to_pyomo(), (2, "line 1", "gen 0")
    written = str(model.link[at].expr).replace("'", "")
    assert written.startswith(
        "p[2,base,gen 0] - p[2,line 1,gen 0] + link_s[2,line 1,gen 0] + link_z[2,line 1,gen 0]"
        "  ==  3.6"
    )
    assert model.link_s[at].bounds == pytest.approx((0, 7.2))
    assert model.ramp_z[2, "gen 0"].bounds == (0, 0)


def test_the_nl_file_solves_on_its_own(study, tmp_path):
    study.to_pyomo().write(str(tmp_path / "day.nl"))
    done = subprocess.run([POUNCE, "day.nl"], cwd=tmp_path, capture_output=True, text=True)
    [objective] = (line for line in done.stdout.splitlines() if line.startswith("Objective."))
    assert float(objective.split()[-1]) == pytest.approx(2500, abs=0.01)


def test_the_solver_is_ipopt_if_that_is_on_the_path(study, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert study.solve_pyomo(study.to_pyomo()).message.startswith("POUNCE")
    # No wheel holds Ipopt's executable, and POUNCE speaks the same protocol.
    (tmp_path / "ipopt").symlink_to(POUNCE)
    result = study.solve_pyomo(study.to_pyomo())
    assert result.message.startswith("Ipopt")
    assert result.generation_cost == pytest.approx(2500, abs=0.01)


def test_the_report_takes_the_result(study, tmp_path):
    model = study.to_pyomo()
    model.cap = pyo.Constraint(expr=emissions(model) <= 180)
    report = study.solve_pyomo(model).report(tmp_path / "report.html").read_text("utf-8")
    assert "3,900" in report
