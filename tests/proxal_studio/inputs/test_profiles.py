"""What profiles mean, whatever their source."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from proxal_studio import InputError, Study

from .networks import ring, town, town_net

DAY = pd.DataFrame(
    {"factor": [0.5, 0.6, 0.7, 0.8]}, pd.date_range("2025-06-01", periods=4, freq="15min")
)


def power(study, label):
    row = study.network.injections.index.get_loc(label)
    return (
        study.parts.schedule.injection_p_mw[:, row]
        + 1j * study.parts.schedule.injection_q_mvar[:, row]
    )


def limits(study, label):
    row = study.generators.index.get_loc(label)
    return study.parts.schedule.min_p_mw[:, row].tolist(), study.parts.schedule.max_p_mw[
        :, row
    ].tolist()


def test_an_own_profile_takes_the_place_of_the_system_factor():
    columns = {
        "factor": [1, 2],
        "load 2": [20, 60],
        "load 3 P [kW]": [10_000, 30_000],
        "load 3.q_mvar": [1, 2],
        "load 4 (%)": [50, 100],
    }
    study = Study(ring(), profiles=columns, load_scale=2)
    assert_allclose(power(study, "load 2"), [40 + 10j, 120 + 30j])  # the power factor is kept
    assert_allclose(power(study, "load 3"), [20 + 2j, 60 + 4j])
    assert_allclose(power(study, "load 4"), [60 + 15j, 120 + 30j])
    assert_allclose(power(study, "load 5"), [40 + 8j, 80 + 16j])


def test_a_total_in_mw_is_shared_by_all_loads():
    study = Study(ring(), profiles={"load_mw": [100, 250]})
    assert_allclose(study.load_curve[["load_mw", "load_mvar"]], [[100, 24.5], [250, 61.25]])


def test_a_bus_profile_is_shared_by_its_loads_and_scaling_is_not_applied_again():
    study = Study(town(), profiles={"Centre p_mw": [12]})
    assert_allclose([power(study, "load 0"), power(study, "load 1")], [[8 + 2j], [4 + 2j]])
    assert_allclose(power(Study(town(), profiles={"Завод": [3]}), "load 0"), [3 + 0.75j])


def test_available_power_lowers_the_limits_but_not_the_rating():
    study = Study(town(), profiles={"Wind": [0, 0.5, 4]}, ramp_scale=0.2)
    assert limits(study, "sgen 1") == ([0, 0.5, 1], [0, 0.5, 4])
    assert study.generators.loc["sgen 1", "ramp_mw"] == 1
    assert limits(Study(town(), profiles={"Wind factor": [0.5]}), "sgen 1") == ([1], [2.5])


def test_a_rating_from_a_profile_does_not_depend_on_the_window():
    study = Study(town(), profiles={"Wind": [1, 8]}, num_periods=1)
    assert study.generators.loc["sgen 1", "rated_mw"] == 8
    capped = study.replace(generators={"Wind": {"max_p_mw": 6}}, num_periods=None)
    assert limits(capped, "sgen 1")[1] == [1, 6]
    assert capped.generators.loc["sgen 1", "rated_mw"] == 6


def test_profiles_of_other_kinds_of_unit():
    columns = {"Mill": [1, 2], "Pump": [2, 0], "Battery": [1, -3], "Roofs max_p_mw": [0, 2]}
    study = Study(town(), profiles=columns)
    assert limits(study, "gen 0") == ([1, 2], [1, 2])
    assert limits(study, "load 2") == ([-2, 0], [-0.5, 0])
    assert limits(study, "storage 0") == ([-1, 3], [-1, 3])
    assert_allclose(power(study, "sgen 0"), [0, 2])


def test_a_profile_of_an_element_out_of_service_is_reported():
    findings = Study(town(), profiles={"Closed": [1]}).check().findings
    assert any(f.level == "warning" and "not used: Closed" in f.message for f in findings)


def test_timestamps_set_the_period_length_and_the_labels():
    study = Study(ring(), profiles=DAY, start_time="2025-06-01 00:15", num_periods=2)
    assert study.period_hours == study.parts.problem.period_hours == 0.25
    assert study.periods["label"].to_dict() == {1: "2025-06-01 00:15", 2: "2025-06-01 00:30"}
    assert_allclose(study.load_curve["load_mw"], [120, 140])
    moved = study.replace(start_time=None, first_period=3)
    assert_allclose(moved.load_curve["load_mw"], [140, 160])


def test_a_window_on_load_factors_and_on_nothing():
    study = Study(ring(), load_factors=np.array([0.5, 1, 1.5]), first_period=2)
    assert study.load_curve["load_mw"].tolist() == [200, 300]
    assert Study(ring(), num_periods=3).load_curve["load_mw"].tolist() == [200] * 3


def test_frames_of_every_shape_agree():
    wide = pd.DataFrame({"load 2 p_mw": [1.234, 2.0], "load 2 q_mvar": [3.0, 4.0]})
    nested = wide.set_axis(pd.MultiIndex.from_product([["load 2"], ["p_mw", "q_mvar"]]), axis=1)
    long = pd.DataFrame({"period": [2, 1], "element": "load 2", "p_mw": [2, 1.234], "q": [4, 3]})
    by_table = {
        ("load", q): wide[[f"load 2 {q}"]].set_axis([2], axis=1) for q in ("p_mw", "q_mvar")
    }
    series = [wide[column] for column in wide]
    mixed = {"load 2": wide.iloc[:, 0].set_axis(DAY.index[:2]), "load 2 q": [3, 4]}
    for source in (
        mixed,
        wide,
        nested,
        long,
        long.set_index(["period", "element"]),
        by_table,
        series,
    ):
        for mark in ("auto", "comma"):
            study = Study(ring(), profiles=source, decimal_mark=mark)
            assert power(study, "load 2").tolist() == [1.234 + 3j, 2 + 4j]


def simbench_style_net():
    net = town_net()
    net.load["profile"], net.sgen["profile"] = "H0", "WP1"
    times = ["27.03.2016 01:30", "27.03.2016 01:45", "27.03.2016 03:00"]
    net["profiles"] = {
        "load": pd.DataFrame({"time": times, "H0_pload": [0.1, 0.2, 0.3], "H0_qload": 0.5}),
        "renewables": pd.DataFrame({"time": times, "WP1": [0.25, 1.0, 0.75]}),
    }
    return net


def test_a_table_adds_to_simbench_profiles_and_goes_before_them(tmp_path):
    table = {"load 1 p_mw": [7, 8, 9], "sgen 1 cp1": [10, 20, 30]}
    study = Study(simbench_style_net(), profiles=["simbench", table], first_period=2)

    for same in (study, study.replace(ramp_scale=2), Study.from_file(study.save(tmp_path))):
        assert same.period_hours == 0.25
        assert_allclose(power(same, "load 1"), [8 + 0.5j, 9 + 0.5j])
        assert limits(same, "sgen 1") == ([1, 1], [2, 1.5])
    with pytest.raises(InputError, match="has 2 periods, but the SimBench profiles has 3"):
        Study(simbench_style_net(), profiles=["simbench", {"sgen 1 cp1": [10, 20]}])
    later = pd.DataFrame({"sgen 1 cp1": 1.0}, pd.date_range("2016-03-27 03:00", None, 2, "15min"))
    with pytest.raises(InputError, match="periods that the SimBench profiles lack"):
        Study(simbench_style_net(), profiles=["simbench", later], first_period=3, num_periods=1)


def test_simbench_style_profiles_multiply_set_points():
    study = Study(simbench_style_net(), profiles="SimBench", first_period=2)
    assert study.period_hours == 0.25
    assert_allclose(power(study, "load 1"), [0.4 + 0.5j, 0.6 + 0.5j])
    assert limits(study, "sgen 1") == ([1, 1], [2, 1.5])


def test_a_simbench_grid_matches_simbenchs_own_values():
    import simbench

    net = simbench.get_simbench_net("1-LV-rural1--2-sw")
    expected = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    study = Study(net, profiles="simbench", start_time="2016-07-01 12:00", num_periods=4)
    start = net.profiles["load"]["time"].tolist().index("01.07.2016 12:00")
    for table, quantity in (
        ("load", "p_mw"),
        ("load", "q_mvar"),
        ("sgen", "p_mw"),
        ("storage", "p_mw"),
    ):
        found = np.array([power(study, f"{table} {index}") for index in net[table].index]).T
        found = found.real if quantity == "p_mw" else found.imag
        assert_allclose(found, expected[table, quantity].iloc[start : start + 4], atol=1e-12)


def test_proxal_files_are_read_together(tmp_path):
    p = np.outer([0, 40, 80, 60, 20, 0], [1, 1.1])
    np.savetxt(tmp_path / "week.Pd", p, delimiter="\t")
    np.savetxt(tmp_path / "week.Qd", p / 2)
    np.savetxt(tmp_path / "week.Pgmax", [[200, 190], [150, 20], [90, 80], [60, 60]])
    for source in ("week", "week.Pd"):
        study = Study(ring(), profiles=tmp_path / source)
        assert_allclose(power(study, "load 3"), [80 + 40j, 88 + 44j])
        assert limits(study, "gen 2") == ([30, 20], [150, 20])
    listed = Study(ring(), profiles=[tmp_path / "week.Pd", tmp_path / "week.Qd"])
    assert limits(listed, "gen 2")[1] == [150, 150]
    np.savetxt(tmp_path / "short.Pd", p[:5])
    with pytest.raises(
        InputError, match=r"short\.Pd: there are 5 rows, but the network has 6 buses"
    ):
        Study(ring(), profiles=tmp_path / "short.Pd")


@pytest.mark.parametrize(
    ("given", "message", "setting"),
    [
        ({"load_factors": []}, "empty", "load_factors"),
        ({"load_factors": [1, None]}, "period 2", "load_factors"),
        ({"load_factors": [1, -1]}, "period 2", "load_factors"),
        ({"load_factors": "day.csv"}, "goes in profiles", "load_factors"),
        ({"load_factors": [1] * 4, "profiles": DAY}, "leave out load_factors", "load_factors"),
        ({"load_factors": [1], "profiles": {"gen 1": [1, 2]}}, "has 2 periods", "load_factors"),
        ({"profiles": [0.9, 1.0]}, "Numbers go in load_factors", "profiles"),
        ({"profiles": pd.DataFrame([0.9, 1.0])}, "Say of which table", "profiles"),
        ({"profiles": {"laod 2 p_mw": [1]}}, "Did you mean 'load 2'", "profiles"),
        ({"profiles": {"load 2 p_wm": [1]}}, "Did you mean 'p_mw'", "profiles"),
        ({"profiles": {"facter": [1]}}, "Did you mean 'factor'", "profiles"),
        ({"profiles": {"branch 1": [1]}}, "takes no profile", "profiles"),
        ({"profiles": {"load 2": [1], "bus 2": [1]}}, "more than one profile", "profiles"),
        ({"profiles": {"gen 1 min_p_mw": [300]}}, "above its maximum", "profiles"),
        ({"profiles": {"factor": [1, np.nan]}}, "row 2, column 'factor': .* missing", "profiles"),
        ({"profiles": "simbench"}, "needs a network with SimBench", "profiles"),
        ({"profiles": DAY, "period_hours": 1}, "0.25 h apart", "period_hours"),
        ({"profiles": DAY, "num_periods": 5}, "only 4 are left", "num_periods"),
        ({"profiles": DAY, "first_period": 5}, "last period is 4", "first_period"),
        ({"profiles": DAY, "start_time": "2025-07-01"}, "run from 2025-06-01", "start_time"),
    ],
)
def test_bad_profiles(given, message, setting):
    with pytest.raises(InputError, match=message) as caught:
        Study(ring(), **given)
    assert caught.value.setting == setting
