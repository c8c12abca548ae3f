import json
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from proxal_studio import InputError, Study
from proxal_studio.dashboards.content import maps

from .driving import MARKUP_NAME
from .what_if import LAYER

A4_TEXT_WIDTH_PX = (210 - 2 * 12) / 25.4 * 96


def test_the_report_renders_and_prints_with_the_network_off(new_visit, named_result, tmp_path):
    path = named_result.report(tmp_path / "new folder" / "report.html")
    visit = new_visit("about:blank")
    visit.context.set_offline(True)
    requests = []
    visit.page.on("request", lambda request: requests.append(request.url))
    visit.page.goto(path.as_uri())

    expect(visit.page.locator("h1")).to_have_text(MARKUP_NAME)
    sections = visit.page.locator("h2").all_inner_texts()
    assert {"Findings", "Audit", "Convergence", "Inputs", "Settings", "Versions"} <= set(sections)
    expect(visit.page.locator("tr", has_text="slack_voltage").locator("b")).to_have_text("free")
    figures = visit.page.locator("figure").count()
    assert figures >= 8
    for number in range(figures):
        assert visit.plot(f"plot-{number}", "view.has_finished() && view.frame.bbox.width") > 400
    visit.page.locator("#plot-0").scroll_into_view_if_needed()
    visit.hover("plot-0", 2, 150, MARKUP_NAME)
    assert visit.page.locator("img").count() == 0
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]

    visit.audit()

    visit.page.emulate_media(media="print")
    assert visit.page.locator("main").evaluate("main => main.scrollWidth") <= A4_TEXT_WIDTH_PX
    assert len(re.findall(rb"/Subtype /Image", visit.page.pdf(format="A4"))) >= figures


def test_a_study_without_a_solution_is_reported_with_its_cause(new_visit, infeasible, tmp_path):
    visit = new_visit(infeasible.solve().report(tmp_path / "report.html").as_uri())
    expect(visit.tile("Status")).to_have_text("Infeasible")
    expect(visit.text("Contingencies at fault")).to_contain_text("gen 1")
    assert "Prices and limits" not in visit.page.locator("h2").all_inner_texts()
    assert visit.points("plot-0") == 1


def test_a_drawing_has_arrows_along_the_flows_and_gets_labels_as_it_is_zoomed(new_visit, tmp_path):
    result = Study("pandapower:case118", workers=1).solve()
    visit = new_visit(result.report(tmp_path / "report.html").as_uri())
    place = visit.page.locator("figure", has_text="period 1, base case").locator("[id^=plot]")
    kind, labels, arrows = place.get_attribute("id"), LAYER.format("labels"), LAYER.format("arrows")
    drawn = pd.DataFrame(visit.plot(kind, f"{arrows}.x.length && {arrows}"))
    assert visit.plot(kind, f"[{labels}.text]") == [[]]

    ends = maps.drawing(result.study.network).branches
    starts, stops = (ends[f"x{end}"] + 1j * ends[f"y{end}"] for end in (0, 1))
    flows = result.branches.set_index("branch")["p_from_mw"]
    for (x, y), strokes in drawn.groupby(["x", "y"]):
        branch = abs((starts + stops) / 2 - complex(x, y)).idxmin()
        downstream, back = (stops - starts)[branch] * flows[branch], np.exp(1j * strokes["angle"])
        assert np.angle(-back.sum() / downstream) == pytest.approx(0, abs=0.02)

    x, y = maps.drawing(result.study.network).buses.loc["bus 60"]
    width = np.ptp(ends["x0"]) / 20
    for axis, middle in (("x", x), ("y", y)):
        # As the zoom tools mark it. A range that is not marked snaps back at the next redraw.
        extent = {"start": middle - width, "end": middle + width}
        visit.plot(kind, f"view.model.{axis}_range.have_updated_interactively = true")
        visit.plot(kind, f"view.model.{axis}_range.setv({json.dumps(extent)}) ?? true")
    visit.plot(kind, f"{labels}.text.includes('bus 60')")


def test_a_report_that_cannot_be_written_names_its_path(named_result, tmp_path):
    with pytest.raises(InputError, match=re.escape(str(tmp_path))):
        named_result.report(tmp_path)
