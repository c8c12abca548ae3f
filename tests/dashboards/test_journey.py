"""The studio as its users meet it: a real server, real solves and Chromium."""

import re
import subprocess
import sys
import zipfile
from urllib.parse import parse_qs, urlsplit

import openpyxl
import pandapower
import pandas as pd
import pytest
from playwright.sync_api import expect

from proxal_studio import Study

from . import what_if
from .driving import MARKUP_NAME
from .what_if import cell, tick

EVENING = {period: f"{14 + period}:00" for period in range(1, 9)}
EVENING_TITLE = "Time on Wed 15 Jan 2025"
X_RANGE = "[view.model.x_range.start, view.model.x_range.end]"


def watched_run(visit, workspace):
    visit.page.wait_for_url(re.compile("run="))
    return workspace.run(parse_qs(urlsplit(visit.page.url).query)["run"][0])


def test_a_what_if_from_an_upload_to_its_reports(new_visit, url, workspace, named_net, tmp_path):
    visit, periods = new_visit(url), ["period", "1", "2", "3"]
    # Past the 20 MB at which a Panel upload stops by default.
    what_if.upload_grid_and_map_columns(visit, tmp_path, named_net, periods, ["line 2"], 21_000_000)

    visit.press("Data check: passed")
    expect(visit.text("What was read")).to_be_visible()
    visit.press("Generators")
    expect(cell(visit, "generators", 1, "name")).to_have_text(MARKUP_NAME)
    visit.settle()
    cell(visit, "generators", 1, "ramp_mw").click()
    visit.page.keyboard.type("12\n")
    expect(visit.button("Undo all edits")).to_be_enabled()

    visit.press("Contingencies")
    tick(visit, "outages", 7, "outage")
    expect(visit.tile("Contingencies")).to_have_text("2")
    squares = "view.model.renderers.at(-1).data_source.data"
    x, y = visit.plot("chart-outages", f"[{squares}.x[2], {squares}.y[2]]")
    visit.page.mouse.click(*visit.spot("chart-outages", x, y))
    expect(visit.tile("Contingencies")).to_have_text("3")

    with zipfile.ZipFile(visit.download("Download study", tmp_path)) as saved:
        saved.extractall(tmp_path / "study")
    visit.press("Solve")
    expect(visit.tile("Status")).to_have_text("Relaxed")
    assert visit.axis("chart-generation", "Period")[2] == "2"
    result = watched_run(visit, workspace).result()
    assert result.study.contingencies == ("line 2", "line 7", "gen 1")
    assert result.dispatch.query("generator == 'gen 0'")["p_mw"].diff().max() == pytest.approx(
        12, abs=0.01
    )
    again = Study.from_file(tmp_path / "study" / "study.toml").solve()
    assert again.generation_cost == pytest.approx(result.generation_cost, rel=1e-6)

    what_if.find_the_overloaded_line(visit)
    visit.press("Frequency")
    visit.settle()
    visit.page.mouse.click(*visit.spot("chart-heat", 3, 0))  # the top row has the deepest dip
    expect(visit.choice("contingency").locator("option:checked")).to_have_text("Loss of gen 1")
    visit.press("Network")
    expect(visit.text("period 3, gen 1")).to_be_visible()
    first = cell(visit, "state", 0, "branch")
    first.locator("..").press("Enter")
    expect(visit.page.locator(".facts h3")).to_contain_text(first.inner_text().partition("(")[0])
    expect(first.locator("..")).to_have_class(re.compile("tabulator-selected"))
    visit.press("Close")
    net = pandapower.from_json(str(visit.download("State as pandapower net", tmp_path)))
    assert net.gen["in_service"].tolist() == [True, False]
    assert net.load["p_mw"].sum() == pytest.approx(0.9 * 315)

    book = openpyxl.load_workbook(visit.download("Tables for Excel", tmp_path))
    kinds = {c.data_type for sheet in book for row in sheet for c in row if c.value == "=1+1"}
    assert kinds == {"s"}
    with zipfile.ZipFile(visit.download("Tables as CSV", tmp_path)) as tables:
        assert len(pd.read_csv(tables.open("buses.csv"))) == 3 * 4 * 9
    report = visit.download("Report", tmp_path)

    what_if.add_a_battery_and_solve(visit)
    what_if.compare_and_export(visit, tmp_path)
    visit.page.goto(report.as_uri())
    expect(visit.tile("Generation cost")).to_have_text(f"{result.generation_cost:,.2f}")
    assert visit.points("plot-0") == 3


def test_watching_an_mpi_run_with_a_reload_a_cancel_and_a_resume(new_visit, url, workspace, gate):
    gate.hold_at(2)
    visit = new_visit(url)
    visit.choice("network").select_option(label="Evening peak")  # whose contingencies are blocks
    expect(visit.text("The slowest ramps as fast")).to_be_visible()
    visit.press("Solver")
    visit.field("Method").select_option("proxal")
    visit.type("Workers", "2")
    visit.press("Solve")
    expect(visit.tile("Iteration")).to_have_text("2")
    run = watched_run(visit, workspace)
    assert run.workers == 2
    first_points = visit.points("chart-residuals")
    for name in ("Ramp residual", "Ramp residual with slack", "Contingency residual", "Dual"):
        expect(visit.page.get_by_title(name, exact=True)).to_be_visible()
    expect(visit.text("Tolerance")).to_be_visible()
    assert visit.plot("chart-residuals", "view.model.y_scale.type") == "LogScale"
    assert visit.points("chart-frequency") == 8 * 4  # three contingencies and the nominal line
    dispatch = "String(view.model.renderers[0].data_source.data.mw)"
    early_dispatch = visit.plot("chart-generation", dispatch)

    whole = visit.plot("chart-generation", X_RANGE)
    visit.page.mouse.move(*visit.spot("chart-generation", 2, 300))
    visit.page.mouse.down()
    visit.page.mouse.move(*visit.spot("chart-generation", 5, 100), steps=3)
    visit.page.mouse.up()
    zoom = visit.plot("chart-generation", f"view.model.x_range.start > {whole[0]} && {X_RANGE}")

    gate.hold_at(6)
    expect(visit.tile("Iteration")).to_have_text("6")
    visit.points("chart-residuals", more_than=first_points)
    visit.plot("chart-residuals", "view.model.x_range.end >= 6")
    visit.plot("chart-generation", f"{dispatch} != '{early_dispatch}'")
    assert visit.plot("chart-generation", X_RANGE) == zoom
    assert run.status == "running"

    visit.page.reload()
    expect(visit.tile("Status")).to_have_text("Running")
    visit.points("chart-residuals", more_than=first_points)
    visit.press("Cancel")
    expect(visit.tile("Status")).to_have_text("Cancelled")
    gate.open()
    visit.press("Resume")
    expect(visit.tile("Status")).to_have_text("Optimal")

    visit.press("Method")
    for name in ("rho_t", "rho_c", "tau", "theta_t", "theta_c", "Augmented Lagrangian"):
        expect(visit.text(name)).to_be_visible()
    assert visit.points("chart-busy") == 2


def test_two_users_see_their_own_periods_and_do_not_disturb_each_other(
    new_visit, url, workspace, gate
):
    gate.hold_at(3)
    first, second = new_visit(url), new_visit(url)
    assert second.axis("chart-load", EVENING_TITLE) == EVENING
    plot = second.plot("chart-load", "view.model.id")
    second.choice("periods").select_option(label="A day, 24 hours")
    expect(second.tile("Periods")).to_have_text("24")
    assert second.axis("chart-load", "Period")[10] == "10"
    second.expect_tip("chart-load", 19, 315, "19", "315")
    assert second.plot("chart-load", "view.model.id") == plot
    second.choice("periods").select_option(label="The network's own loads")
    expect(second.tile("Periods")).to_have_text("1")
    second.type("Ramp", "fast")
    expect(second.page.locator(".notice.bad")).to_contain_text("ramp_scale must be a number")
    expect(second.button("Solve")).to_be_disabled()
    expect(first.field("Ramp")).to_have_value("0.15")
    expect(first.tile("Periods")).to_have_text("8")

    first.press("Solve")
    expect(first.tile("Iteration")).to_have_text("3")
    for kind in ("chart-generation", "chart-frequency"):
        assert first.axis(kind, EVENING_TITLE) == EVENING
    second.press("Undo that change", "Solve")
    expect(second.tile("Status")).to_have_text("Queued")
    expect(first.text("In the queue: 1 other run")).to_be_visible()
    second.press("Cancel")
    expect(second.tile("Status")).to_have_text("Cancelled")
    expect(first.tile("Status")).to_have_text("Running")
    gate.open()
    expect(first.tile("Status")).to_have_text("Optimal")
    assert [len(watched_run(user, workspace).study.periods) for user in (first, second)] == [8, 1]

    expect(first.tile("Security")).to_have_text("Secure")
    first.press("Explore the result", "Generation")
    assert first.axis("chart-generator", EVENING_TITLE) == EVENING
    first.expect_tip("chart-generation", 3.3, 20, "3 (Wed 15 Jan 2025, 17:00)")
    first.press("Prices")
    first.settle()
    for kind in ("chart-heat", "chart-prices"):
        assert first.axis(kind, EVENING_TITLE) == EVENING
    first.page.mouse.click(*first.spot("chart-heat", 2, 0))
    expect(first.text("period 2 (16:00), base case")).to_be_visible()
    assert first.axis("chart-heat", EVENING_TITLE) == EVENING
    first.expect_tip("chart-heat", 5.4, -1, "5 (Wed 15 Jan 2025, 19:00)")


def test_a_run_from_the_command_line_is_watched_explained_and_mended(
    new_visit, url, workspace, gate, infeasible, tmp_path, monkeypatch
):
    gate.hold_at(3)
    monkeypatch.setenv("PROXAL_STUDIO_WORKSPACE", str(workspace.folder))
    file = infeasible.replace(name="From a terminal").save(tmp_path)
    visit = new_visit(url + "?page=Watch")
    with subprocess.Popen([sys.executable, "-m", "proxal_studio", "solve", file]) as command:
        try:
            listed = visit.choice("run").locator("option", has_text="From a terminal")
            visit.choice("run").select_option(listed.get_attribute("value"))
            expect(visit.tile("Iteration")).to_have_text("3")
        finally:
            gate.open()
    assert command.returncode == 1
    visit.press("Explore the result")
    expect(visit.text("Contingencies at fault")).to_contain_text("gen 1")
    visit.page.get_by_role("button", name=re.compile("^Drop")).click()
    expect(visit.tile("Status")).to_have_text("Optimal")

    visit.press("Compare")
    for row in (0, 1):
        tick(visit, "runs", row, "study")
    differing = visit.page.locator(".comparison tr", has_text="Contingencies")
    expect(differing.locator("td")).to_have_text(["Contingencies", "line 1, gen 1", "line 1"])
    visit.page.locator(".runs .link").nth(1).click()
    expect(visit.text("Contingencies at fault")).to_be_visible()


def test_a_new_study_is_analysed_and_then_secured(new_visit, url):
    visit = new_visit(url)
    visit.choice("network").select_option(label="case9")
    expect(visit.tile("Contingencies")).to_have_text("0")
    visit.choice("contingencies").select_option(label="N-1: every line and transformer")
    visit.type("Load factors", "0.7")
    expect(visit.text("keeps its voltage until it reaches a reactive limit")).to_be_visible()
    visit.press("Analyse outages")
    expect(visit.tile("States tested")).to_have_text("7")
    expect(cell(visit, "listing", 0, "contingency")).to_contain_text("line")
    visit.press("Left out (3)")
    expect(cell(visit, "listing", 0, "reason")).to_have_text("it splits the network")
    visit.press("Set up", "Solve")
    expect(visit.tile("Security")).to_have_text("Secure where tested")


def open_while_it_ends(new_visit, url, run, gate):
    """The run ends once the browser has the page, and before the server hears that it has."""
    visit, delayed = new_visit("about:blank"), []

    def relay(socket):
        server = socket.connect_to_server()

        def pass_on(text):
            if delayed or "document_ready" in text:
                delayed.append((server, text))
            else:
                server.send(text)

        socket.on_message(pass_on)

    visit.page.route_web_socket(re.compile("/ws"), relay)
    visit.page.goto(f"{url}?run={run.name}")
    visit.page.wait_for_function("!document.body.inert")
    gate.open()
    run.wait()
    visit.page.wait_for_timeout(1500)  # for several of the server's ticks
    assert delayed
    for server, text in delayed:
        server.send(text)
    delayed.clear()
    return visit


def test_names_stay_text_in_every_view(new_visit, url, workspace, gate, named_result):
    gate.hold_at(1)
    visit = open_while_it_ends(new_visit, url, workspace.start(named_result.study), gate)
    visit.press("Explore the result")
    expect(visit.page.locator(".current")).to_contain_text(MARKUP_NAME)
    visit.hover("chart-generation", 2, 150, MARKUP_NAME)
    visit.press("Frequency")
    visit.settle()
    visit.page.mouse.move(*visit.spot("chart-heat", 2, -1))
    expect(visit.page.locator(".bk-tooltip-content", has_text="Contingency")).to_contain_text(
        MARKUP_NAME
    )
    titles = {
        "Security": "After an outage",
        "Generation": "One generator",
        "Loading": "Highest loading of each branch",
        "Voltage": "Lowest voltage at each bus",
        "Prices": "Nodal prices",
        "Limits": "</script><script>alert(2)</script>",
        "Compare": "tick two or more",
        "Set up": "Load curve",
        re.compile("^Data check: "): "What was read",
    }
    for view, title in titles.items():
        visit.press(view)
        expect(visit.text(title)).to_be_visible()
        assert visit.page.locator("img").count() == 0
        assert visit.page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [
            1366,
            768,
        ]
