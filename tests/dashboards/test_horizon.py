"""A long result on the page and in the report, and plots that stay small however long it is."""

import numpy as np
import pandas as pd
import panel as pn
import pytest

from proxal_studio.dashboards import dashboard
from proxal_studio.dashboards.content import horizon
from proxal_studio.dashboards.plots import heat, lines
from proxal_studio.dashboards.plots.periods import Clock
from proxal_studio.dashboards.plots.scale import Scale
from tests.acceptance.networks import two_bus_study
from tests.acceptance.solving import solve

from .test_views import turn_to, widgets, words

YEAR = pd.RangeIndex(1, 35_137)


@pytest.fixture(scope="module")
def with_a_bad_window():
    """The line is full in periods 2 and 3, and the load of period 3 cannot be served."""
    loads = {"load_factors": [1, 1.3, 4, 1], "window_periods": 2, "ramp_scale": 5}
    return solve(two_bus_study(mva=120), expect="infeasible", **loads)


def test_the_totals_view_lists_months_branches_and_windows(with_a_bad_window):
    view = pn.panel(dashboard(with_a_bad_window).view("totals"))
    [table] = widgets(view, pn.widgets.Tabulator)

    assert table.value[["hours", "unsolved_hours"]].to_numpy().tolist() == [[4, 2]]
    turn_to(view, "Hours at the limit")
    assert table.value["hours_at_limit"].tolist() == [2]
    turn_to(view, "Rolling windows")
    assert table.value["window"].tolist() == [2, 1]
    turn_to(view, "Loading")
    assert "Loading duration" in words(view)


def test_the_report_gives_the_totals_beside_the_bad_window(with_a_bad_window, tmp_path):
    page = with_a_bad_window.report(tmp_path / "report.html").read_text(encoding="utf-8")

    for text in ("Energy by month", "Load duration", "Rolling windows without a solution"):
        assert text in page
    assert "The windows without a solution account for" in page


def test_a_running_window_shows_its_place_and_the_time_left(with_a_bad_window):
    first = with_a_bad_window.progress.query("stage == 'window'").iloc[0].copy()
    assert first["seconds_left"] > 0
    first["seconds_left"] = 125

    tiles = {"Window": "1 of 2", "Time left, about": "2 min 5 s"}
    assert horizon.window_figures(first, is_running=True) == tiles


def test_a_years_heat_map_keeps_its_one_dip_and_leads_to_that_period():
    values = pd.DataFrame({"bus 1": 1.01}, YEAR)
    values.loc[20_000] = 0.9
    drawn = heat.HeatMap("Voltage", values, "Bus", Scale.around(1.0, values, "pu", 0.02))
    image = drawn.figure(Clock()).plot.values()[0].data

    assert image.size <= heat.MOST_COLUMNS
    assert image.min() == pytest.approx(0.9)
    assert drawn.cell_at(19_995, 0) == (20_000, "bus 1")


def test_a_years_band_keeps_its_extremes():
    low = pd.Series(np.random.default_rng(0).normal(size=len(YEAR)), YEAR)
    boxes = lines.band_layer(low, low + 1, "red").dframe()

    assert len(boxes) <= lines.MOST_BOXES
    assert (boxes["y0"].min(), boxes["y1"].max()) == (low.min(), low.max() + 1)
