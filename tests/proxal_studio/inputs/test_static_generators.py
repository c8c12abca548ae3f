"""The trip of a static generator that is not controllable."""

import pandapower as pp
import pytest
from numpy.testing import assert_allclose

from proxal_studio import Study
from proxal_studio.inputs.opening import open_stored
from proxal_studio.inputs.saving import store_study


@pytest.fixture(scope="module")
def study():
    """Lossless, so that the droop of 200 MW / 0.04 alone replaces the wind."""
    net = pp.create_empty_network(f_hz=50, add_stdtypes=False)
    pp.create_buses(net, 2, 110, min_vm_pu=0.9, max_vm_pu=1.1)
    pp.create_line_from_parameters(net, 0, 1, 10, 0, 0.4, 0, 1)
    pp.create_gen(net, 0, 0, slack=True, min_p_mw=0, max_p_mw=200)
    pp.create_load(net, 1, 100, 10)
    pp.create_sgen(net, 1, 5)
    pp.create_sgen(net, 1, 20, 4, name="Wind")
    pp.create_poly_cost(net, 0, "gen", 10)
    profiles = {"Wind p_mw": [10, 40]}
    return Study(net, profiles=profiles, contingencies=["Wind"], ramp_scale=0.2, workers=1)


@pytest.mark.parametrize("method", ["full", "schur", "proxal", "pyomo"])
def test_the_frequency_dips_as_the_droop_says(study, method):
    if method == "pyomo":
        result = study.solve_pyomo(study.to_pyomo())
    else:
        result = study.replace(method=method).solve()
    assert result.status == "optimal"
    assert result.generation_cost == pytest.approx(10 * (85 + 55), rel=1e-3)
    after = result.frequency.query("contingency == 'Wind'")
    assert_allclose(after["frequency_hz"], [49.9, 49.6], atol=2e-3)


def test_pandapower_agrees_before_and_after(study):
    result = study.solve()
    for contingency, wind, slack in (("base", [40, 8], 55), ("Wind", [0, 0], 95)):
        net = result.to_pandapower(2, contingency)
        pp.runpp(net, numba=False)
        assert_allclose(net.res_sgen.loc[1, ["p_mw", "q_mvar"]], wind, atol=1e-6)
        assert net.res_gen.p_mw[0] == pytest.approx(slack, abs=1e-4)
        assert_allclose(net.res_bus.vm_pu, result.state(2, contingency).buses["vm_pu"], atol=1e-6)


def test_it_is_a_unit_only_while_it_trips(study, tmp_path):
    assert study.generators.index.tolist() == ["gen 0", "sgen 1"]
    assert study.without("Wind").generators.index.tolist() == ["gen 0"]
    assert study.replace(generators=study.generators) == study
    assert Study.from_file(study.save(tmp_path / "saved")) == study
    store_study(study.parts, tmp_path / "stored")
    assert Study.from_parts(open_stored(tmp_path / "stored")).generators.equals(study.generators)
    assert study.check().ok


def test_n_1_leaves_them_out_and_says_so(study):
    listed = ["Wind + line 0", "n-1"]
    study = study.replace(contingencies=listed, n1_generators=True, splitting_outages="none")
    assert study.outages.index.tolist() == ["Wind + line 0", "line 0", "gen 0"]
    assert any("when listed by name: sgen 0" in f.message for f in study.check().findings)
