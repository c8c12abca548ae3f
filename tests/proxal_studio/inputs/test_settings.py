from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from proxal_studio import SETTINGS, InputError, Study
from proxal_studio.inputs.opening import open_stored
from proxal_studio.inputs.reference import settings_page
from proxal_studio.inputs.saving import store_study
from proxal_studio.solver.data.options import Options
from proxal_studio.solver.data.problem import LINK_FORMS, RAMP_FORMS, Formulation

from .networks import ring


def test_the_reference_page_is_current():
    page = Path(__file__).parents[3] / "docs" / "settings.md"
    advice = "run: python -m proxal_studio.inputs.reference > docs/settings.md"
    assert page.read_text(encoding="utf-8") == settings_page(), advice


def test_every_solver_option_is_a_setting_with_the_same_default():
    for option in fields(Options):
        assert SETTINGS[option.name].default == option.default
    assert Study(ring()).parts.problem.formulation == Formulation()


def test_every_form_has_its_equation_and_sentence():
    for name, forms in (
        ("time_link_constr_type", RAMP_FORMS),
        ("ctgs_link_constr_type", LINK_FORMS),
    ):
        assert SETTINGS[name].choices == tuple(SETTINGS[name].forms) == forms


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("ramp_scal", 1, "Did you mean 'ramp_scale'"),
        ("ramp_scale", -1, "at least 0"),
        ("ramp_scale", float("nan"), "a number"),
        ("ramp_scale", True, "a number"),
        ("ramp_scale", "0.5", "a number"),
        ("theta_t", 0, "above 0"),
        ("droop", 4, "up to 1"),
        ("workers", 1.5, "whole number"),
        ("workers", 10**400, "a number that large"),
        ("allow_line_limits", "no", "true or false"),
        ("method", "shur", "Did you mean 'schur'"),
    ],
)
def test_a_bad_value_names_its_setting(name, value, message):
    with pytest.raises(InputError, match=message) as caught:
        Study(ring(), **{name: value})
    assert caught.value.setting == name


def test_values_become_plain_and_reach_the_solver():
    study = Study(
        ring(), method=" ProxAL", iterlim=np.float64(7), rho_t=np.int32(2), finish=np.True_
    )
    assert study.parts.options == Options(method="proxal", iterlim=7, rho_t=2.0, finish=True)
    assert type(study.settings["iterlim"]) is int


def test_a_setting_applies_only_with_its_form():
    frequency = Study(ring()).settings
    corrective = {**frequency, "ctgs_link_constr_type": "corrective_equality"}
    for name, expected in (("droop", (True, False)), ("corr_scale", (False, True))):
        assert (SETTINGS[name].applies(frequency), SETTINGS[name].applies(corrective)) == expected


@pytest.mark.parametrize("form", ["inequality", "equality"])
def test_proxal_refuses_hard_ramps(form):
    with pytest.raises(InputError, match='use "penalty"') as caught:
        Study(ring(), method="proxal", time_link_constr_type=form)
    assert caught.value.setting == "time_link_constr_type"


@pytest.mark.parametrize("form", [form for form in LINK_FORMS if not form.endswith("penalty")])
def test_proxal_takes_hard_links_only_within_a_block(form):
    given = {"method": "proxal", "ctgs_link_constr_type": form, "contingencies": ["branch 1"]}
    with pytest.raises(InputError, match=f'use "{form.split("_")[0]}_penalty"') as caught:
        Study(ring(), **given)
    assert caught.value.setting == "ctgs_link_constr_type"
    assert Study(ring(), **given, decomp_ctgs=False).parts.problem.formulation.link_form == form


def test_price_blocks_survive_every_way_of_keeping_a_study(tmp_path):
    blocks = ((5.0, 100.0), (np.inf, 2500.5))
    study = Study(ring(), unserved_price=np.array(blocks), voltage_price=[[0.01, 7]], spill_price=3)
    path = study.save(tmp_path / "saved")
    store_study(study.parts, tmp_path)
    stored = Study.from_parts(open_stored(tmp_path))

    for kept in (study.replace(name=study.name), Study.from_file(path), stored):
        assert kept == study
        assert kept.settings["unserved_price"] == blocks
        assert kept.parts.problem.violation_prices.unserved.width.tolist() == [0.05, np.inf]


@pytest.mark.parametrize(
    "blocks", [[], [5, 100], [[5, 9], [5, 8]], [[np.inf, 1], [5, 2]], [[0, 1]], [[1, np.inf]]]
)
def test_bad_price_blocks_are_refused(blocks):
    with pytest.raises(InputError, match=r"\[width, price\] blocks with rising prices"):
        Study(ring(), unserved_price=blocks)
