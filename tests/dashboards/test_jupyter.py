import json
import os
import re
import secrets
import subprocess
import sys
import time
from importlib.resources import files

import nbformat
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect

from . import what_if

CELLS = [
    "from proxal_studio import Study\napp = Study.from_file('evening-peak').dashboard()\napp",
    "print('ramp', app.study.settings['ramp_scale'], 'is', app.run.status)",
    "app.view('frequency')",
    "print('state', app.state, app.result.status)",
]


def test_the_tutorial_runs(tmp_path):
    notebook = nbformat.reads(
        (files("proxal_studio.sample_cases") / "tutorial.ipynb").read_text("utf-8"), 4
    )
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    assert any("optimal" in output.get("text", "") for output in outputs)
    [iterations] = re.findall(
        r"after (\d+) iterations", "".join(o.get("text", "") for o in outputs)
    )
    assert int(iterations) > 10  # or there would be nothing to watch
    assert (tmp_path / "report.html").exists()


@pytest.fixture
def lab(tmp_path, workspace, gate):
    """A JupyterLab of its own, on a free port, showing a notebook of CELLS."""
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "n.ipynb")
    folders = (
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_RUNTIME_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
        "IPYTHONDIR",
    )
    token = secrets.token_hex()
    private = {name: str(tmp_path / name) for name in folders}
    private |= {"JUPYTER_TOKEN": token, "PROXAL_STUDIO_WORKSPACE": str(workspace.folder)}
    command = [
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1"),
        *("--port=0", "--LabApp.news_url=None", "--LabApp.extension_manager=readonly"),
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | private) as server:
        try:
            # The page that opens a browser is written after the server's record is complete.
            while not list((tmp_path / "JUPYTER_RUNTIME_DIR").glob("jpserver-*-open.html")):
                assert server.poll() is None
                time.sleep(0.05)
            [record] = (tmp_path / "JUPYTER_RUNTIME_DIR").glob("jpserver-*.json")
            yield f"{json.loads(record.read_text())['url']}lab/tree/n.ipynb?token={token}"
        finally:
            server.terminate()


def run_cell(visit, number):
    visit.page.locator(".jp-Cell .jp-InputPrompt").nth(number).click()
    visit.page.keyboard.press("Control+Enter")


def expect_in_sight(visit, *labels):
    for label in labels:
        expect(visit.button(label)).to_be_in_viewport(ratio=1)


def test_a_what_if_fits_jupyterlab_updates_live_and_leaves_the_kernel_free(
    lab, new_visit, gate, named_net, tmp_path
):
    gate.hold_at(2)
    visit = new_visit(lab)
    visit.audited = ".jp-OutputArea"
    expect(visit.text("(ipykernel) | Idle")).to_be_visible()
    expect(visit.page.locator(".jp-FileBrowser")).to_be_visible()
    visit.page.add_style_tag(content=".Toastify { display: none }")  # JupyterLab's own question
    run_cell(visit, 0)
    expect_in_sight(visit, "Solve", "Compare", "Data check", "Solver")
    assert visit.page.locator(".studio").bounding_box()["width"] < 1000

    times = {1: "06:00", 2: "06:30", 3: "07:00"}
    column, outages = ["time", *times.values()], ["line 2", "gen 1"]
    what_if.upload_grid_and_map_columns(visit, tmp_path, named_net, column, outages)
    visit.press("Overview")
    assert visit.axis("chart-load", "Time") == times
    visit.page.locator(".chart-load").scroll_into_view_if_needed()
    visit.expect_tip("chart-load", 2, 315, "2 (06:30)", "315")
    visit.press("Model")
    visit.type("Ramp", "0.2")
    visit.press("Generators")
    expect(visit.page.locator('.tabulator-cell[tabulator-field="ramp_mw"]').first).to_have_text(
        "50"
    )
    assert visit.download("Download study", tmp_path).suffix == ".zip"
    visit.press("Solve")
    expect(visit.tile("Iteration")).to_have_text("2")
    first_points = visit.points("chart-residuals")
    expect_in_sight(visit, "Cancel")
    visit.page.set_viewport_size({"width": 1366, "height": 1800})  # for the other cells

    run_cell(visit, 1)
    expect(visit.text("ramp 0.2 is running")).to_be_visible()
    run_cell(visit, 2)
    expect(visit.text("No result yet")).to_be_visible()
    gate.hold_at(5)
    visit.points("chart-residuals", more_than=first_points)
    expect(visit.tile("Status")).to_have_text("Running")

    gate.open()
    expect(visit.tile("Status")).to_have_text("Relaxed")
    assert visit.axis("chart-heat", "Time") == times
    visit.page.mouse.click(*visit.spot("chart-heat", 2, 0))
    expect(visit.choice("contingency").locator("option:checked")).to_have_text("Loss of gen 1")
    expect(visit.page.locator(".current")).to_have_text("gridRelaxedNot secure")
    run_cell(visit, 3)
    expect(visit.text("state (2, 'gen 1') relaxed")).to_be_visible()

    what_if.find_the_overloaded_line(visit)
    what_if.add_a_battery_and_solve(visit)
    what_if.compare_and_export(visit, tmp_path)
