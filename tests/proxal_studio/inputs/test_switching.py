"""Units that a study puts in or out of service."""

import pytest

from proxal_studio import InputError, Study
from proxal_studio.inputs.opening import open_stored
from proxal_studio.inputs.saving import store_study

from ..network.psse.raw_files import raw_text
from .networks import ring, town_net
from .test_profiles import limits


def test_a_switched_unit_is_as_if_the_case_had_it_so():
    study = Study(ring(), generators={"gen 4": {"in_service": True, "droop": 0.1}})
    edited = Study(ring("100 0  60", "100 1  60"), generators={"gen 4": {"droop": 0.1}})
    assert study.generators.drop(columns="in_service").equals(edited.generators)
    assert study.replace(generators=study.generators) == study
    assert study.replace(generators=None) == Study(ring())
    assert len(ring().units) == 3


def test_the_slack_can_be_switched_off(tmp_path):
    (tmp_path / "units.csv").write_text("generator,in_service\ngen 1,no\ngen 2,yes\ngen 3,\n")
    study = Study(ring(), generators=tmp_path / "units.csv")
    assert study.network.units["slack"].to_dict() == {"gen 2": True, "gen 3": False}
    assert study.inputs["generators"] == {"gen 1": {"in_service": False}}


def test_a_profile_switches_its_unit_on_only_when_asked(tmp_path):
    idle = Study(ring(), profiles={"gen 4": [10, 30]}, contingencies="n-1", n1_generators=True)
    study = idle.replace(switch_on_profiled=True)
    assert "gen 4" not in idle.generators.index
    assert limits(study, "gen 4")[1] == [10, 30] and "gen 4" in study.contingencies
    assert (
        "gen 4" not in study.replace(generators={"gen 4": {"in_service": False}}).generators.index
    )
    store_study(study.parts, tmp_path / "stored")
    for again in (
        Study.from_file(study.save(tmp_path)),
        Study.from_parts(open_stored(tmp_path / "stored")),
    ):
        assert again == study and again.generators.equals(study.generators)
        assert again.replace(switch_on_profiled=None).generators.equals(idle.generators)


def test_a_pandapower_net_is_switched_in_the_study_and_its_export_alone():
    net = town_net()
    net.sgen["in_service"] = False
    on = {"in_service": True}
    result = Study(net, generators={"Wind": on, "Roofs": on}, workers=1).solve()
    assert result.dispatch.set_index("generator").at["sgen 1", "p_mw"] == pytest.approx(5, abs=1e-3)
    assert result.to_pandapower(1, "base").sgen["in_service"].all()
    assert not net.sgen["in_service"].any()


@pytest.mark.parametrize(
    ("generators", "message"),
    [
        ({"branch 7": {"in_service": True}}, "not a unit that can be switched"),
        ({"gen 4": {"in_service": "yes"}}, "true or false"),
        ({"gen 4": {"droop": 0.1}}, "gen 4 is out of service"),
    ],
)
def test_what_cannot_be_switched(generators, message):
    with pytest.raises(InputError, match=message) as caught:
        Study(ring(), generators=generators)
    assert caught.value.setting == "generators"


def test_a_generator_of_a_raw_file_can_be_switched(tmp_path):
    (tmp_path / "grid.raw").write_text(raw_text())
    whole = Study(tmp_path / "grid.raw")
    last = whole.generators.index[-1]
    fewer = whole.replace(generators={last: {"in_service": False}})
    assert fewer.generators.index.tolist() == whole.generators.index.drop(last).tolist()
    assert fewer.replace(generators=None).generators.equals(whole.generators)
