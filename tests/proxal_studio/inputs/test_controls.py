"""Which taps and shunts are optimised, and their ranges in each format."""

import numpy as np
import pytest

from proxal_studio import InputError, Study
from proxal_studio.inputs.study_file import read_study_file
from proxal_studio.network import read_network
from tests.acceptance.solving import solve
from tests.acceptance.test_taps import assert_runpp_reproduces, feeder
from tests.proxal_studio.network.psse.raw_files import admittances, raw_text, read_raw

CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.0 1.0; 2 1 60 30 0 2 1 1 0 115 1 1.05 0.95];
mpc.gen = [1 0 0 99 -99 1 100 1 200 0];
mpc.branch = [1 2 0.02 0.1 0.06 0 0 0 {ratio} 3 1 -360 360];
mpc.gencost = [2 0 0 2 20 0];
"""


@pytest.fixture(scope="module")
def network():
    net = feeder()
    net.shunt["name"] = "Capacitors"
    return read_network(net)


def _raw(folder, version=33, code=1, ratio=1.03, angle=2, low=0.9, high=1.1):
    """The transformer between buses 2 and 3 has five positions, and a correction table."""
    text = raw_text(
        version, correction=["1,0.9,0.8,1.1,1.3" if version < 34 else "1,0.9,0.8,0,1.1,1.3,0,0,0,0"]
    )
    lines, nreg = text.split("\n"), "0," * (version == 35)
    row = next(n for n, line in enumerate(lines) if line.startswith("1.03,0,2,"))
    rates = "150,0,180" + ",0" * 9 * (version >= 34)
    lines[row] = (
        f"{ratio},0,{angle},{rates},{code},3,{nreg}{high},{low},1.1,0.9,5,{int(abs(code) == 1)}"
    )
    (folder / "taps.raw").write_text("\n".join(lines), encoding="utf-8")
    return read_network(folder / "taps.raw")


@pytest.mark.parametrize("version", [33, 35])
def test_a_raw_files_steps_are_the_file_with_those_values(tmp_path, version):
    for stated, moved in (({}, {"ratio": 1.05}), ({"code": 3, "low": -8, "high": 8}, {"angle": 4})):
        steps = (
            _raw(tmp_path, version, **stated).tap_steps.query("branch != ''").set_index("position")
        )
        expected = admittances(_raw(tmp_path, version, **stated | moved), steps["branch"][4])
        assert steps.loc[4, ["yff", "yft", "ytf", "ytt"]].to_numpy(complex) == pytest.approx(
            expected
        )
        assert list(steps.index) == [1, 2, 3, 4, 5]


def test_a_switched_shunts_blocks_are_its_steps(tmp_path):
    network = read_raw(tmp_path)
    steps = network.tap_steps.set_index("position")["yff"]
    assert dict(steps * 100 / 1j) == pytest.approx({-2: -6, -1: -3, 0: 0, 1: 2, 2: 4, 3: 6})
    assert network.taps["position"].tolist() == [2]


def test_a_raw_files_positions_are_exported_unless_the_control_is_off(tmp_path):
    study = Study(_raw(tmp_path, code=-1), optimise_taps=True, optimise_shunts=True)
    assert any("none of the network's taps" in f.message for f in study.check().findings)
    result = solve(study, network=_raw(tmp_path))
    tap, shunt = result.taps.iloc[0], result.shunts.iloc[0]
    assert tap["ratio"] == pytest.approx((0.85 + 0.05 * tap["position"]) / 0.98)
    net = assert_runpp_reproduces(result)
    assert tap["position"] in net.trafo["tap_pos"].to_numpy()
    given = net.res_shunt["q_mvar"][net.shunt["name"] == shunt["shunt"]].item()
    assert -given == pytest.approx(shunt["q_mvar"], abs=1e-4)


def test_a_continuous_shunt_is_listed_and_exported(tmp_path):
    network = read_raw(tmp_path, switched=["4,2,0,1,1.1,0.9,0,100,'',1,2,-3,3,2"])
    result = solve(Study(network, controls=list(network.shunts.index)))
    assert result.shunts["position"].isna().all() and -6 <= result.shunts["b_mvar"].item() <= 6.001
    assert_runpp_reproduces(result)


def test_a_matpower_case_takes_the_ranges_of_the_study(tmp_path):
    def case(ratio):
        (tmp_path / "case.m").write_text(CASE.format(ratio=ratio))
        return read_network(tmp_path / "case.m")

    ranges = {"branch 1": {"min_ratio": 0.9, "max_ratio": 1.1, "positions": 9}}
    result = solve(Study(case(1.0), controls=ranges))
    plain = solve(Study(case(result.taps["ratio"].item())))
    assert result.taps["ratio"].item() == pytest.approx(0.925)
    assert result.generation_cost == pytest.approx(plain.generation_cost, rel=1e-7)
    ranges["bus 2"] = {"min_b_mvar": 0, "max_b_mvar": 40, "positions": 3}
    both = solve(Study(case(1.0), controls=ranges))
    assert both.shunts["b_mvar"].item() == pytest.approx(20)
    assert_runpp_reproduces(both)


def test_elements_overrule_the_settings_and_are_saved(network, tmp_path):
    assert not len(Study(network).parts.problem.taps)
    controls = {"capacitors": {"min_position": 1, "move_price": 3}, "Transformer 0": False}
    study = Study(network, optimise_taps=True, controls=controls)
    taps = study.parts.problem.taps
    assert np.r_[taps.highest, taps.before, taps.price].tolist() == [1, -1, 3]
    assert list(study.replace(num_periods=2).inputs["controls"]) == ["shunt 0", "trafo 0"]
    saved = read_study_file(study.save(tmp_path))[0]
    assert saved["controls"] == study.inputs["controls"]


def test_an_analysis_leaves_them_where_they_are(network):
    plain, chosen = (
        Study(network, optimise_taps=on).contingency_analysis() for on in (False, True)
    )
    assert chosen.states.equals(plain.states)


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        ("trafo 0", "values by element"),
        (["trafo 7"], "no element 'trafo 7'"),
        (["shunt 7"], "The network has shunt 0"),
        (["line 0"], "line 0: it has no range"),
        ({"trafo 0": {"move_prize": 1}}, "Did you mean 'move_price'"),
        ({"trafo 0": {"move_price": -1}}, "at least 0"),
        ({"trafo 0": {"max_position": 4}}, "which are -3 to 3"),
        ({"trafo 0": {"initial_position": 9}}, "from -3 to 3"),
        ({"trafo 0": {"min_ratio": 0.9, "max_ratio": 1.1}}, "has its range in the net"),
        ({"bus 1": {"max_b_mvar": 5}}, "give min_b_mvar"),
        ({"trafo 0": {"follows": "shunt 0"}}, "only one that is optimised"),
        ({"trafo 0": {"follows": "shunt 0"}, "shunt 0": {}}, "not that of shunt 0"),
        ({"trafo 0": {}, "transformer 0": {}}, "named twice"),
    ],
)
def test_mistakes_are_named(network, controls, message):
    with pytest.raises(InputError, match=message) as caught:
        Study(network, controls=controls)
    assert caught.value.setting == "controls"


def test_proxal_refuses_steps(network):
    with pytest.raises(InputError, match=r"cannot choose what moves in steps \(trafo 0\)"):
        Study(network, optimise_taps=True, method="proxal")
