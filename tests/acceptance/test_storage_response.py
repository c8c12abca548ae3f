"""The town loses its own 20 MW, beside a 50 MW battery and a line from a 200 MW generator."""

import pytest

from tests.acceptance.networks import battery_study
from tests.acceptance.solving import solve


def after_the_trip(method, form, **battery):
    generators = {"storage 0": battery, "gen 1": {"min_p_mw": 20.0}}
    study = battery_study().replace(
        contingencies=["gen 1"], ctgs_link_constr_type=form, corr_scale=1.0, generators=generators
    )
    return solve(study, method).state(1, "gen 1").generators.set_index("generator")["p_mw"]


@pytest.mark.parametrize("form", ["corrective_penalty", "frequency_penalty"])
def test_an_empty_battery_does_not_cover_a_trip(method, form):
    p_mw = after_the_trip(method, form)
    assert p_mw[["gen 0", "storage 0"]].tolist() == pytest.approx([100, 0], abs=0.11)


def test_a_battery_with_its_own_droop_shares_the_loss_by_rating():
    p_mw = after_the_trip("schur", "frequency_penalty", droop=0.04, initial_e_mwh=20.0)
    assert p_mw[["gen 0", "storage 0"]].tolist() == pytest.approx([80 + 16, -4], abs=0.01)
