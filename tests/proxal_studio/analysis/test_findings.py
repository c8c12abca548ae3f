"""What an analysis ranks, lists and writes."""

import json

import pandapower as pp
import pandas as pd
import pytest

from proxal_studio import InputError, Study
from tests.proxal_studio.network import grids
from tests.proxal_studio.runs.support import RING

from .oracle import built_in, runpp_without


def twin_feeder(load_mw, length_km=1.0):
    """Two cables side by side, each rated 13.9 MVA, and a spur. No limit is stated."""
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 3, 20.0)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, [0, 0, 1], [1, 1, 2], length_km, **grids.CABLE)
    pp.create_load(net, 1, load_mw)
    pp.create_load(net, 2, 0.5)
    return net


def test_the_rankings_agree_with_runpp():
    net = built_in("case9")
    net.line["max_loading_percent"] = 45.0
    net.bus["min_vm_pu"] = 0.95

    analysis = Study(net).contingency_analysis()

    flows = {name: runpp_without(net, name) for name in ("base", *analysis.study.contingencies)}
    loading = pd.DataFrame({name: f.res_line["loading_percent"] for name, f in flows.items()})
    vm = pd.DataFrame({name: f.res_bus["vm_pu"] for name, f in flows.items()})
    assert list(analysis.states["violations"]) == list((loading > 45).sum() + (vm < 0.95).sum())
    limits = analysis.limits.set_index("element")
    assert limits["excess_percent"].is_monotonic_decreasing
    worst = {f"line {n}": 100 * (x / 45 - 1) for n, x in loading.max(axis=1).items() if x > 45}
    worst |= {f"bus {n}": 100 * (0.95 - x) for n, x in vm.min(axis=1).items() if x < 0.95}
    assert dict(limits["excess_percent"]) == pytest.approx(worst, abs=1e-4)
    line = loading.max(axis=1).idxmax()
    assert limits.loc[f"line {line}", "contingency"] == loading.loc[line].idxmax()
    worsened = loading.loc[line] > max(45, loading.at[line, "base"] + 0.005 * 45)
    assert limits.loc[f"line {line}", "outages"] == worsened.sum() > 0
    excess = pd.concat([100 * (loading / 45 - 1), 100 * (0.95 - vm)]).clip(lower=0)
    added = excess.sub(excess.pop("base"), axis=0).where(lambda x: x > 0.5, 0).sum()
    outages = analysis.outages.set_index("contingency")
    assert list(outages.index) == list(added.sort_values(ascending=False).index)
    assert dict(outages["severity"]) == pytest.approx(dict(added), abs=0.5)
    assert dict(outages["max_loading_percent"]) == pytest.approx(dict(loading.max()[1:]))


def test_usual_limits_apply_where_none_is_stated():
    net = twin_feeder(16.0, length_km=12.0)

    analysis = Study(net).contingency_analysis()

    solved, limits = runpp_without(net, "line 0"), analysis.limits.set_index("element")
    assert not analysis.secure and analysis.states["violations"].tolist() == [0, 3, 3]
    loading = solved.res_line.at[1, "loading_percent"]
    assert limits.at["line 1", "excess_percent"] == pytest.approx(loading - 100)
    assert limits.at["bus 1", "amount"] == pytest.approx(solved.res_bus.at[1, "vm_pu"] - 0.9)
    net.line["max_loading_percent"], net.bus["min_vm_pu"] = 150.0, 0.8
    assert Study(net).contingency_analysis().secure


def test_a_base_case_violation_is_not_laid_at_every_outage():
    net = twin_feeder(1.0)
    net.line["max_loading_percent"] = [100.0, 100.0, 2.0]

    analysis = Study(net).contingency_analysis()

    assert analysis.states["violations"].tolist() == [1, 1, 1]
    assert analysis.violations["contingency"].tolist() == ["base"]
    assert analysis.limits[["base_periods", "outages"]].to_numpy().tolist() == [[1, 0]]


def test_an_outage_is_measured_against_the_emergency_rating():
    net = twin_feeder(16.0)
    loading = runpp_without(net, "line 0").res_line.at[1, "loading_percent"]
    net.line["max_loading_percent"] = 20.0

    analysis = Study(net, emergency_rating_scale=5.0).contingency_analysis()

    [added] = analysis.violations.query("contingency == 'line 0'")["added_percent"]
    assert added == pytest.approx(100 * (loading - 100) / 20)


def test_states_that_do_not_converge_are_listed_and_never_safe():
    net = twin_feeder(10.0, length_km=20.0)
    net.line["max_loading_percent"], net.bus["min_vm_pu"] = 1e4, 0.1

    analysis = Study(net, load_factors=[1.0, 3.0, 9.0]).contingency_analysis()

    failed = analysis.not_converged
    assert not analysis.secure and analysis.violations.empty and analysis.limits.empty
    assert failed["period"].tolist() == [2, 2, 3, 3, 3]
    assert failed["reason"].str.contains("base case").tolist() == [False] * 3 + [True] * 2
    assert analysis.summary()["converged"] == analysis.states["min_vm_pu"].count() == 4
    assert analysis.outages["not_converged"].tolist() == [2, 2]
    assert set(analysis.worst_loading["period"]) == set(analysis.worst_voltage["period"]) == {1, 2}
    with pytest.raises(InputError, match="'line 0' in period 2 did not converge"):
        analysis.state(2, "line 0")


def test_a_study_without_contingencies_means_n_1_and_lists_what_is_left_out():
    analysis = Study(twin_feeder(1.0)).contingency_analysis()

    assert analysis.secure and analysis.study.contingencies == ("line 0", "line 1")
    assert '"n-1"' in analysis.notes[0] and "Outages left out: 1 of 3" in analysis.message
    [row] = analysis.left_out.itertuples()
    assert (row.contingency, row.load_cut_off_mw) == ("line 2", 0.5)


def test_a_radial_network_has_only_its_base_case(tmp_path):
    analysis = Study(grids.feeder()).contingency_analysis()

    assert analysis.outages.empty and len(analysis.left_out) == 2
    assert len(pd.read_csv(analysis.to_csv(tmp_path) / "states.csv")) == 1


def test_neither_memory_nor_a_method_refuses_it():
    forms = {"method": "proxal", "ctgs_link_constr_type": "preventive_equality"}
    study = Study.from_file(RING, contingencies=None, max_memory_gb=1e-3, **forms)

    assert study.contingency_analysis().summary()["converged"] == 3 * 5


def test_names_stay_text(tmp_path):
    net, name = twin_feeder(16.0), "=1+<b>"
    net.line["name"] = ["a", name, "c"]

    analysis = Study(net, name=name).contingency_analysis()

    assert "=1+&lt;b&gt;" in analysis._repr_html_() and name not in analysis._repr_html_()
    assert f"'{name}" in pd.read_csv(analysis.to_csv(tmp_path) / "limits.csv")["name"].tolist()
    assert json.loads(json.dumps(analysis.summary()))["violated"] == 2


def test_a_state_goes_back_to_pandapower():
    analysis = Study.from_file(RING).contingency_analysis()

    net = runpp_without(analysis.to_pandapower(3, "branch 4"), "base")

    expected = analysis.state(3, "branch 4").buses["vm_pu"]
    assert list(net.res_bus["vm_pu"]) == pytest.approx(list(expected), abs=1e-6)


@pytest.mark.parametrize("bad", [{"q_limits": "no"}, {"distributed_slack": 2}, {"workers": 0}])
def test_a_bad_argument_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Study.from_file(RING).contingency_analysis(**bad)
