"""Editing, mapping and comparing without a browser, worked through the widgets."""

import panel as pn
import pytest
from pytest import approx

from proxal_studio import Study, Workspace
from proxal_studio.dashboards import dashboard, write_comparison
from tests.proxal_studio.inputs.networks import RING, ring

from .driving import MARKUP_NAME
from .test_views import labelled, turn_to, upload, widgets, words


@pytest.fixture
def app(tmp_path):
    study = Study(ring(), contingencies=["branch 1", "branch 4"], workers=1)
    return dashboard(study, Workspace(tmp_path / "runs"))


def press(page, *labels):
    for label in labels:
        labelled(page, label).clicks += 1


def fill(page, **values):
    for label, value in values.items():
        labelled(page, label.replace("_", " ")).value = value


def test_edits_are_added_changed_deleted_and_undone(app):
    page = pn.panel(app.view("edits"))
    fill(page, Bus="9", Power="20", Name=MARKUP_NAME)
    press(page, "Add edit")
    assert "no element &#39;bus 9" in words(page)
    app._store.element = "bus 4"
    press(page, "Add edit")
    fill(page, Edit="switch_off", Element="branch 1")
    press(page, "Add edit", "Change edit 1")
    assert app.study.contingencies == ("branch 4",)
    assert MARKUP_NAME not in words(page)
    fill(page, Power="30")
    press(page, "Save edit 1", "Delete edit 2")
    assert app.study.edits["description"].tolist() == [
        f"Add a battery of 30 MW and 120 MWh at bus 4 as storage 1 ({MARKUP_NAME})"
    ]
    press(page, "Undo", "Undo", "Undo", "Redo")
    assert [edit.get("max_p_mw") for edit in app.study.inputs["edits"]] == [20, None]


def test_a_strange_column_is_asked_about_and_files_add_up(app, tmp_path):
    page = pn.panel(app.view("setup"))
    upload(page, 1, "old.csv", b"factor\n1\n1\n1\n")
    upload(
        page,
        1,
        "day.csv",
        b"period,Temperature,Town (kW),load 2 (kW)\n1,3,5000,100\n2,9,7000,200\n",
    )
    upload(page, 1, "gens.csv", b"gen 1 max_p_mw\n150\n160\n")
    assert "not known: &#39;Temperature&#39;, &#39;Town (kW)&#39;" in words(page)
    assert labelled(page, "Solve").disabled
    fill(page, Meaning_of_Town="{} p_mw", Element_for_Town="load 3")
    press(page, "Use these columns")
    assert [file.name for file in app.study.profile_files] == ["day.csv", "gens.csv"]
    assert app.study.load_curve["load_mw"].tolist() == approx([85.1, 87.2])
    assert labelled(page, "Element for Town").value == "load 3"
    press(page, "Remove gens.csv")
    assert app.study.load_curve.loc[2, ["load_mw", "capacity_mw"]].tolist() == approx([87.2, 450])
    turn_to(page, "Data check")
    assert str(tmp_path) not in words(page)
    press(page, "Remove day.csv")
    assert len(app.study.periods) == 1


def test_a_new_version_keeps_the_inputs_unless_told_otherwise(app):
    page = pn.panel(app.view("setup"))
    upload(page, 0, "v2.m", RING.replace("4 1 0.005", "4 2 0.005").encode())
    assert app.study.contingencies == ("branch 1",)
    assert "dropped: branch 4" in words(page)
    press(page, "Start afresh")
    assert app.study.contingencies == ()
    press(page, "Keep what fits")
    assert app.study.contingencies == ("branch 1",)


def test_a_sweep_is_compared_exported_and_managed(app, tmp_path):
    wind = {"action": "add_wind", "bus": 4, "max_p_mw": 1}
    app.study = app.study.replace(edits=wind, contingencies=None)
    page, workspace = pn.panel(app.view("compare")), app._store.workspace
    fill(page, From="0", To="30", Runs="2")
    press(page, "Sweep")
    for run in workspace.runs():
        run.wait()
    app._session.runs.read_list()
    assert "sgen 1: Max P (MW)" in words(page)
    assert widgets(page, pn.widgets.Tabulator)[0].value["study"][0].endswith("30 (1 edit)")
    turn_to(page, "By element")

    def wind_change():
        table = widgets(page, pn.widgets.Tabulator)[-1].value.set_index("element")
        return table["change (MW)"]["sgen 1"]

    assert wind_change() == approx(30, abs=1e-3)
    large, small = workspace.runs()
    fill(page, Baseline=large.name)
    assert wind_change() == approx(-30, abs=1e-3)
    results = {"none": small.result(), MARKUP_NAME: large.result()}
    report = write_comparison(results, tmp_path / "c.html", {"none": "As built"}).read_text()
    assert MARKUP_NAME not in report
    assert all(text in report for text in ("As built", "Change in price", "sgen 1"))

    turn_to(page, "Manage a run")
    fill(page, Run_name="Windy", Note="Permitted")
    assert [workspace.run(large.name).summary()[key] for key in ("title", "note")] == [
        "Windy",
        "Permitted",
    ]
    press(page, "Open in Set up", "Delete run", "Delete for good")
    assert (app.study.name, app.study.generators["max_p_mw"]["sgen 1"]) == ("Windy", 30)
    assert [run.name for run in workspace.runs()] == [small.name]
