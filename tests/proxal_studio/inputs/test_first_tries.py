"""The layouts that people try first, and the numbers that suggest they meant something else."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from proxal_studio import InputError, Study

from .networks import ring, town, town_net
from .test_profiles import power

P = pd.DataFrame({0: [3.0, 5.0], 1: [1.0, 2.0]})
Q = pd.DataFrame({0: [0.5, 0.25], 1: [0.1, 0.2]})
NAMES = ["Завод", "Homes"]
LONG = "1,{0},3,0.5\n1,{1},1,0.1\n2,{0},5,0.25\n2,{1},2,0.2"


def table(text):
    return pd.read_csv(io.StringIO(text))


def wide(header):
    return table(f"{header}\n3,0.5,1,0.1\n5,0.25,2,0.2")


def warnings(study):
    found = study.check().findings
    return " ".join(f.message for f in found if (f.level, f.topic) == ("warning", "profiles"))


@pytest.mark.parametrize(
    "profiles",
    [
        {"load": P, "load.q_mvar": Q},
        {"p_mw": P.set_axis(NAMES, axis=1), ("load", "q_mvar"): Q.set_axis(NAMES, axis=1)},
        {"load kW": 1000 * P.assign(period=[0.001, 0.002]), "load.q_mvar": Q},
        pd.concat({("load", "p_mw"): P, ("load", "q_mvar"): Q}, axis=1),
        wide("P_Завод,Q_Завод,P load 1 (MW),q_load_1"),
        wide("load.p_mw.0,load.q_mvar.0,max_p_mw Homes,Q Homes [MVAr]"),
        table("period,load,p_mw,q_mvar\n" + LONG.format(0, 1)),
        table("period,load_name,p_mw,q_mvar\n" + LONG.format(*NAMES)),
        table("period,type,index,p_mw,q_mvar\n" + LONG.format("load,0", "load,1")),
        table("period,element,index,p_mw,q_mvar\n" + LONG.format("load,0", "load,1")),
        table("period,element,name,p_mw,q_mvar\n" + LONG.format("load 0,x", "load 1,y")),
    ],
)
def test_layouts_of_the_same_loads(profiles):
    study = Study(town(), profiles=profiles)
    assert_allclose(power(study, "load 0"), [3 + 0.5j, 5 + 0.25j])
    assert_allclose(power(study, "load 1"), [1 + 0.1j, 2 + 0.2j])


def test_one_element_by_table_and_index_is_not_the_system():
    study = Study(ring(), profiles=table("period,element,index,p_mw\n1,load,2,8\n2,load,2,9"))
    assert_allclose(study.load_curve["load_mw"], [168, 169])


def test_a_long_table_by_bus():
    study = Study(ring(), profiles=table("period,bus,p_mw,q_mvar\n" + LONG.format(2, 4)))
    assert_allclose(power(study, "load 4"), [1 + 0.1j, 2 + 0.2j])


def test_system_totals_of_p_and_q(tmp_path):
    study = Study(ring(), profiles={"p_mw": [100, 250], "q_mvar": [49, -9.8]})
    assert_allclose(power(study, "load 2"), [20 + 10j, 50 - 2j])
    assert Study.from_file(study.save(tmp_path)) == study


def test_a_column_for_each_part_of_the_time():
    text = "Year,Month,Day,Hour,Minute,factor\n2020,2,29,23,30,0.8\n2020,3,1,0,0,0.9"
    study = Study(ring(), profiles=table(text))
    assert study.periods["label"].tolist() == ["2020-02-29 23:30", "2020-03-01 00:00"]


def test_load_factors_keep_their_timestamps():
    factors = pd.Series([0.5, 1], pd.date_range("2025-06-01", periods=2, freq="15min"))
    study = Study(ring(), load_factors=factors, profiles={"load 2": [0, 0]})
    assert study.period_hours == 0.25
    assert_allclose(study.load_curve["load_mw"], [80, 160])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"profiles": {"load": [180, 210]}}, "reaches 210, and no unit is stated"),
        ({"profiles": P}, "Say of which table"),
        ({"profiles": {"monday": P}}, "'monday' does not say what its table holds"),
        ({"contingencies": ["line 2"]}, "named as in 'branch 1'"),
        ({"contingencies": table("element,active\nbranch 1,maybe")}, "row 1: 'maybe'"),
        ({"generators": {"gen 1": {"cp1_eur_per_mw": 3}}}, "Did you mean 'cp1'"),
        ({"ramp": 1}, "Did you mean 'ramp_scale'"),
    ],
)
def test_what_is_unclear_is_refused_with_the_remedy(arguments, message):
    with pytest.raises(InputError, match=message):
        Study(ring(), **arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"profiles": {"gen 3": [0.3, 0.9]}}, "look like factors"),
        ({"profiles": {"load 2": [38_000, 41_000]}}, "far above the element's own power"),
        ({"profiles": {"gen 3 p_mw": [0, -60]}}, "consume throughout: gen 3"),
        ({"load_factors": [90, 100]}, "multiplies the power by 100"),
    ],
)
def test_a_doubtful_unit_or_sign_gets_a_warning(arguments, message):
    assert message in warnings(Study(ring(), **arguments))


def test_a_stated_or_likely_unit_gets_no_warning():
    assert not warnings(Study(ring(), profiles={"gen 3 p_mw": [0.3, 0.9], "load 2": [1, 45]}))


@pytest.mark.parametrize(
    "contingencies",
    [
        {"line": {"index": pd.Index([0, 7])}},
        [("line", 0), ("line", 7)],
        table("element,index\nline,0\nline,7"),
        table("element,std_type,active\nline 0,a,yes\ntrafo 0,b,0\nline 7,c,TRUE"),
    ],
)
def test_layouts_of_the_same_contingencies(contingencies):
    assert Study(town(), contingencies=contingencies).contingencies == ("line 0", "line 7")


@pytest.mark.parametrize("ratings", ["1e-320 0 260", "200 0 1e-320"])
def test_a_vanishing_rating_is_refused(ratings):
    with pytest.raises(InputError, match="branch 1: the flow limit is too small"):
        ring("200 0 260", ratings)


def test_values_that_play_no_part_are_not_refused():
    net = town_net()
    net.sgen["droop"] = [5, 0.05]  # the first is not controllable
    net.line.loc[7, ["in_service", "max_loading_percent"]] = False, -1
    assert Study(net).generators.at["sgen 1", "droop"] == 0.05
