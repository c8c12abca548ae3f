"""The views without a browser, worked through their widgets."""

import io
import re
import zipfile

import holoviews as hv
import panel as pn
import pytest

from proxal_studio import SETTINGS, InputError, Study, Workspace, compare
from proxal_studio.dashboards import dashboard
from proxal_studio.dashboards.app import VIEWS
from proxal_studio.dashboards.content import comparison, heat_maps
from proxal_studio.dashboards.state import experiments
from tests.acceptance.networks import two_bus_study
from tests.acceptance.solving import solve


def widgets(layout, kind=pn.widgets.Widget):
    """Those that can be seen."""
    if not layout.visible:
        return []
    if isinstance(layout, pn.layout.ListLike):
        return [found for item in layout for found in widgets(item, kind)]
    return [layout] if isinstance(layout, kind) else []


def labelled(layout, label):
    [found] = [widget for widget in widgets(layout) if widget.label.split(" (")[0] == label]
    return found


def offered(layout):
    labels = {widget.label.split(" (")[0] for widget in widgets(layout)}
    return {name for name, setting in SETTINGS.items() if setting.label in labels}


def words(layout):
    return " ".join(pane.object for pane in widgets(layout, pn.pane.HTML))


def turn_to(layout, option):
    [menu] = [m for m in widgets(layout, pn.widgets.RadioButtonGroup) if option in m.options]
    menu.value = option


def upload(layout, place, name, data):
    widgets(layout, pn.widgets.FileDropper)[place].value = {name: data}


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def app(tmp_path):
    return dashboard(workspace=Workspace(tmp_path / "runs"))


@pytest.fixture
def page(app):
    return pn.panel(app.view("setup"))


def test_only_the_settings_that_apply_are_offered(app, page):
    assert {"droop", "theta_c"} <= offered(page)
    assert not {"corr_scale", "weight_ctgs", "slack_voltage", "n1_min_kv"} & offered(page)
    labelled(page, "Contingency link").value = "corrective_inequality"
    assert "corr_scale" in offered(page)
    assert not {"droop", "theta_c"} & offered(page)
    assert "may be redispatched by d" in words(page)
    assert app.study.settings["ctgs_link_constr_type"] == "corrective_inequality"
    [fold for fold in widgets(page) if fold.label == "Advanced"][-1].value = True
    assert "slack_voltage" in offered(page)


def test_a_refused_combination_is_explained_and_put_right_from_either_side(app, page):
    labelled(page, "Ramp form").value = "equality"
    turn_to(page, "Solver")
    labelled(page, "Method").value = "proxal"
    assert "cannot take time_link_constr_type" in words(page)
    assert labelled(page, "Solve").disabled
    assert app.study.settings["method"] == "auto"
    turn_to(page, "Model")
    labelled(page, "Ramp form").value = "penalty"
    assert not labelled(page, "Solve").disabled
    assert app.study.settings["method"] == "proxal"


def test_a_new_network_keeps_the_users_settings_but_not_the_samples(app, page):
    labelled(page, "Droop").value = "0.05"
    upload(page, 0, "../../mine.json", Study("pandapower:case9").network.source)
    assert (app.study.settings["droop"], app.study.settings["ramp_scale"]) == (0.05, 1)
    assert (len(app.study.periods), app.study.contingencies) == (1, ())


def test_a_setting_that_was_since_replaced_does_not_come_back(app, page):
    labelled(page, "Droop").value = "0.05"
    labelled(page, SETTINGS["ramp_scale"].label).value = "0.02"
    app.study = app.study.replace(ramp_scale=0.3)  # as a next step does
    upload(page, 0, "mine.json", Study("pandapower:case9").network.source)
    assert (app.study.settings["droop"], app.study.settings["ramp_scale"]) == (0.05, 1)


def test_the_selected_state_is_kept_for_the_same_network_and_load_only(tmp_path):
    study = Study("pandapower:case9", load_factors=[0.8, 1, 0.9], contingencies="line 1", workers=1)

    def shown(**changes):
        run = workspace.start(study.replace(**changes))
        run.wait()
        app.run = run
        return app.state

    workspace = Workspace(tmp_path / "runs")
    app = dashboard(study.solve(), workspace)
    assert app.state == (2, "base")
    app.state = (3, "line 1")
    assert shown(ramp_scale=0.5) == (3, "line 1")
    assert shown(load_factors=[1, 0.8, 0.9]) == (1, "base")


@pytest.mark.parametrize(
    ("place", "name", "data"),
    [
        (0, "grid.json", b"{"),
        (0, "study.zip", b"no zip"),
        (0, "study.toml", b"network = 'absent.json'"),
        (1, "day.csv", b"factor\n1\nhigh\n"),
        (2, "list.txt", b"line 99"),
    ],
)
def test_a_bad_file_is_named_and_loses_nothing(app, page, tmp_path, place, name, data):
    before = app.study
    upload(page, place, name, data)
    assert name in words(page).partition('class="notice bad"')[2]
    assert str(tmp_path) not in words(page)
    assert app.study is before


def test_a_fault_in_a_zipped_study_is_named_by_its_place_in_the_zip(page, tmp_path):
    upload(page, 0, "s.zip", zipped({"a/study.toml": "network = 'n.json'", "a/n.json": "{"}))
    assert "n.json" in words(page).partition('class="notice bad"')[2]
    assert str(tmp_path) not in words(page)


def test_proxals_profile_files_add_up_and_a_refused_one_is_forgotten(app, page):
    def matrix(*values):
        loads = dict(zip((4, 6, 8), values, strict=True))
        return "".join(f"{loads.get(bus, 0)} {loads.get(bus, 0)}\n" for bus in range(9)).encode()

    upload(page, 1, "week.Qd", b"1 2\n")
    labelled(page, "Undo that change").clicks += 1
    upload(page, 1, "week.Pd", matrix(50, 60, 70))
    assert app.study.load_curve["load_mw"].tolist() == pytest.approx([180, 180])
    upload(page, 1, "week.Qd", matrix(1, 2, 3))
    assert app.study.load_curve.loc[1, ["load_mw", "load_mvar"]].tolist() == pytest.approx([180, 6])
    upload(page, 1, "other.Pd", matrix(90, 100, 125))
    assert app.study.load_curve.loc[1, "load_mvar"] == pytest.approx(115)


def test_an_infeasible_run_shows_the_violation_that_the_audit_found(app, infeasible):
    run = app._store.workspace.start(infeasible)
    run.wait()
    app.run = run
    [shown] = re.findall(r"<b>(\S+) pu</b>", words(pn.panel(app.view("watch"))))
    assert float(shown) == pytest.approx(run.result().summary()["link_violation_mw"] / 100, 0.05)
    assert float(shown) > 0.1


def test_a_feeder_keeps_its_names_times_and_small_losses():
    result = Study.from_file("solar-storage", workers=1, num_periods=2).solve()
    app = dashboard(result)
    [losses] = re.findall(r"losses (\S+) MW", words(pn.panel(app.view("network"))))
    assert float(losses) > 0
    [limits] = widgets(pn.panel(app.view("limits")), pn.widgets.Tabulator)
    assert set(zip(limits.value["period"], limits.value["time"], strict=True)) == {
        (1, "00:00"),
        (2, "01:00"),
    }
    heat = hv.render(heat_maps.voltage_by_bus(result).figure().plot, backend="bokeh")
    assert "bus 0 (Grid)" in heat.yaxis[0].formatter.args["names"]


def test_an_overload_is_darker_than_a_limit_that_is_met(named_result):
    overloaded = Study.from_file("n-1-infeasible", workers=1).solve()
    scale = heat_maps.loading_by_branch(overloaded).heat.scale
    assert scale.high >= overloaded.states["max_loading_percent"].max() > 110
    assert len(set(scale.colours([100, 110]))) == 2
    assert heat_maps.loading_by_branch(named_result).heat.scale.high == 100


def test_a_downloaded_study_can_be_uploaded(app, page, named_result, tmp_path):
    folder = named_result.study.save(tmp_path / "study").parent
    upload(page, 0, "s.zip", zipped({f"a/{f.name}": f.read_bytes() for f in folder.iterdir()}))
    assert app.study == named_result.study


@pytest.mark.parametrize("path", ["{outside}", "../../../outside.json"])
@pytest.mark.parametrize("member", ["network", "file"])
def test_an_uploaded_study_neither_reads_nor_writes_outside_its_folder(
    app, page, tmp_path, path, member
):
    outside, before = tmp_path / "outside.json", app.study
    outside.write_bytes(source := before.network.source)
    path = path.format(outside=outside)
    files = {"study.toml": f"network = '{path}'"} | ({path: "{}"} if member == "file" else {})
    upload(page, 0, "study.zip", zipped(files))
    assert "outside" in words(page).partition('class="notice bad"')[2].replace("outside.json", "")
    assert app.study is before
    assert outside.read_bytes() == source


@pytest.mark.parametrize("sample", ["solar-storage", "n-1-infeasible"])
def test_every_view_shows_something_on_its_own(sample):
    study = Study.from_file(sample, workers=1, num_periods=2)
    app = dashboard(study.solve())
    app.element = "bus 1"
    for name in VIEWS.keys() - {"setup", "watch", "explore"}:  # which only hold the others
        shown = pn.panel(app.view(name))
        assert "<h3>" in words(shown) or widgets(shown), name
        assert "No result yet" not in words(shown)
    assert len(widgets(pn.panel(app.view("storage")), pn.pane.HoloViews)) == 2 * (
        sample == "solar-storage"
    )


def test_redispatch_and_planned_outages_are_on_the_page_and_in_the_report(tmp_path):
    profiles = {"gen 0 planned_p_mw": [100, 100], "line 0 in_service": [1, 0]}
    plans = {"gen 1": {"planned_p_mw": 0}}
    result = solve(two_bus_study(mva=60.0, lines=2), profiles=profiles, generators=plans)
    view = pn.panel(dashboard(result).view("operation"))
    (table,) = widgets(view, pn.widgets.Tabulator)
    assert table.value["cause"].tolist() == ["flow at line 1"] * 2
    report = result.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "flow at line 1" in report and "Out of service" in report


def test_the_taps_are_drawn_and_their_movement_is_listed():
    result = Study.from_file("solar-feeder", workers=1, first_period=12, num_periods=2).solve()
    shown = pn.panel(dashboard(result).view("taps"))
    assert "Substation transformer" in words(shown) and "-9 to 9" in words(shown)


def test_a_state_set_from_python_reaches_the_views(named_result):
    app = dashboard(named_result)
    loading = pn.panel(app.view("loading"))
    app.state = (3, "base")
    assert "period 3, base case" in words(loading)
    with pytest.raises(InputError, match="no state"):
        app.state = (4, "base")
    with pytest.raises(InputError, match="The views are: setup"):
        app.view("plots")


def test_one_action_shows_what_security_costs_in_each_mode(app):
    app.study = Study(
        "pandapower:case9",
        load_factors=[1, 1.08199882],
        contingencies=["line 1"],
        ramp_scale=0.5,
        weight_freq_ctrl=0.1,
        flow_limit="mva",
        slack_voltage="free",
        workers=1,
    )
    labelled(pn.panel(app.view("compare")), "Compare security modes").clicks += 1
    for run in app._store.workspace.runs():
        run.wait()
    app._session.runs.read_list()
    shown = pn.panel(app.view("compare"))
    assert "What security costs" in words(shown)
    bars = widgets(shown, pn.pane.HoloViews)[0].object[()].Rectangles.I
    # The published optima: 11340.0936 when preventive, and 11258.3161 otherwise.
    assert list(bars["x1"]) == pytest.approx([81.78, 0, 0], abs=0.02)


def test_a_sweep_trades_cost_against_the_ramp():
    study = Study.from_file("evening-peak", workers=1)
    studies = experiments.sweep(study, "theta_t", 0.01, 1, 3, logarithmic=True)
    assert [study.settings["theta_t"] for study in studies] == [0.01, 0.1, 1]
    drawn = comparison.comparison_figures(compare([study.solve() for study in studies]))
    cost, violation = (list(figure.plot.Points.I["y"]) for figure in drawn)
    assert cost[0] < cost[1] < cost[2]
    assert violation[0] > violation[1] > violation[2]


@pytest.mark.parametrize("numbers", [(0, 1, 3), (1, 1, 3), (None, 1, 3), ("a", 1, 3), (1, 2, 99)])
def test_a_sweep_refuses_what_it_cannot_space_out(app, numbers):
    with pytest.raises(InputError):
        experiments.sweep(app.study, "weight_freq_ctrl", *numbers, logarithmic=True)
