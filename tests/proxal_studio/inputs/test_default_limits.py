import copy

import numpy as np
import pandapower as pp
import pytest

from proxal_studio import SETTINGS, InputError, Result, Study
from proxal_studio.inputs.opening import open_stored
from proxal_studio.inputs.saving import store_study
from proxal_studio.solver.solve import solve

DEFAULTS = {"default_max_loading_percent": 90, "default_min_vm_pu": 0.95, "default_max_vm_pu": 1.05}


def feeder():
    """Line 0 states a limit, line 1 only a rating, and line 2 neither. Bus 1 states a floor."""
    net = pp.create_empty_network(sn_mva=1)
    pp.create_buses(net, 3, 20)
    net.bus["min_vm_pu"] = [np.nan, 0.8, np.nan]
    pp.create_ext_grid(net, 0)
    pp.create_poly_cost(net, 0, "ext_grid", 50)
    pp.create_load(net, 2, 3)
    for start, end, ka in ((0, 1, 0.2), (1, 2, 0.2), (0, 2, np.nan)):
        pp.create_line_from_parameters(net, start, end, 1, 0.1, 0.3, 0, ka)
    net.line["max_loading_percent"] = [120, np.nan, np.nan]
    return net


def limits(problem):
    return problem.branches.rating[:, 0], problem.buses.vm_min, problem.buses.vm_max


def test_defaults_fill_in_only_what_the_network_leaves_open():
    net = feeder()
    before = copy.deepcopy(net)
    study = Study(net, **DEFAULTS)

    rating, low, high = limits(study.parts.problem)
    mva = 3**0.5 * 20 * 0.2
    assert rating == pytest.approx([1.2 * mva, 0.9 * mva, np.inf])
    assert (low.tolist(), high.tolist()) == ([1, 0.8, 0.95], [1, 1.05, 1.05])
    assert net.line.equals(before.line)
    assert net.bus.equals(before.bus)
    said = " ".join(finding.message for finding in study.check().findings)
    assert "default_max_loading_percent = 90 applies: line 1." in said
    assert "the flow has no limit: line 2." in said
    assert "none is enforced" not in said


def test_defaults_are_kept_as_settings_and_can_be_taken_back(tmp_path):
    study = Study(feeder(), **DEFAULTS)
    store_study(study.parts, tmp_path)
    saved = Study.from_file(study.save(tmp_path / "saved"))
    stored = Study.from_parts(open_stored(tmp_path))

    for kept in (study, saved, stored):
        np.testing.assert_equal(limits(kept.parts.problem), limits(study.parts.problem))
        plain = kept.replace(**dict.fromkeys(DEFAULTS))
        np.testing.assert_equal(limits(plain.parts.problem), limits(Study(feeder()).parts.problem))


def test_a_default_never_crosses_a_stated_limit():
    net = feeder()
    net.bus["max_vm_pu"] = [np.nan, np.nan, 0.93]
    assert Study(net, **DEFAULTS).parts.problem.buses.vm_min[2] == 0.93
    with pytest.raises(InputError, match="must be below default_max_vm_pu"):
        Study(net, default_min_vm_pu=1.1, default_max_vm_pu=0.9)


def test_the_recommended_weight_sheds_at_most_a_hundredth_of_the_load():
    study = Study(feeder())
    settings = study.replace(**study.recommended_settings).settings
    # 1 MW a bus at 50 a MWh: 50 / (2 * 0.01) = 2,500, rounded up.
    assert settings["weight_constr_infeas"] == 10_000
    for rule in ("hold_voltages", "droop_saturation"):
        assert settings[rule]
        assert set(SETTINGS[rule].forms) == {True, False}


def test_the_replay_tests_a_default_limit():
    """Without line 2, line 1 carries all 3 MW, which is 43 % of its rating."""
    study = Study(feeder(), contingencies="line 2", overload_price=1)
    for percent, secure in ((45, True), (40, False)):
        limited = study.replace(default_max_loading_percent=percent)
        assert Result(limited, solve(limited.parts.problem, limited.parts.options)).secure is secure
