"""Sweeps, new versions of a network, previews and comparisons."""

import numpy as np
import pytest
from pytest import approx

from proxal_studio import InputError, Run, Study, compare, compare_elements
from tests.acceptance.networks import CHEAP, two_bus_study
from tests.acceptance.solving import solve
from tests.proxal_studio.inputs.networks import ring

BATTERY = {"action": "add_battery", "bus": 4, "max_p_mw": 10, "name": "Pack"}


@pytest.mark.parametrize(
    ("number", "read"),
    [
        ("load_scale", lambda study: study.load_curve["load_mw"][1] / 200),
        ("gen 1: cp1", lambda study: study.generators["cp1"]["gen 1"]),
        ("Pack: max_p_mw", lambda study: study.generators["max_e_mwh"]["storage 1"] / 4),
        ("edit 1: max_e_mwh", lambda study: study.generators["max_e_mwh"]["storage 1"]),
        ("branch 2: rating_mva", lambda study: study.network.branches["rated_to_mva"].iloc[1]),
        ("Branch 1: rating_scale", lambda s: s.network.branches["rated_to_mva"].iloc[0] / 200),
    ],
)
def test_any_number_can_be_swept(number, read):
    uprate = {"action": "set_rating", "element": "branch 1", "rating_mva": 500}
    studies = Study(ring(), edits=[BATTERY, uprate]).sweep(number, np.array([1, 2.5]))
    assert [read(study) for study in studies] == approx([1, 2.5])
    assert studies[1].name == f"ring, {number} 2.5"


@pytest.mark.parametrize("number", ["method", "edit 2: max_p_mw", "gen 1: size", "gen 9: cp1"])
def test_a_sweep_needs_a_number(number):
    with pytest.raises(InputError):
        Study(ring(), edits=BATTERY).sweep(number, [1])


def test_a_new_version_keeps_what_fits_and_follows_shifted_rows():
    study = Study(
        ring(),
        edits=[BATTERY, {"action": "set_rating", "element": "branch 3", "rating_mva": 77}],
        profiles={"load 2": [1, 2, 3], "gen 2 max_p_mw": [50, 60, 70]},
        contingencies=["branch 1", "branch 4", {"Twin": "branch 1 + gen 1"}, "Pack"],
        generators={"gen 3": {"cp1": 5}},
        first_period=2,
        droop=0.07,
    )
    assert study.with_network(ring()) == (study, ())
    moved, said = study.with_network(ring("1 2 0.005 0.05 0 200 0 260 0 0 1 -360 360;\n", ""))
    assert moved.contingencies == ("branch 3", "Pack")
    assert moved.network.branches["rated_to_mva"].tolist()[:2] == [200, 77]
    assert "dropped: branch 1, Twin." in said[0]
    assert "branch 4 as branch 3" in said[1]
    moved, said = study.with_network(ring("3 70 0 100 -100 1 100 1 150", "4 70 0 9 -9 1 100 1 150"))
    assert moved.load_curve["load_mw"].tolist() == [162, 163]
    assert (moved.settings["droop"], moved.generators["cp1"]["gen 3"]) == (0.07, 5)
    assert said == (
        "These profiles no longer fit, and are dropped: gen 2 max_p_mw. "
        "That is because the new network has no such gen at bus 3.",
    )


def test_a_preview_gives_the_keys_that_map_a_file(tmp_path):
    (file := tmp_path / "day.csv").write_text(
        "Time;Temperature;Demand MW\n0:00;-1,5;50\n1:00;2;100\n"
    )
    (other := tmp_path / "more.csv").write_text("gen 1 max_p_mw\n70\n80\n")
    study = Study(ring(), profiles=other)
    table = study.preview_profiles([*study.profile_files, file]).set_index("title")
    assert table["own_meaning"].tolist() == ["gen 1 max_p_mw", "time", "", "system p_mw"]
    assert table["values"]["Temperature"].tolist() == [-1.5, 2]
    other.unlink()
    columns = {table["key"]["Temperature"]: "ignore"}
    study = study.replace(profiles=[*study.profile_files, file], profile_columns=columns)
    assert study.load_curve["load_mw"].tolist() == [50, 100]
    assert [one.name for one in study.profile_files] == ["more.csv", "day.csv"]
    assert study.preview_profiles()["meaning"].tolist() == [[], [], ["ignore"], []]


def test_changes_by_element_and_the_edits_behind_them():
    study = two_bus_study(mva=70).replace(load_factors=[0.5, 1])
    wind = {"action": "add_wind", "bus": 20, "max_p_mw": 40}
    base, small, large = (
        solve(one)
        for one in (study, *study.replace(edits=wind).sweep("edit 1: max_p_mw", [10, 40]))
    )
    changes = compare_elements(large, base).set_index(["quantity", "element"]).sort_index()
    # In period 1 the wind displaces 40 MW from the far end, and in period 2 the dear 30 MW first.
    assert changes.loc[("p_mw", CHEAP), ["period", "change", "mean_change"]].tolist() == approx(
        [1, -40, -25], abs=0.1
    )
    assert changes.loc[("p_mw", "sgen 0"), ["baseline", "value"]].tolist() == approx([0, 40], 1e-4)
    peak = compare_elements(large, base, 2).set_index(["quantity", "element"])["change"]
    assert peak["loading_percent", "line 0"] == approx(-100 / 7, abs=0.5)
    assert peak["price_per_mwh", "bus 20"] < -1
    assert compare([base, large]).loc["edit"].iloc[0].tolist() == [
        None,
        "Add a wind farm of 40 MW at bus 20 as sgen 0",
    ]
    assert compare([small, large]).loc["edit", "sgen 0: max_p_mw"].tolist() == [10, 40]
    with pytest.raises(InputError, match="from 1 to 2"):
        compare_elements(large, base, 3)


def test_two_versions_of_a_network_are_told_apart_and_a_run_is_named(tmp_path):
    one = Study(ring(), workers=1).solve(out=tmp_path / "run")
    other = solve(Study(ring("4 5 0.005 0.05 0 100", "4 5 0.005 0.07 0 120")))
    rows = compare([one, other]).loc["network"]
    assert rows.index.tolist() == ["branch 5: rating_mva", "branch 5: x_pu"]
    assert rows.to_numpy(float) == approx(np.array([[100, 120], [0.05, 0.07]]))
    Run(tmp_path / "run").rename(" As\nbuilt ")
    Run(tmp_path / "run").annotate("For the board")
    run = Run(tmp_path / "run")
    assert (run.title, run.summary()["note"], run.study.name) == (
        "As built",
        "For the board",
        "ring",
    )
    with pytest.raises(InputError):
        run.rename(" ")
