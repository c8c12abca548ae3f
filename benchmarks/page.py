"""How long the page takes to turn to a view, in Chromium against a real server."""

import shutil
from pathlib import Path
from typing import Any

from proxal_studio import Run, Study, Workspace

from . import measure

_RUNS = 20
_MOST_SECONDS = 1.0
_PAGES = ("Set up", "Analysis", "Compare", "Watch", "Explore")
# From the click to the frame after the one in which everything is drawn.
_TIMED_CLICK = """
async (button) => {
  const atRest = AT_REST, frame = () => new Promise(requestAnimationFrame)
  const start = performance.now()
  button.click()
  do await frame(); while (!atRest())
  await frame()
  return (performance.now() - start) / 1000
}
"""


def switches(folder: Path, stored: list[Path]) -> bool:
    measure.header("Page", "View", "First visit (s)", "Later visit (s)")
    study, workspace = Study.from_file("solar-storage", workers=1), folder / "many"
    for number in range(_RUNS):
        changed = study.replace(name=f"Load {100 - number:03} %", load_scale=1 - 0.01 * number)
        changed.solve(out=workspace / f"run-{number}")
    met = _time(f"After {_RUNS} runs", workspace)
    for number, run in enumerate(stored):
        shutil.copytree(run, folder / f"stored-{number}" / run.name)
        met &= _time(run.name, folder / f"stored-{number}")
    return met


def _time(title: str, workspace: Path) -> bool:
    """One visitor opens each run in turn, and then goes through all views of the last, twice."""
    from tests.dashboards import driving  # which needs the development packages

    click = _TIMED_CLICK.replace("AT_REST", driving.AT_REST)
    with driving.studio_server(workspace) as url, driving.chromium() as browser:
        visit = driving.Visit(browser)
        runs = Workspace(workspace).runs()
        visit.page.goto(f"{url}?page=Set+up&run={runs[0].name}")
        visit.settle()
        for run in runs:
            _open(visit, run)
        views = visit.page.locator(".rail button").all_inner_texts()
        names = [*views[1:], views[0], *_PAGES]
        rounds = [[visit.button(name).evaluate(click) for name in names] for _ in range(2)]
        visit.close()
    for name, *seconds in zip(names, *rounds, strict=True):
        measure.row(title, name, *(round(each, 2) for each in seconds))
    print(*visit.problems, sep="\n", end="")
    return max(map(max, rounds)) < _MOST_SECONDS and not visit.problems


def _open(visit: Any, run: Run) -> None:
    visit.press("Watch")
    option = visit.choice("run").locator("option", has_text=f"{run.title} ·")
    visit.choice("run").select_option(option.get_attribute("value"))
    visit.page.wait_for_url(lambda url: url.endswith(f"run={run.name}"))
    visit.press("Explore the result")
    for view in ("Loading", "Summary"):
        visit.press(view)
        visit.settle()
