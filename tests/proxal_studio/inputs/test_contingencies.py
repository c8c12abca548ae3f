import networkx as nx
import numpy as np
import pandapower as pp
import pandapower.networks as pn
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from proxal_studio import InputError, Study
from proxal_studio.inputs.contingencies.bridges import Bridges
from proxal_studio.network.topology import islands

from .networks import ring, town, town_net

RING_LINES = ("branch 1", "branch 2", "branch 3", "branch 4")


def elements(study):
    return study.outages["elements"].to_dict()


def topologies(network, *contingencies, **settings):
    return Study(network, contingencies=contingencies, **settings).parts.problem.topologies


def test_names_stay_as_given():
    listed = ["Branch 1+GEN 2", ("branch 2", "branch_5"), {"North": ["branch 3"]}, "Branch 1+GEN 2"]
    assert elements(Study(ring(), contingencies=listed)) == {
        "Branch 1+GEN 2": "branch 1 + gen 2",
        "branch 2 + branch_5": "branch 2 + branch 5",
        "North": "branch 3",
    }
    assert elements(Study(town(), contingencies="A+B + wind")) == {"A+B + wind": "line 0 + sgen 1"}


def test_n_1_lists_the_splitting_outages_and_leaves_them_out():
    study = Study(ring(), contingencies="N-1", load_factors=[1, 1.5])
    assert study.contingencies == RING_LINES
    cut_off = study.outages.query("splits")[["load_cut_off_mw", "generation_cut_off_mw"]]
    assert cut_off.T.to_dict("list") == {"branch 5": [30, 0], "branch 6": [0, 100]}
    assert len(study.replace(splitting_outages="all").contingencies) == 6


def test_n_1_filters():
    def chosen(**settings):
        return Study(ring(), contingencies="n-1", splitting_outages="all", **settings).contingencies

    assert chosen(n1_generators=True)[6:] == ("gen 1", "gen 2", "gen 3")
    assert chosen(n1_generators=True, n1_max_kv=110) == ("gen 3",)
    assert chosen(n1_generators=True, n1_min_kv=220)[4:] == (
        "branch 5",
        "branch 6",
        "gen 1",
        "gen 2",
    )
    assert chosen(num_ctgs=2) == RING_LINES[:2]
    with pytest.raises(InputError, match="none for gen 3"):
        Study(ring("0  20 1", "0 0 1"), contingencies="n-1", n1_generators=True, n1_min_kv=1)


def test_n_1_mixes_with_named_outages():
    study = Study(ring(), contingencies=["branch 5", "n-1", "gen 1"])
    assert study.contingencies == ("branch 5", *RING_LINES, "gen 1")
    assert "branch 5" not in study.replace(splitting_outages="none").contingencies
    assert study.without(["branch 2", "gen 1"]).contingencies == (
        "branch 5",
        *RING_LINES[:1],
        *RING_LINES[2:],
    )


def test_one_circuit_of_a_parallel_line_trips():
    study = Study(town(), contingencies=["line 0", "line 0 + line 0"])
    line = town().branches.index.get_loc("line 0")
    assert study.parts.problem.topologies.branch_share[:, line].tolist() == [1, 0.5, 0]
    assert study.outages["splits"].tolist() == [False, True]


def test_the_part_cut_off_is_dropped():
    state = topologies(ring(), "branch 6", "branch 3 + branch 4")
    assert state.bus_on[1:].astype(int).tolist() == [[1, 1, 1, 1, 1, 0], [1, 1, 1, 0, 0, 1]]
    assert state.unit_on[1].tolist() == [True, True, False]
    assert state.branch_share[2].tolist() == [1, 1, 0, 0, 0, 1]
    assert state.island[2].tolist() == [0, 0, 0, -1, -1, 0]


def test_the_main_part_is_kept_when_the_slack_is_cut_off():
    state = topologies(ring(), "branch 1 + branch 4")
    assert state.bus_on[1].tolist() == [False, *[True] * 5]
    assert np.flatnonzero(state.reference[1]).tolist() == [2]  # the largest generator left


def test_a_part_with_its_own_slack_and_load_lives_on():
    net = town_net()
    pp.create_ext_grid(net, 3)
    pp.create_load(net, 3, 1)
    state = topologies(net, "Süd", "ext_grid 1")
    assert state.island[1].tolist() == [0, 0, 0, 1]
    assert state.reference[:].astype(int).tolist() == [[0, 0, 0, 1], [1, 0, 0, 1], [1, 0, 0, 0]]


def test_a_feeder_with_no_source_is_what_is_cut_off():
    net = pn.simple_four_bus_system()
    study = Study(net, contingencies="trafo 0")
    assert study.parts.problem.topologies.bus_on[1].tolist() == [True, False, False, False]
    with pytest.raises(InputError, match="leaves no source"):
        study.replace(contingencies="ext_grid 0")


def test_a_star_point_or_an_open_end_is_not_a_split():
    net = town_net()
    pp.create_line_from_parameters(net, 1, 3, 1, 0.1, 0.1, 10, 0.4, index=9)
    pp.create_switch(net, 3, 9, "l", closed=False)
    study = Study(net, contingencies="n-1")
    assert study.contingencies == ("line 0", "line 9")
    assert (~study.parts.problem.topologies.bus_on[:]).sum(axis=1).tolist() == [0, 0, 1]


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(1, 11)), min_size=1, max_size=18))
def test_bridges_agree_with_networkx(pairs):
    start = np.array([a for a, _ in pairs])
    end = (start + [step for _, step in pairs]) % 12
    bridges = Bridges(islands(12, start, end), start, end)
    for branch in range(len(pairs)):
        graph = nx.empty_graph(12)
        graph.add_edges_from(np.delete(np.c_[start, end], branch, axis=0).tolist())
        sides = {frozenset(nx.node_connected_component(graph, n[branch])) for n in (start, end)}
        assert (branch in bridges) == (len(sides) == 2)
        if branch in bridges:
            assert {frozenset(side.tolist()) for side in bridges.sides(branch)} == sides


def test_buses_cut_off_agree_with_pandapower():
    net = pn.create_cigre_network_mv()
    table = Study(net).candidate_outages
    for index in net.line.index[:6]:
        net.line["in_service"] = net.line.index != index
        unsupplied = pp.topology.unsupplied_buses(net)
        row = table.loc[f"line {index}"]
        assert row["buses_cut_off"] == len(unsupplied)
        assert row["load_cut_off_mw"] == pytest.approx(
            net.load.p_mw[net.load.bus.isin(unsupplied)].sum()
        )


PLAIN = {"branch 1": "branch 1", "branch 2 + gen 3": "branch 2 + gen 3"}
NAMED = {"Süd": "branch 1", "Both": "branch 2 + gen 3"}
CHANGE_TABLE = """function chgtab = contab
define_constants;
chgtab = [
1 0 CT_TBRCH 1 BR_STATUS CT_REP 0;
2 0 CT_TBRCH 2 BR_STATUS CT_REP 0;
2 0 CT_TGEN 3 GEN_STATUS CT_REP 0;
3 0 CT_TBRCH 7 BR_STATUS CT_REP 0;
];"""


@pytest.mark.parametrize(
    ("name", "content", "encoding", "expected"),
    [
        ("a.csv", "branch 1\nbranch 2 + gen 3\n", "utf-8", PLAIN),
        ("a.txt", "Outages for winter\n\n# ours\nbranch 1\nbranch 2, gen 3\n", "utf-16", PLAIN),
        ("a.csv", "Contingency,Comment\nbranch 1,old\nbranch 2 + gen 3,", "utf-8-sig", PLAIN),
        ("a.csv", "NAME;Elements\r\nSüd;branch 1\r\n;\r\nBoth;branch 2 + gen 3", "cp1252", NAMED),
        ("a.csv", "Süd,branch 1\nBoth,branch 2,gen 3", "utf-8", NAMED),
        ("a.csv", "ctg,type,index\nSüd,branch,1\nBoth,branch,2\nBoth,gen,3", "utf-8", NAMED),
        ("a.csv", "id,element\n#1,branch 1\n#old,branch 2", "utf-8", {"#1": "branch 1"}),
        ("a.m", CHANGE_TABLE, "utf-8", PLAIN),
        (
            "a.Ctgs",
            "1\t0\n2\t3\n",
            "utf-8",
            {"branch 1": "branch 1"} | {"branch 2 + branch 3": "branch 2 + branch 3"},
        ),
    ],
)
def test_contingency_files(tmp_path, name, content, encoding, expected):
    (tmp_path / name).write_bytes(content.encode(encoding))
    assert elements(Study(ring(), contingencies=str(tmp_path / name))) == expected


@pytest.mark.parametrize("again", ["SÜD", "Su\u0308d", "Süd.", "\uff33üd"])
def test_rows_go_out_together_however_their_name_is_typed(again):
    frame = pd.DataFrame({"name": ["Süd", again], "element": ["branch 2", "gen 3"]})
    study = Study(ring(), contingencies=frame)
    assert elements(study) == {"Süd": "branch 2 + gen 3"}
    assert any(f"'{again}' (row" in found.message for found in study.check().findings)


@pytest.mark.parametrize("columns", [{"a": ["branch 2"]}, {"type": ["branch"], "index": [2]}])
def test_a_cover_sheet_is_passed_over(tmp_path, columns):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as writer:
        pd.DataFrame({"Notes": ["Exported in May"]}).to_excel(writer, sheet_name="Read me")
        pd.DataFrame(columns).to_excel(writer, sheet_name="Winter", index=False)
    assert Study(ring(), contingencies=tmp_path / "a.xlsx").contingencies == ("branch 2",)


def test_a_frame_and_a_workbook(tmp_path):
    frame = pd.DataFrame({"name": list(NAMED), "elements": list(NAMED.values())})
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    for source in (frame, tmp_path / "a.xlsx", NAMED):
        assert elements(Study(ring(), contingencies=source)) == NAMED
    assert elements(Study(ring(), contingencies=pd.DataFrame(list(PLAIN)))) == PLAIN


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", "brnch 1\nbranch 2\n", "line 1: .* Did you mean 'branch 1'"),
        ("a.csv", "name,element\nx,branch 7\n", "line 2: branch 7 is out of service"),
        ("a.csv", "name,elemnt\nx,brnch 7\n", "Did you mean 'element'"),
        ("a.Ctgs", "1\n99\n", "line 2: .* no element 'branch 99'"),
        ("a.Ctgs", "1\n2.5\n", "line 2: '2.5' is not the number of a branch"),
        ("a.m", CHANGE_TABLE.replace("GEN_STATUS", "PMAX"), "row 3 of the table"),
    ],
)
def test_faults_in_files(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        Study(ring(), contingencies=tmp_path / name)


@pytest.mark.parametrize(
    ("listed", "message"),
    [
        (["lien 7"], "Did you mean 'line 7'"),
        (["line 7 +"], "name is missing"),
        (["line 7 + Süd"], "more often than it has circuits"),
        (["Homes"], "load 1 is a fixed injection"),
        ([7], "not 7"),
        ("n1", "Did you mean"),
        ("missing.csv", "no such file"),
        ({"base": "line 7"}, "cannot be called 'base'"),
        ([{"x": "line 7"}, {"x": "line 0"}], "Two different contingencies"),
    ],
)
def test_bad_contingencies(listed, message):
    with pytest.raises(InputError, match=message) as caught:
        Study(town(), contingencies=listed)
    assert caught.value.setting == "contingencies"
