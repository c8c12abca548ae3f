"""Edited networks, against pandapower on a net that was edited by hand."""

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from proxal_studio import EDIT_ACTIONS, InputError, Run, Study, read_network
from tests.acceptance.solving import solve
from tests.proxal_studio.inputs.networks import ring, town, town_net
from tests.proxal_studio.network import grids
from tests.proxal_studio.network.physics import power_flow
from tests.proxal_studio.network.psse.raw_files import TWO_WINDING, read_raw
from tests.proxal_studio.network.test_export import assert_runpp_reproduces


def edit(action, element=None, **values):
    return {"action": action, "element": element, **values}


def additions(bus, size):
    return [
        edit("add_battery", bus=bus, max_p_mw=size, name="Pack"),
        edit("add_solar", bus=bus, max_p_mw=size),
        edit("add_wind", bus=bus, max_p_mw=size, available_percent=40, max_q_mvar=size / 9),
        edit("add_generator", bus=bus, max_p_mw=size, cp1=0.5),
        edit("add_load", bus=bus, p_mw=size, q_mvar=size / 4),
        edit("add_shunt", bus=bus, b_mvar=size / 2),
    ]


def test_the_edits_mean_what_they_would_in_pandapower():
    net = grids.everything()
    net.line["max_loading_percent"] = net.trafo["max_loading_percent"] = 100.0
    net.sgen["controllable"] = net.load["controllable"] = False
    cable = {"r_ohm": 0.6, "x_ohm": 0.5, "c_nf": 700, "rating_mva": 12}
    study = Study(
        net,
        edits=[
            edit("remove", "line 20"),  # the only way to bus 12, until the next two edits
            edit("add_line", from_bus=300, to_bus=12, **cable),
            edit("switch_on", ["line 23", "trafo 1"]),
            edit("add_line", like="Twin"),
            edit("switch_off", "impedance 2, load 2"),
            edit("add_load", bus=12, p_mw=1.5, q_mvar=0.5),
            edit("add_shunt", bus=13, b_mvar=2),
            edit("set_rating", "trafo 4", rating_scale=1.5),
            edit("set_rating", "line 8", rating_mva=50),
        ],
    )
    pp.create_line_from_parameters(net, 300, 12, 1, 0.6, 0.5, 700, 12 / 20 / 3**0.5)
    pp.create_line_from_parameters(net, 90, 7, 30, **grids.OVERHEAD, df=0.8, g_us_per_km=0.5)
    pp.create_load(net, 12, 1.5, 0.5, **net.load.filter(like="const_").loc[40])
    pp.create_shunt(net, 13, -2)
    net.line.loc[[20, 23], "in_service"] = [False, True]
    net.switch.loc[35, "closed"] = True
    net.impedance.loc[2, "in_service"] = net.load.loc[2, "in_service"] = False
    net.trafo.loc[4, "df"] *= 1.5
    net.line.loc[8, "max_i_ka"] = 50 / 110 / 3**0.5 / 0.8 / 2
    theirs, ours = power_flow(net), study.replace(contingencies="line 3")
    state = ours.contingency_analysis(q_limits=False, workers=1).state(1, "base")

    buses, flows = state.buses.set_index("bus"), state.branches.set_index("branch")
    assert buses["vm_pu"].to_numpy() == approx(theirs.res_bus.vm_pu[buses.index], abs=1e-6)
    for table, numbers in (("line", [8, 23, 27, 28]), ("trafo", [1, 4])):
        loading = flows["loading_percent"][[f"{table} {number}" for number in numbers]]
        assert loading.to_numpy() == approx(theirs[f"res_{table}"].loading_percent[numbers], 1e-4)


def test_added_units_are_dispatched_as_if_the_net_had_them():
    net, day = town_net(), {"load_factors": [0.2, 2.0], "slack_voltage": "free"}
    net.poly_cost["cp2_eur_per_mw2"] = 2.0
    ours = solve(Study(net, edits=additions(3, 2), **day))
    free = {"controllable": True, "max_p_mw": 2, "ramp_mw_per_min": np.inf}
    efficiency = {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
    pp.create_storage(net, 3, 0, 8, soc_percent=50, min_p_mw=-2, **free, **efficiency)
    pp.create_sgen(net, 3, 0, min_p_mw=0, **free)
    pp.create_sgen(net, 3, 0, min_q_mvar=-2 / 9, max_q_mvar=2 / 9, **free | {"max_p_mw": 0.8})
    gen = pp.create_gen(net, 3, 0, max_p_mw=2, min_q_mvar=-1, max_q_mvar=1, controllable=True)
    pp.create_poly_cost(net, gen, "gen", 0.5)
    pp.create_load(net, 3, 2, 0.5)
    pp.create_shunt(net, 3, -1)
    theirs = solve(Study(net, **day))
    assert ours.generation_cost == approx(theirs.generation_cost, rel=1e-5)
    assert set(ours.dispatch["generator"]) == set(theirs.dispatch["generator"])
    exported = assert_runpp_reproduces(ours, 2)
    assert exported.storage.loc[1, ["name", "max_e_mwh"]].tolist() == ["Pack", 8]
    assert exported.storage.p_mw[1] < -0.5


@pytest.mark.parametrize("kind", ["pandapower", "matpower", "psse"])
def test_edits_reach_the_exported_net_and_survive_saving_and_runs(kind, tmp_path):
    network, bus, size, line, idle = {
        "pandapower": lambda: (town(), 3, 1, "line 7", "Closed"),
        "matpower": lambda: (ring(), 4, 20, "branch 3", "branch 7"),
        "psse": lambda: (
            read_raw(tmp_path, transformers=[TWO_WINDING]),
            3,
            10,
            "line 1-2-2",
            "gen 2-G3",
        ),
    }[kind]()
    edits = [
        *additions(bus, size),
        edit("add_line", like=line, name="Second"),
        edit("add_line", like=line),
        edit("set_rating", "all branches", rating_scale=3),
        edit("remove", line),
        edit("switch_on", idle),
        edit("set_voltage_limits", "all buses", min_vm_pu=0.7, max_vm_pu=1.08),
    ]
    study = Study(network, edits=edits, contingencies=["Second", line], workers=1)
    study = study.replace(slack_covers_losses=True)
    assert study.contingencies == ("Second",)
    assert network.edits == ()
    result = study.solve(out=tmp_path / "run")
    assert result.status == "optimal"
    net = assert_runpp_reproduces(result, 1, "Second")
    assert net.bus["max_vm_pu"].dropna().eq(1.08).all()
    lines = study.network.branches.query("kind == 'line'")
    assert sorted(net.line.index) == sorted(lines["number"])
    if kind == "pandapower":
        loading = result.state(1, "Second").branches.set_index("branch")["loading_percent"]
        assert net.res_trafo.loading_percent[0] == approx(loading["trafo 0"], rel=1e-4)
        assert net.res_line.loading_percent[[0, 9]].tolist() == approx(
            loading[["line 0", "line 9"]].tolist(), rel=1e-4
        )
    for again in (Run(tmp_path / "run").study, Study.from_file(study.save(tmp_path / "s"))):
        assert again == study
        pd.testing.assert_frame_equal(again.network.branches, study.network.branches)
    assert Study(study.network).edits.equals(study.edits)
    undone = study.replace(edits=None, contingencies=line)
    pd.testing.assert_frame_equal(undone.network.injections, network.injections)
    assert undone.contingencies == (line,)


def test_psse_transformers_are_switched_on(tmp_path):
    idle, running = read_raw(tmp_path, status=0), read_raw(tmp_path)
    network = Study(idle, edits=edit("switch_on", "trafo 2-3-1 + trafo3w 1-3-4-T")).network
    pd.testing.assert_frame_equal(network.branches, running.branches)
    pd.testing.assert_frame_equal(network.injections, running.injections)


def test_a_switch_is_opened_and_another_closed():
    net = grids.everything()
    edits = [edit("switch_on", "switch 33"), edit("switch_off", "switch 50")]
    ours = Study(net, edits=edits).network
    net.switch.loc[[33, 50], "closed"] = [True, False]
    theirs = read_network(net)
    assert ours.buses.index.equals(theirs.buses.index)
    assert "line 26" in ours.branches.index
    assert ours.nodes["vm_start"][ours.buses["node"]].tolist() == approx(
        theirs.nodes["vm_start"][theirs.buses["node"]].tolist(), abs=1e-4
    )


def test_labels_stay_when_an_earlier_edit_goes():
    study = Study(ring(), edits=[edit("add_generator", bus=n, max_p_mw=9, cp1=1) for n in (2, 4)])
    assert study.edits["element"].tolist() == ["gen 5", "gen 6"]  # gen 4 is out of service
    later = study.replace(edits=study.inputs["edits"][1:], generators={"gen 6": {"droop": 0.1}})
    assert later.generators.loc["gen 6", ["bus", "droop"]].tolist() == [4, 0.1]
    assert (
        "gen 6" not in later.replace(generators={"gen 6": {"in_service": False}}).generators.index
    )


def test_what_an_edit_cuts_off_is_named():
    study = Study(ring(), edits=[edit("switch_off", "branch 5"), edit("remove", "gen 2")])
    assert study.load_curve.loc[1, ["load_mw", "capacity_mw"]].tolist() == [180, 300]
    assert study.network.inactive["reason"]["load 5"] == "cut off by an edit"
    assert any("20 MW of load: bus 5" in finding.message for finding in study.check().findings)


def test_a_line_between_two_islands_makes_them_one():
    joining = edit("add_line", from_bus=71, to_bus=300, x_ohm=2)
    nodes = Study(grids.everything(), edits=joining).network.nodes
    assert (nodes["island"].max(), nodes["reference"].sum()) == (0, 1)


def test_limits_in_bulk_and_in_per_unit():
    edits = [
        edit("set_voltage_limits", "all buses", vn_kv=220, min_vm_pu=0.95),
        edit("set_voltage_limits", [5, "bus 6"], max_vm_pu=1.04),
        edit("set_rating", "all transformers", rating_mva=70),
        edit("add_line", from_bus=1, to_bus=3, r_pu=0.005, x_pu=0.05, rating_mva=200),
    ]
    network = Study(ring(), edits=edits).network
    assert network.nodes["min_vm_pu"].tolist() == [0.95] * 4 + [0.9] * 2
    assert network.nodes["max_vm_pu"].tolist() == [1.1] * 4 + [1.04] * 2
    assert network.branches["rated_to_mva"].tolist() == [200] * 4 + [70, 70, 200]
    assert network.branches["yft"]["branch 8"] == approx(network.branches["yft"]["branch 1"])


def test_an_added_load_comes_on_top_of_a_total():
    load = edit("add_load", bus=2, p_mw=10)
    for title, expected in (("system p_mw", 105), ("bus 2 p_mw", 270)):
        study = Study(ring(), edits=load, profiles={title: [100]})
        assert study.load_curve["load_mw"].tolist() == approx([expected])


def test_a_farm_follows_its_profile_or_another_unit_or_the_sun():
    farms = [
        edit("add_solar", bus=3, max_p_mw=10),
        edit("add_wind", bus=3, max_p_mw=10, follows="Wind"),
        edit("add_solar", bus=3, max_p_mw=10, name="East"),
    ]
    hours = pd.date_range("2025-06-01", periods=4, freq="6h")
    table = pd.DataFrame({"Wind p_mw": [5, 2, 1, 4], "East factor": [0, 1, 0.5, 0]}, hours)
    available = Study(town(), edits=farms, profiles=table).parts.schedule.max_p_mw[:, -3:].T
    sun = 20 / np.pi  # the mean of a quarter of a sine wave
    assert available == approx(np.array([[0, sun, sun, 0], [10, 4, 2, 8], [0, 10, 5, 0]]))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("battery", "edits must be a list"),
        (edit("add_batery"), "Did you mean 'add_battery'"),
        (edit("add_battery", bus=2), "Edit 1: add_battery needs max_p_mw"),
        (edit("add_battery", bus=2, max_p_mw=-1), "max_p_mw must be a number of at least 0"),
        (edit("add_battery", bus=9, max_p_mw=1), "no element 'bus 9'"),
        (edit("add_load", bus="gen 1", p_mw=1), "gen 1 is not a bus"),
        (edit("add_load", bus=1, p_mw=1, label="load 2"), "already has load 2"),
        (edit("add_load", bus=1, p_mw=1, name="gen 1"), "is taken"),
        (edit("add_wind", bus=1, max_p_mw=1, follows="load 2"), "cannot be followed"),
        (edit("add_line", from_bus=1, to_bus=5, x_ohm=1), "not 220 and 110 kV"),
        (edit("add_line", from_bus=1, to_bus=2), "needs an impedance"),
        (edit("add_line", like="branch 6"), "not a line"),
        (edit("set_rating", "branch 7", rating_mva=1), "branch 7 is out of service"),
        (edit("set_rating", "gen 1", rating_mva=1), "not a branch"),
        (edit("set_rating", "all lines", rating_mva=1, vn_kv=400), "levels are 220 kV"),
        (edit("set_voltage_limits", 2, min_vm_pu=1.2), "above max_vm_pu at bus 2"),
        (edit("remove", "bus 2"), "not a branch, a unit or a load"),
        (
            [edit("remove", "branch 1"), edit("switch_on", "branch 1")],
            "Edit 2: branch 1 is removed",
        ),
    ],
)
def test_a_bad_edit_is_refused_with_its_number(given, words):
    with pytest.raises(InputError, match=words) as refused:
        Study(ring(), edits=given)
    assert refused.value.setting == "edits"


def test_a_study_file_gives_the_line_of_the_edit_at_fault(tmp_path):
    file = Study(ring(), edits=additions(2, 1)[:2]).save(tmp_path)
    file.write_text(text := file.read_text().replace("add_solar", "add_sun"))
    line = text[: text.rindex("[[edits]]")].count("\n") + 1
    with pytest.raises(InputError, match=f"line {line}: Edit 2: its action"):
        Study.from_file(file)


NAMES = st.sampled_from([1, 3, 6, "branch 1", "branch 6", "gen 1", "load 2", "area 1", "all lines"])


@st.composite
def any_edit(draw):
    action = draw(st.sampled_from(list(EDIT_ACTIONS)))
    odd = st.sampled_from([0, 1, 1.05, 50, "", [], np.nan, True, {}])
    return {"action": action} | {
        key: draw(
            (NAMES if field.kind is str else st.floats(0.9, 1.1))
            if draw(st.integers(0, 9))
            else odd
        )
        for key, field in EDIT_ACTIONS[action].fields.items()
        if key in EDIT_ACTIONS[action].required or not draw(st.integers(0, 2))
    }


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(any_edit(), min_size=1, max_size=2))
def test_any_edits_are_refused_or_give_a_study_that_reads_back(edits):
    try:
        study = Study(ring(), edits=edits)
    except InputError:
        return
    assert Study(read_network(ring()), **study.inputs) == study
    assert study.parts.problem.period_count == 1
