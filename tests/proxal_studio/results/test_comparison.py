import numpy as np
import pytest

from proxal_studio import InputError, compare
from tests.acceptance.networks import CHEAP, two_bus_study
from tests.acceptance.solving import solve


def test_the_cost_of_security_and_the_settings_that_differ():
    study = two_bus_study(mva=70, parallel=2)
    secured = study.replace(contingencies="n-1")
    table = compare(
        {
            "none": solve(study),
            "corrective": solve(secured, ctgs_link_constr_type="corrective_penalty"),
            "frequency": solve(secured),
        }
    )
    assert table.loc["result", "extra_cost"].tolist() == pytest.approx([0, 400, 600], abs=0.1)
    assert table.loc["setting"].index.tolist() == ["contingencies", "ctgs_link_constr_type"]
    assert table.loc["setting", "contingencies"].tolist() == ["none", "line 0", "line 0"]


def test_results_with_one_name_stay_apart_and_changed_inputs_show():
    study = two_bus_study()
    first = solve(study, load_factors=[1.0, 0.5])
    second = solve(study, load_factors=[0.5, 1.0], generators={CHEAP: {"cp1": 12.0}})
    table = compare([first, second]).loc["setting"]
    assert table.columns.is_unique
    assert table.loc["profiles"].nunique() == 2
    assert table.loc[f"{CHEAP}: cp1"].tolist() == [None, 12.0]


def test_an_infeasible_result_has_no_cost():
    study = two_bus_study()
    table = compare([solve(study), solve(study, "schur", "infeasible", load_scale=4.0)])
    costs = table.loc["result"].filter(like="cost", axis=0).to_numpy(float)
    assert np.isnan(costs).all(axis=0).tolist() == [False, True]
    assert table.loc["setting"].index.tolist() == ["load_scale"]


def test_nothing_to_compare():
    with pytest.raises(InputError, match="no results"):
        compare([])
