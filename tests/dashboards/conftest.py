from pathlib import Path

import pandapower.networks as pn
import pytest

from proxal_studio import Study, Workspace

from .driving import MARKUP_NAME, Gate, Visit, chromium, studio_server


@pytest.fixture(scope="module")
def browser():
    """For one module only: Playwright keeps an event loop running, which other tests would find."""
    with chromium() as launched:
        yield launched


@pytest.fixture
def new_visit(browser):
    visits = []

    def begin(url: str) -> Visit:
        visits.append(Visit(browser))
        visits[-1].page.goto(url)
        visits[-1].page.wait_for_function("!document.body.inert")
        return visits[-1]

    yield begin
    for visit in visits:
        visit.close()
    assert [problem for visit in visits for problem in visit.problems] == []


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = Workspace(tmp_path_factory.mktemp("studio") / "runs")
    yield folder
    for run in folder.runs():
        run.cancel()
        run.wait()


@pytest.fixture(scope="module")
def paced(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        gate = Gate(tmp_path_factory.mktemp("gate") / "iteration")
        patch.setenv("TEST_GATE", str(gate.file))
        patch.setenv("PYTHONPATH", str(Path(__file__).parent / "pacing"))
        yield gate


@pytest.fixture
def gate(paced):
    yield paced
    paced.open()


@pytest.fixture(scope="module")
def url(workspace, paced):
    with studio_server(workspace.folder) as address:
        yield address


@pytest.fixture(scope="session")
def named_net():
    """case9, with names that would do harm if they were taken for anything but text."""
    net = pn.case9()
    net.name = MARKUP_NAME
    net.gen["name"] = [MARKUP_NAME, "=1+1"]
    net.line["name"] = net.bus["name"] = "</script><script>alert(2)</script>"
    return net


@pytest.fixture(scope="session")
def named_result(named_net):
    outages = {MARKUP_NAME: "line 1", "$$\\frac{1}{$$ *a*": "gen 1"}
    study = Study(named_net, load_factors=[0.8, 1, 0.9], contingencies=outages, name=MARKUP_NAME)
    result = study.replace(slack_voltage="free", workers=1).solve()
    assert result.status == "optimal"
    return result


@pytest.fixture(scope="session")
def infeasible():
    """The generators may move enough for a line's outage, and too little to make up for a trip."""
    return Study(
        "pandapower:case9",
        contingencies=["line 1", "gen 1"],
        ctgs_link_constr_type="corrective_inequality",
        corr_scale=0.05,
        slack_voltage="free",
        generators={"gen 1": {"min_p_mw": 60}},
        workers=1,
    )
