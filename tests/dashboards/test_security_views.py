"""Security, untested limits, prices and the analysis on the page, without a browser."""

import json
import zipfile

import pandapower
import pandapower.networks as networks
import pandas as pd
import panel as pn
import pytest

from proxal_studio import Result, Study, Workspace
from proxal_studio.dashboards import dashboard, report
from proxal_studio.dashboards.app import VIEWS
from proxal_studio.dashboards.content import passages, security
from proxal_studio.dashboards.files import tables
from proxal_studio.dashboards.plots import convergence
from proxal_studio.dashboards.views import states

from .test_views import labelled, turn_to, upload, widgets, words, zipped

RAW = """0, 100.0, 33, 0, 1, 50.0


1,'A',110.0,3,1,1,1,1.0,0.0,1.1,0.9,1.1,0.9
2,'B',110.0,1,1,1,1,1.0,0.0,1.1,0.9,1.1,0.9
0
2,'1',1,1,1,40.0,5.0,0,0,0,0,1,1,0
0
0
1,'1',40.0,0.0,50.0,-50.0,1.0,0,100.0,0,1,0,0,1,1,100.0,90.0,0.0
0
1,2,'1',0.01,0.1,0.0,100.0,100.0,100.0,0,0,0,0,1
0
0
Q
"""


@pytest.fixture
def app(tmp_path):
    return dashboard(workspace=Workspace(tmp_path / "runs"))


@pytest.fixture(scope="module")
def insecure():
    study = Study("pandapower:case9", contingencies="n-1", workers=1)
    result = study.solve()
    assert (result.status, result.secure) == ("optimal", False)
    return result


@pytest.fixture(scope="module")
def priced():
    return Study.from_file("n-1-priced", workers=1, screening=True).solve()


def shown(app, name):
    return pn.panel(app.view(name))


def table_in(layout):
    [table] = widgets(layout, pn.widgets.Tabulator)
    return table.value


def test_an_insecure_optimum_says_so_and_one_button_mends_it(insecure, tmp_path):
    workspace = Workspace(tmp_path)
    app = dashboard(insecure, workspace)
    for name in ("summary", "security"):
        assert 'bad">Not secure' in words(shown(app, name)), name
    assert "moves voltage set points" in words(shown(app, "summary"))
    listed = table_in(shown(app, "security"))
    assert list(listed["contingency"]) == list(insecure.security.faults["contingency"])

    labelled(shown(app, "summary"), insecure.security.next_steps[0].label).clicks += 1
    assert app.study.settings["hold_voltages"]
    app.run.wait()
    app.run = app.run
    assert 'warning">Secure where tested' in words(shown(app, "summary"))  # N-1 leaves three out
    assert "Not studied: 3 of 9 outages" in words(shown(app, "summary"))
    assert list(table_in(shown(app, "compare"))["secure"]) == ["yes"]


def test_a_run_stored_without_a_verdict_gets_one_when_it_is_opened(app, insecure):
    run = app._store.workspace.start(insecure.study)
    run.wait()
    assert run.summary()["secure"] is False
    state = json.loads((file := run.folder / "state.json").read_text())
    del state["secure"]
    file.write_text(json.dumps(state))
    app._session.runs.read_list()
    assert list(table_in(shown(app, "compare"))["secure"]) == ["\N{EN DASH}"]
    app.run = run
    app._session.runs.read_list()
    assert list(table_in(shown(app, "compare"))["secure"]) == ["no"]
    assert 'bad">Not secure' in words(shown(app, "watch"))


def test_limits_that_nobody_set_are_not_met_but_flagged():
    result = Study(networks.create_cigre_network_lv(), load_scale=1.3, workers=1).solve()
    text = words(shown(dashboard(result), "summary"))
    for check in ("Flow limits", "Voltage limits"):
        assert "None set" in text.partition(f">{check}<")[2].partition("</tr>")[0]
    assert "Voltage is below 0.9 pu" in text
    assert "No outages tested" in text


def test_a_priced_result_ranks_what_it_could_not_secure(priced, tmp_path):
    app = dashboard(priced)
    worst = priced.unsecured_limits["element"][0]
    assert worst in words(shown(app, "summary")).partition("What could not be secured")[2]
    assert list(table_in(shown(app, "security"))["cost"]) == list(priced.unsecured_limits["cost"])
    first_page = priced.report(tmp_path / "r.html").read_text().partition("<h2>Dispatch")[0]
    assert "Not secure" in first_page
    assert "What could not be secured" in first_page


def test_a_corrective_result_lists_the_needed_actions_first():
    result = Study.from_file("corrective-day", workers=1).solve()
    [rows] = [one.rows for one in security.listings(result) if one.title == "Remedial actions"]
    assert len(rows) == len(result.remedial_actions)
    assert rows["needed"].is_monotonic_decreasing


def test_rounds_are_listed_and_kept_out_of_the_residuals(priced):
    progress = priced.progress
    rounds = progress[progress["stage"] == "screening"]
    text = words(shown(dashboard(priced), "live")).partition("Screening rounds")[2]
    assert text.count("<tr>") == len(rounds) + 1 > 1
    drawn = set(convergence.residuals(progress).plot.Points.I["x"])
    assert drawn
    assert not drawn & set(rounds["iteration"])
    assert not passages.rounds(progress.drop(columns="round"))


def test_a_large_result_is_shown_without_its_long_tables(priced, monkeypatch, tmp_path):
    for name in ("buses", "branches", "generators", "violations"):
        monkeypatch.setattr(Result, name, property(lambda _, name=name: pytest.fail(name)))
    monkeypatch.setattr(report, "MOST_VIOLATIONS_READ", 0)
    monkeypatch.setattr(states, "MOST_LISTED", 1)
    app = dashboard(priced)
    for name in VIEWS:
        shown(app, name)
    assert "too many to list" in priced.report(tmp_path / "r.html").read_text()

    network = shown(app, "network")
    [search] = widgets(network, pn.widgets.AutocompleteInput)
    [choice] = widgets(network, pn.widgets.Select)
    assert len(choice.options) == 2
    search.value = wanted = next(n for n in search.options if n not in choice.options.values())
    assert app.state[1] == choice.value == wanted


def test_a_download_holds_every_table_or_says_which_is_too_large(priced, monkeypatch, tmp_path):
    def downloaded():
        tables.write_csv_zip(priced, tmp_path / "t.zip")
        with zipfile.ZipFile(tmp_path / "t.zip") as archive:
            return set(archive.namelist())

    whole = {file.name for file in priced.to_csv(tmp_path / "all").iterdir()}
    assert downloaded() == whole
    for name, rows in tables.long_tables(priced).items():
        assert rows == len(pd.read_csv(tmp_path / "all" / f"{name}.csv"))
    monkeypatch.setattr(tables, "MOST_ROWS", len(priced.branches) - 1)
    assert downloaded() ^ whole >= {"branches.csv", "missing tables.txt"}
    assert "Too large to download" in words(shown(dashboard(priced), "explore"))


def test_a_bare_network_starts_with_the_recommended_settings_and_a_study_keeps_its_own(app):
    page, source = shown(app, "setup"), pandapower.to_json(networks.case9()).encode()
    upload(page, 0, "mine.json", source)
    assert app.study.recommended_settings.items() <= dict(app.study.settings).items()
    assert "keeps its voltage until it reaches a reactive limit" in words(page)
    upload(page, 0, "s.zip", zipped({"study.toml": "network = 'n.json'", "n.json": source}))
    assert not app.study.settings["hold_voltages"]


@pytest.mark.parametrize(("name", "data"), [("a.raw", RAW), ("a.zip", zipped({"b.raw": RAW}))])
def test_an_operators_file_is_uploaded_as_it_comes(app, name, data):
    upload(shown(app, "setup"), 0, name, data)
    assert list(app.study.load_curve["load_mw"]) == pytest.approx([40])
    assert app.study.settings["hold_voltages"]


def test_a_price_is_a_number_or_blocks(app):
    page = shown(app, "setup")
    turn_to(page, "Limits")
    field, blocks = labelled(page, "Price of overloads"), ((10, 500), (float("inf"), 2000))
    for text, price in (("50", 50), ("[10,500], [inf,2e3]", blocks), ("[[5, 1]]", ((5, 1),))):
        field.value = text
        assert app.study.settings["overload_price"] == price
    app.study = app.study.replace(overload_price=blocks)
    labelled(page, "Price of unserved load").value = "9000"
    assert field.value == "[[10, 500], [inf, 2000]]"
    for text in ("[10, 500", "[]", "[10, 500], [5, 1]"):
        field.value = text
        assert "blocks with rising prices" in words(page)
        assert app.study.settings["overload_price"] == blocks


def test_the_analysis_ranks_outages_and_knows_when_it_is_out_of_date(app):
    page = shown(app, "analysis")
    labelled(page, "Share imbalance by droop").value = True
    labelled(page, "Analyse outages").clicks += 1
    expected = app.study.contingency_analysis(distributed_slack=True).outages
    assert list(table_in(page)["severity"]) == list(expected["severity"])
    assert not labelled(page, "Analyse outages").disabled
    assert "Analyse again" not in words(page)
    app.study = app.study.replace(load_scale=0.9)
    assert "Analyse again" in words(page)
