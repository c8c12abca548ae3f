"""Finding and following an element, and the answer in words, without a browser."""

import threading
from concurrent.futures import CancelledError

import holoviews as hv
import panel as pn
import pytest

from proxal_studio import InputError, Study, Workspace
from proxal_studio.dashboards import dashboard
from proxal_studio.dashboards.content import element

from .test_security_views import shown
from .test_views import labelled, widgets, words


@pytest.fixture
def app(named_result):
    return dashboard(named_result)


def test_a_search_opens_the_element_and_marks_it_in_the_other_views(app, named_result):
    details, network = shown(app, "element"), shown(app, "network")
    labelled(details, "Find an element").value = "bus 4 to"
    line = named_result.element("line 2")
    assert app.element == "line 2"
    assert line.sentences[0].partition(" after")[0] in words(details)
    [table] = widgets(network, pn.widgets.Tabulator)
    assert table.value["branch"][table.selection].item().startswith("line 2 (4→5")
    [drawing] = widgets(network, pn.pane.HoloViews)
    lines = drawing.object[()].Segments.I.dframe().set_index("name")
    assert lines["urgency"].idxmax() == "line 2"

    labelled(details, "Show its worst state").clicks += 1
    assert app.state == line.worst
    widgets(details, pn.widgets.CheckButtonGroup)[0].value = ["bus 5"]
    assert "Its lowest voltage" in words(details)
    labelled(details, "Find an element").value = "lime 2"
    assert "Did you mean" in words(details)
    labelled(details, "Close").clicks += 1
    assert (app.element, words(details)) == (None, "")


def test_a_row_chooses_its_element_and_its_state(app, named_result):
    row = named_result.binding_limits.iloc[-1]
    app._store.choose_row(row, row["element"])
    assert (app.element, app.state) == (row["element"], (row["period"], row["contingency"]))


def test_an_element_is_set_by_name_and_let_go_with_its_network(app):
    app.element = "=1+1"
    assert app.element == "gen 1"
    with pytest.raises(InputError, match="no element"):
        app.element = "gen 7"
    app.study = app.study.replace(load_scale=0.9)
    assert app.element == "gen 1"
    app.study = Study("pandapower:case14")
    assert app.element is None


def test_a_curve_has_its_limit_and_names_the_outage_behind_each_point(named_result):
    line = named_result.element("line 2")
    levels, _, points = hv.render(element.curve(named_result.study, line).plot, "bokeh").renderers
    assert list(levels.data_source.data["y0"]) == pytest.approx([100])
    period, contingency = line.worst
    assert f"Worst case, after the loss of {contingency}" in points.data_source.data["name"]
    assert element.state_at(line, period + 0.3, 100) == line.worst
    assert element.state_at(line, period, 0) == (period, "base")
    assert element.state_at(line, 9, 0) is None


def test_the_summary_and_the_report_lead_with_the_answer(app, named_result, infeasible, tmp_path):
    first_page = named_result.report(tmp_path / "r.html").read_text().partition("<h2>Dispatch")[0]
    for text in (words(shown(app, "summary")), first_page):
        assert named_result.answer.caveats in text.partition('class="answer"')[2]
    failed = words(shown(dashboard(infeasible.solve()), "summary"))
    assert "No dispatch was found" in failed
    assert 'data-tile="Generation cost"' not in failed


def test_an_analysis_can_be_cancelled(monkeypatch, tmp_path):
    ended = threading.Event()

    def until_cancelled(_study, cancel, **_options):
        assert cancel.wait(60)
        ended.set()
        raise CancelledError

    monkeypatch.setattr(Study, "contingency_analysis", until_cancelled)
    app = dashboard(workspace=Workspace(tmp_path))
    page, app._session._analyses.polled = shown(app, "analysis"), True
    labelled(page, "Analyse outages").clicks += 1
    assert "spinner" in words(page)
    labelled(page, "Cancel").clicks += 1
    assert ended.wait(60)
    assert not labelled(page, "Analyse outages").disabled
    assert "No analysis yet" in words(page)
