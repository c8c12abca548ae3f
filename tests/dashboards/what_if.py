"""The steps of a what-if, as a user takes them on the page or in a notebook.

After the loss of line 2, line 1 alone feeds bus 4, and is too weak for its peak. A battery there
mends that.
"""

import copy
import re

import pandapower
from playwright.sync_api import expect

from .driving import MARKUP_NAME

LIMIT_PERCENT = 38
LAYER = "view.model.renderers.find((layer) => layer.name == '{}').data_source.data"


def cell(visit, table, row, column):
    rows = visit.page.locator(f".{table} .tabulator-row").locator("visible=true")
    return rows.nth(row).locator(f'[tabulator-field="{column}"]')


def tick(visit, table, row, column):
    cell(visit, table, row, column).locator("..").get_by_role("checkbox").check()


def upload_grid_and_map_columns(visit, folder, net, first_column, outages, padding=0):
    """`first_column` is a title and three cells."""
    net = copy.deepcopy(net)
    net.line.loc[1, "max_loading_percent"] = LIMIT_PERCENT
    rest = ["Temperature,Town share", "3,0.8", "4,1.0", "6,0.9"]
    (folder / "grid.json").write_text(pandapower.to_json(net) + " " * padding)
    (folder / "day.csv").write_text("\n".join(map(",".join, zip(first_column, rest, strict=True))))
    (folder / "outages.txt").write_text("\n".join(outages))
    visit.upload("network", folder / "grid.json")
    expect(visit.tile("Periods")).to_have_text("1")
    visit.upload("profiles", folder / "day.csv")
    visit.field("Meaning of Town share").select_option(label="System load, as a factor")
    visit.audit()
    visit.press("Use these columns")
    expect(visit.tile("Periods")).to_have_text("3")
    visit.upload("contingencies", folder / "outages.txt")
    expect(visit.tile("States")).to_have_text(str(3 + 3 * len(outages)))
    visit.press("Limits")
    visit.type("Price of overloads", "500")


def find_the_overloaded_line(visit):
    visit.press("Explore the result")
    expect(visit.page.locator(".answer")).to_contain_text(re.compile(r"At worst, line 1 .* over"))
    visit.find("line 1")
    expect(visit.page.locator(".element").get_by_text("Its highest loading")).to_contain_text(
        f"after the loss of line 2, against a limit of {LIMIT_PERCENT} %"
    )
    visit.press("Show its worst state")
    expect(visit.text("Highest loading of each branch")).to_be_visible()
    visit.settle()
    selector = visit.choice("contingency").first  # a notebook may show another
    expect(selector.locator("option:checked")).to_have_text("Loss of line 2")
    assert visit.plot("chart-state", f"{LAYER.format('halo')}.x.length") == 1
    visit.plot("chart-state", f"{LAYER.format('labels')}.text.some((t) => /line 1: 4/.test(t))")
    assert visit.plot("chart-state", f"{LAYER.format('arrows')}.x.length") in range(8, 17, 2)
    visit.audit()
    visit.press("bus 4")
    expect(visit.text("Its lowest voltage")).to_be_visible()
    visit.press("Close")


def add_a_battery_and_solve(visit):
    visit.press("Set up", "Edit grid")
    visit.type("Bus", "4")
    visit.type("Power", "20")
    visit.press("Add edit")
    expect(visit.text("Add a battery of 20 MW")).to_be_visible()
    visit.press("Solve")
    expect(visit.tile("Status")).to_have_text("Optimal")
    expect(visit.tile("Security")).to_have_text("Secure")


def compare_and_export(visit, folder):
    visit.press("Compare")
    expect(cell(visit, "runs", 0, "status")).to_have_text("optimal")
    for row in (0, 1):
        tick(visit, "runs", row, "study")
    expect(visit.page.locator(".comparison")).to_contain_text("Add a battery of 20 MW")
    visit.press("By element")
    visit.page.locator(".changes .tabulator-cell", has_text="storage 0").click()
    expect(visit.text("It holds")).to_be_visible()
    visit.audit()
    exported = visit.download("Export comparison", folder).read_text()
    assert "Add a battery of 20 MW" in exported
    assert MARKUP_NAME not in exported
