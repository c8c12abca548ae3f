"""Generator trips, N-1 and screening, against figures worked by hand."""

import pandapower.networks as pn
import pytest

from proxal_studio import Study

from .networks import CHEAP, DEAR, spur_study, two_bus_study
from .solving import generation, only, solve


def test_a_generator_trip_dips_the_frequency_by_the_droop(method):
    # The 60 MW lost is made up by a 100 MW unit at 5 % droop: 50 Hz * 0.05 * 60 / 100.
    study = two_bus_study().replace(load_factors=[0.6], generators={DEAR: {"droop": 0.05}})
    result = solve(study, method, contingencies=[CHEAP])
    state = result.state(1, CHEAP)
    assert state.frequency["frequency_hz"].item() == pytest.approx(50 - 2.5 * 0.6, abs=1e-3)
    assert state.generators["p_mw"].tolist() == pytest.approx([0, 60], abs=0.01)
    assert state.generators["in_service"].tolist() == [False, True]


def test_a_deviation_limit_caps_the_unit_that_may_trip(method):
    # At 4 % droop the survivor gives 50 MW a Hz, so the cheap unit may carry 25 MW.
    study = two_bus_study().replace(load_factors=[0.6], contingencies=[CHEAP])
    result = solve(study, method, max_frequency_deviation_hz=0.5)
    assert generation(result).loc[1].tolist() == pytest.approx([25, 35], abs=0.01)
    assert result.states["deviation_hz"].min() == pytest.approx(-0.5, abs=1e-3)
    limit = only(result.binding_limits, kind="frequency")
    assert (limit["side"], limit["unit"]) == ("lower", "Hz")
    assert limit["shadow_price"] == pytest.approx(50 * (30 - 10), rel=0.01)


@pytest.mark.parametrize(("mode", "cheap_mw"), [("preventive", 70), ("corrective", 80)])
def test_n_1_trips_one_circuit_of_a_parallel_line(method, mode, cheap_mw):
    # One circuit carries 70 MW, and corrective action can move the dear unit by 10 MW.
    study = two_bus_study(mva=70, parallel=2).replace(contingencies="n-1")
    result = solve(study, method, ctgs_link_constr_type=f"{mode}_penalty")
    assert generation(result).loc[1, CHEAP] == pytest.approx(cheap_mw, abs=0.01)
    line = result.state(1, "line 0").branches.iloc[0]
    assert line["in_service"]
    assert line["loading_percent"] == pytest.approx(100, abs=0.01)


def test_n_1_leaves_out_an_outage_that_splits_the_network():
    result = solve(spur_study(), contingencies="n-1")
    assert result.study.contingencies == ("line 0", "line 1")
    assert result.dropped.empty


def test_a_splitting_outage_drops_the_part_cut_off(method):
    study = spur_study().replace(contingencies="n-1", splitting_outages="all")
    result = solve(study, method, load_factors=[1.0, 0.8], generators={DEAR: {"droop": 0.0}})
    assert result.dropped["contingency"].tolist() == ["line 2"] * 2
    assert result.dropped["buses"].tolist() == ["30"] * 2
    assert result.dropped["load_mw"].tolist() == pytest.approx([25, 20])
    assert result.dropped["generation_mw"].tolist() == pytest.approx([5, 5])
    state = result.state(1, "line 2")
    assert state.buses["vm_pu"].isna().tolist() == [False, False, True]
    # 20 MW of net load is lost, and the 200 MW unit at 4 % droop backs off 100 MW a Hz.
    assert state.frequency["deviation_hz"].item() == pytest.approx(0.2, abs=1e-3)
    assert any("line 2" in note and "25 MW of load" in note for note in result.notes)


@pytest.mark.parametrize("method", ["full", "schur", "proxal"])
def test_screening_changes_no_cost(method):
    net = pn.case9()
    net.line.loc[5, "max_loading_percent"] = 45.0
    study = Study(net, contingencies="n-1", ctgs_link_constr_type="corrective_penalty")
    study = study.replace(corr_scale=0.01, slack_voltage="free")
    whole, screened = (solve(study, method, screening=on) for on in (False, True))
    assert whole.generation_cost > solve(study, contingencies=[]).generation_cost + 1
    assert screened.generation_cost == pytest.approx(whole.generation_cost, rel=1e-5)
    assert len(screened.states) == 7
    assert screened.branches.eval("loading_percent - limit_percent").max() < 0.01
