"""What the axes over periods really show in Chromium."""

from itertools import pairwise

import pandas as pd
import pytest
from bokeh.embed import components
from bokeh.util.paths import static_path
from holoviews import render
from playwright.sync_api import expect

from proxal_studio import Study
from proxal_studio.dashboards.content import figures

EVENING_TITLE = "Time on Wed 15 Jan 2025"


def zoom(visit, kind, first, last):
    low, high = visit.plot(kind, "[view.model.y_range.start, view.model.y_range.end]")
    before = visit.plot(kind, "[view.model.x_range.start]")
    visit.page.mouse.move(*visit.spot(kind, first, 0.8 * low + 0.2 * high))
    visit.page.mouse.down()
    visit.page.mouse.move(*visit.spot(kind, last, 0.2 * low + 0.8 * high), steps=3)
    visit.page.mouse.up()
    visit.plot(kind, f"view.model.x_range.start > {before[0]}")


def times(start, count, step, zone=None):
    return pd.date_range(start, periods=count, freq=step, tz=zone).astype(str)


@pytest.fixture
def load_curve(new_visit, tmp_path):
    """Opens the load curve of a study with these timestamps, far from their time zone."""

    def show(stamps, width=560):
        profile, page = tmp_path / "load.csv", tmp_path / "plot.html"
        pd.DataFrame({"time": stamps, "factor": 1.0}).to_csv(profile, index=False)
        plot = render(figures.load_curve(Study("pandapower:case9", profiles=profile)).plot)
        plot.update(sizing_mode="fixed", width=width, height=200, css_classes=["load"])
        script, place = components(plot)
        bokeh = (static_path() / "js" / "bokeh.min.js").as_uri()
        page.write_text(f'<!DOCTYPE html><script src="{bokeh}"></script>{place}{script}', "utf-8")
        visit = new_visit("about:blank")
        tools = visit.context.new_cdp_session(visit.page)
        tools.send("Emulation.setTimezoneOverride", {"timezoneId": "Pacific/Auckland"})
        visit.page.goto(page.as_uri())
        return visit

    return show


@pytest.mark.parametrize(
    ("stamps", "title", "ticks"),
    [
        pytest.param(
            times("2025-01-15 00:15", 95, "15min"),
            EVENING_TITLE,
            {4 * hour: f"{hour:02}:00" for hour in range(3, 24, 3)},
            id="quarter hours",
        ),
        pytest.param(
            times("2025-01-13", 168, "h"),
            "Time from Mon 13 Jan 2025",
            {
                1 + 24 * day: f"{name}\n{13 + day} Jan"
                for day, name in enumerate(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
            },
            id="a week",
        ),
        pytest.param(
            times("2025-01-01", 8760, "h", "Europe/Berlin"),
            "Time from Wed 1 Jan 2025",
            {
                1 + 24 * day - summer: f"1 {month}\n2025"
                for month, day, summer in [
                    *[("Jan", 0, 0), ("Mar", 59, 0), ("May", 120, 1)],
                    *[("Jul", 181, 1), ("Sep", 243, 1), ("Nov", 304, 0)],
                ]
            },
            id="a year",
        ),
        pytest.param(
            times("2025-03-30", 4, "h", "Europe/Berlin"),
            "Time on Sun 30 Mar 2025",
            {1: "00:00", 2: "01:00", 3: "03:00", 4: "04:00"},
            id="spring",
        ),
        pytest.param(
            times("2025-10-26 01:00", 4, "h", "Europe/Berlin"),
            "Time on Sun 26 Oct 2025",
            {1: "01:00", 2: "02:00", 3: "02:00", 4: "03:00"},
            id="autumn",
        ),
        pytest.param(["06:00", "06:30"], "Time", {1: "06:00", 2: "06:30"}, id="no date"),
        pytest.param(
            times("2025-01-15 06:00", 2, "30s"),
            EVENING_TITLE,
            {1: "06:00:00", 2: "06:00:30"},
            id="seconds",
        ),
    ],
)
def test_ticks_fall_on_round_times(load_curve, stamps, title, ticks):
    assert load_curve(stamps).axis("load", title) == ticks


def test_a_zoom_brings_finer_times_and_keeps_the_date(load_curve):
    visit, title = load_curve(times("2025-01-13", 168, "h")), "Time from Mon 13 Jan 2025"
    zoom(visit, "load", 40.6, 60)
    assert visit.axis("load", title) == {
        43: "18:00\nTue 14 Jan",
        46: "21:00",
        49: "00:00\nWed 15 Jan",
        52: "03:00",
        55: "06:00",
        58: "09:00",
    }
    zoom(visit, "load", 49.5, 52.5)
    zoom(visit, "load", 50.6, 50.9)
    assert list(visit.axis("load", title).values()) == ["02:00\nWed 15 Jan"]


def test_labels_keep_apart_in_a_narrow_plot_across_a_clock_change(load_curve):
    visit = load_curve(times("2025-10-26", 25, "h", "Europe/Berlin"), width=300)
    ticks = visit.axis("load", "Time on Sun 26 Oct 2025")
    assert ticks == {1: "00:00", 8: "06:00", 14: "12:00", 20: "18:00"}
    assert min(b - a for a, b in pairwise(visit.spot("load", x, 0)[0] for x in ticks)) > 40


def test_every_plot_over_periods_in_a_report_shows_times(new_visit, tmp_path):
    result = Study.from_file("solar-storage", workers=1).solve()
    visit = new_visit(result.report(tmp_path / "report.html").as_uri())
    titles = visit.page.locator("figure h3").all_text_contents()
    over_periods = ("Generation against", "Stored", "Charging", "Highest", "Lowest", "Nodal")
    numbers = [number for number, title in enumerate(titles) if title.startswith(over_periods)]
    assert len(numbers) == len(over_periods)
    for number in numbers:
        ticks = visit.axis(f"plot-{number}", "Time on Wed 18 Jun 2025")
        assert len(ticks) >= 8
        assert ticks == {period: f"{period - 1:02}:00" for period in ticks}
    expect(visit.text("The highest loading is")).to_contain_text(":00)")
