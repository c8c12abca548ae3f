"""Choosing columns and rows, areas and zones, and profiles in other tools' own forms."""

import pandapower as pp
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandapower.control import ConstControl
from pandapower.timeseries import DFData

from proxal_studio import InputError, Study
from proxal_studio.inputs.opening import open_stored
from proxal_studio.inputs.saving import store_study

from .networks import RING, ring, town_net, two_areas
from .test_profiles import limits, power
from .test_times import loads, messages

WIDE = "Hour,Temp,North (kW),South,Farm\n1,-3,60000,40,5\n2,n/a,30000,160,20\n"
LONG = "period,Zone,Load\n1,N,60\n1,S,40\n1,All,100\n2,N,30\n2,S,160\n2,All,190\n"


def test_unmapped_columns_are_ignored_and_named(read):
    study = read(WIDE, profile_columns={"south": "shape", "Farm": "gen 3 shape"})
    assert loads(study) == [50, 200]
    assert limits(study, "gen 3")[1] == [25, 100]
    assert "not used: 'Temp', 'North (kW)'" in messages(study)
    assert loads(study.replace(num_periods=1)) == [50]  # the peak is the whole column's


@pytest.mark.parametrize(
    "meaning", ["load 2", "load 2 p_mw", ("load 2", "p_mw"), {"element": "load 2"}, "load 2 kW"]
)
def test_the_unit_in_a_title_still_counts(read, meaning):
    assert_allclose(
        power(read(WIDE, profile_columns={"North (kW)": meaning}), "load 2").real, [60, 30]
    )


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (WIDE, {"North (kW)": "area 1", "South": "zone 8"}),
        (LONG, {"N": "area 1", "S": "area 7", "Load": "value"}),
        (LONG.replace("Load", "MW"), {"N": "area 1", "S": "area 7"}),
        ("period,area,p_mw\n1,1,60\n1,7,40\n2,1,30\n2,7,160", None),
        ("period,area 1,Area_7 (MW)\n1,60,40\n2,30,160", None),
        ("period,1,7\n1,60,40\n2,30,160", None),
        ("Stunde,1,8\n,MW,kW\n1,60,40000\n2,30,160000", None),
    ],
)
def test_loads_follow_their_areas_total(read, text, columns):
    study = read(text, two_areas(), profile_columns=columns)
    assert_allclose(power(study, "load 3"), [40 + 10j, 20 + 5j])
    assert_allclose(power(study, "load 5"), [10 + 2j, 40 + 8j])


def test_one_column_may_serve_several_and_a_loads_own_profile_goes_first(read):
    columns = {"South": ["area 7 shape", "load 2 shape"], "Farm": "load 5"}
    study = read(WIDE, two_areas(), profile_columns=columns)
    assert loads(study) == [10 + 80 + 15 + 5, 40 + 80 + 60 + 20]
    assert "whatever their area's or zone's: load 5" in messages(study)


def test_a_zone_of_a_pandapower_net_goes_by_its_name():
    net = town_net()
    net.bus["zone"] = ["Out", "Out", "Inner city", "Out"]
    assert_allclose(power(Study(net, profiles={"Inner City": [12]}), "load 1"), [4 + 2j])


def test_numbers_as_titles_need_one_reading(read):
    assert_allclose(power(read(",2,5\n0,7,9"), "load 5").real, [9])
    in_area_2 = ring("4 1 60 15 0 5 1", "4 1 60 15 0 5 2")
    with pytest.raises(InputError, match="may be bus numbers or area numbers"):
        read("period,1,2\n1,0,9", in_area_2)
    assert loads(read("period,1,2\n1,0,9", in_area_2, profile_columns={2: "area 2"})) == [149]
    with pytest.raises(InputError, match="may be bus numbers or load indices"):
        read("period,1,2\n1,0,9", town_net())


def test_numbers_may_be_the_hours_of_each_day(read):
    hours = ",".join(map(str, range(1, 25)))
    text = f"date,{hours}\n2025-06-14,{hours}\n"
    with pytest.raises(InputError, match="may be the times of each day"):
        read(text)
    study = read(text, profile_columns={"value": "load_mw"})
    assert (loads(study), study.periods["label"][1]) == (list(range(1, 25)), "2025-06-14 00:00")


def test_a_sheet_and_a_file_can_be_told_from_the_others(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as writer:
        for sheet, values in (("ME", [1, 2]), ("VT", [3, 4])):
            frame = pd.DataFrame({"Hr_End": [1, 2], "RT_Demand": values})
            frame.to_excel(writer, sheet_name=sheet, index=False)
    (tmp_path / "b.csv").write_text("period,load 4\n1,0\n2,0")
    study = Study(
        ring(),
        profiles=[tmp_path / "a.xlsx", tmp_path / "b.csv"],
        profile_columns={"RT_Demand": "load 2"},
        profile_filter={"sheet": "VT"},
    )
    assert loads(study) == [103, 104]
    both = {"ME: RT_Demand": "load 2", "VT: RT_Demand": "load 3"}
    assert loads(study.replace(profile_columns=both, profile_filter=None)) == [24, 26]


@pytest.mark.parametrize(
    ("text", "arguments", "message", "setting"),
    [
        (WIDE, {}, "'Temp'.* use profile_columns", "profiles"),
        (WIDE, {"columns": {"Suoth": "shape"}}, "Did you mean 'South'", "profile_columns"),
        (WIDE, {"columns": {"South": "area 3"}}, "no area '3'. It has area 1", "profile_columns"),
        (WIDE, {"columns": {"North (kW)": "factor"}}, "unit that does not fit", "profiles"),
        (WIDE, {"columns": ["South"]}, "must be a mapping", "profile_columns"),
        (WIDE + "3,1,1,1,5,1", {"columns": {"Farm": "shape"}}, "no title", "profiles"),
        (LONG, {"columns": {"Load": "shape"}}, "profile_filter={'Zone': 'N'}", "profiles"),
        ("t,P,unit\n1,1,kW\n2,1,MW", {"columns": {"P": "load 2"}}, "different units", "profiles"),
        (LONG, {"filter": {"Zon": "N"}}, "Did you mean 'Zone'", "profile_filter"),
        (
            LONG,
            {"columns": {"Load": "shape"}, "filter": {"Zone": "E"}},
            "'N', 'S'",
            "profile_filter",
        ),
    ],
)
def test_a_choice_that_does_not_fit_is_refused(read, text, arguments, message, setting):
    with pytest.raises(InputError, match=message) as caught:
        read(text, **{f"profile_{key}": value for key, value in arguments.items()})
    assert caught.value.setting == setting


def test_a_choice_survives_replacing_saving_and_storing(tmp_path):
    (tmp_path / "ring.m").write_text(RING)
    (tmp_path / "long.csv").write_text(LONG)
    (tmp_path / "mine.toml").write_text(
        'network = "ring.m"\nprofiles = "long.csv"\nprofile_filter = {Zone = "S"}\n'
        '[profile_columns]\nLoad = "shape"'
    )
    study = Study.from_file(tmp_path / "mine.toml")
    (tmp_path / "long.csv").write_text(LONG.replace("160", "80"))

    assert loads(study.replace(ramp_scale=0.5)) == [50, 200]
    assert loads(study.replace(profile_filter={"Zone": "N"})) == [200, 100]
    assert loads(study.replace(profile_columns={"Load": "load_mw"})) == [40, 160]
    assert loads(study.replace(profiles=tmp_path / "long.csv")) == [100, 200]
    assert loads(study.replace(load_factors=[2])) == [400]
    assert loads(Study(ring(), **study.inputs)) == [50, 200]
    assert Study.from_file(study.save(tmp_path / "saved")) == study
    store_study(study.parts, tmp_path / "stored")
    stored = Study.from_parts(open_stored(tmp_path / "stored"))
    assert stored == study and stored.check().findings == study.check().findings


def test_a_long_series_is_saved_as_arrays(tmp_path, monkeypatch):
    monkeypatch.setattr("proxal_studio.inputs.saving._MOST_CSV_CELLS", 1)
    times = pd.date_range("2025-10-26", periods=5, freq="h", tz="Europe/Berlin")
    study = Study(ring(), profiles=pd.DataFrame({"load 2": 1 / 3}, times), num_periods=2)
    study.save(tmp_path)
    assert Study.from_file(study.save(tmp_path)) == study
    data = (tmp_path / "profiles.npz").read_bytes()
    (tmp_path / "profiles.npz").write_bytes(data[:-300])
    with pytest.raises(InputError, match="damaged"):
        Study.from_file(tmp_path)


def changes(*rows):
    return "function chgtab = c\ndefine_constants;\nchgtab = [\n" + ";\n".join(rows) + "\n];"


def test_a_change_table_of_areas(read):
    text = changes(
        "1 0 CT_TAREALOAD 7 CT_LOAD_ALL_P CT_REP 40",
        "2 0 CT_TAREALOAD 7 CT_LOAD_FIX_PQ CT_ADD 80",
        "2 0 CT_TLOAD 0 CT_LOAD_ALL_PQ CT_REL 0.25",
    )
    study = read(text, two_areas(), "year.m")
    assert_allclose(power(study, "load 4"), [30 + 15j, 30 + 7.5j])
    assert_allclose(power(study, "load 2"), [40 + 10j, 10 + 2.5j])


def test_a_change_table_of_single_buses(read):
    text = changes(
        "5 0 CT_TBUS 2 QD CT_REP 3",
        "5 0 CT_TLOAD 4 CT_LOAD_ALL_PQ CT_REP 120",
        "5 0 CT_TAREALOAD 7 CT_LOAD_ALL_P CT_REP 70",
    )
    study = read(text, two_areas(), "year.m")
    found = [power(study, f"load {bus}")[0] for bus in (2, 3, 4, 5)]
    assert_allclose(found, [40 + 3j, 80 + 20j, 60 + 30j, 10 + 4j])
    with pytest.raises(InputError, match=r"row 1 of the table: .* Outages go in contingencies"):
        read(changes("1 0 CT_TBRCH 1 BR_STATUS CT_REP 0"), name="year.m")


@pytest.mark.parametrize("from_file", [False, True])
def test_controllers_give_what_they_write_into_the_net(tmp_path, from_file):
    net = town_net()
    data = DFData(pd.DataFrame({"a": [1.0, 2.0, 3.0], 7: [0.5, 0.25, 1.0]}))
    ConstControl(net, "load", "p_mw", [0, 1], ["a", 7], data, scale_factor=2)
    ConstControl(net, "load", "q_mvar", 1, "a", data)
    ConstControl(net, "sgen", "scaling", [0, 1], 7, data)
    ConstControl(net, "load", "p_mw", 1, "a", data, in_service=False)
    ConstControl(net, "ext_grid", "vm_pu", 0, 7, data)
    pp.to_json(net, tmp_path / "net.json")

    study = Study(tmp_path / "net.json" if from_file else net, profiles="controllers")

    for step in range(3):
        for controller in net.controller["object"][net.controller["in_service"]]:
            controller.time_step(net, step)
        for table, index in (("load", 0), ("load", 1), ("sgen", 0)):
            own = net[table].loc[index]
            expected = (own["p_mw"] + 1j * own["q_mvar"]) * own["scaling"]
            assert power(study, f"{table} {index}")[step] == pytest.approx(expected)
    assert limits(study, "sgen 1")[1] == [1, 0.5, 2]
    assert "stay as given: controller 4." in messages(study)
    assert Study.from_file(study.save(tmp_path / "saved")) == study
