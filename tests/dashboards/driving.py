"""A real server and the system's Chromium, and ways to see what Bokeh has drawn."""

import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from axe_playwright_python.base import AXE_SCRIPT
from playwright.sync_api import Browser, Locator, Page, expect, sync_playwright

PATIENCE_MS = 120_000  # for a busy machine: nothing waits this long when all is well
MARKUP_NAME = '<img src=x onerror="alert(1)">'
QUIET_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]

# The view of the visible plot inside the element with a given class, across shadow roots.
FIND_PLOT = """
(kind) => {
  const inside = (node) => node && (node.classList?.contains(kind) || node.id == kind
    || inside(node.parentNode ?? node.host));
  for (const view of window.Bokeh?.index.all_views() ?? [])
    if (view.model.type == "Figure" && view.el.offsetWidth > 0 && inside(view.el)) return view;
}
"""
# Whether no menu awaits its view, nothing spins, and all that can be seen has been drawn.
AT_REST = """
() => {
  const children = (view) => (view.child_views ?? []).filter((child) => child.model.visible)
  const seen = (view) => [view, ...children(view).flatMap(seen)]
  const views = window.Bokeh?.index.roots.filter((root) => root.child_views).flatMap(seen) ?? []
  const drawn = (view) => view.child_views?.length || view.has_finished() && !view._building
  return views.length > 1 && views.every((view) => drawn(view)
    && view.el.getAttribute("aria-busy") != "true" && !view.shadow_el.querySelector(".spinner")
    && view.child_models?.length == view.child_views?.length)
}
"""
# Every serious or critical finding of axe-core.
AUDIT = """
async (within) => {
  const grave = ({enabled, tags, impact}) =>
    enabled && !tags.includes("experimental") && ["serious", "critical"].includes(impact)
  const runOnly = axe._audit.rules.filter(grave).map((rule) => rule.id)
  const options = {runOnly, resultTypes: ["violations"], preload: false, selectors: false}
  const {violations} = await axe.run(within, options)
  return violations.flatMap(({id, nodes}) => nodes.map((node) => `${id}: ${node.html}`))
}
"""


@contextmanager
def chromium() -> Iterator[Browser]:
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "chrome"))
    path = next(filter(None, found), None)
    assert path, "These tests need Chromium or Chrome on PATH."
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET_FLAGS)
        yield browser
        browser.close()


@contextmanager
def studio_server(workspace: Path, *options: str) -> Iterator[str]:
    """Runs `proxal-studio` on a free port, and yields its address."""
    command = [sys.executable, "-m", "proxal_studio", "--port", "0", "--no-browser", *options]
    log = workspace.with_suffix(".log")
    with (
        log.open("w") as errors,
        subprocess.Popen(
            [*command, "--workspace", workspace], stdout=subprocess.PIPE, stderr=errors, text=True
        ) as server,
    ):
        try:
            address = re.search(r"http://\S+", server.stdout.readline())
            assert address, log.read_text()
            yield address.group()
        finally:
            server.send_signal(signal.SIGINT)
            try:
                server.wait(30)
            finally:
                server.kill()
    assert "Traceback" not in log.read_text(), log.read_text()


class Gate:
    """Paces the solves of the processes that a test starts, through pacing/sitecustomize.py."""

    def __init__(self, file: Path) -> None:
        self.file = file

    def hold_at(self, iteration: int) -> None:
        written = self.file.with_suffix(".new")
        written.write_text(str(iteration))
        written.replace(self.file)

    def open(self) -> None:
        self.file.unlink(missing_ok=True)


class Visit:
    """One user's browser, cut off from all but this machine. `problems` should stay empty."""

    def __init__(self, browser: Browser) -> None:
        self.problems: list[str] = []
        self.audited = "html"  # in a notebook, the rest of the page is not ours
        self.context = browser.new_context(viewport={"width": 1366, "height": 768})
        self.context.set_default_timeout(PATIENCE_MS)
        self.context.route(_is_outside, self._block)
        self.page: Page = self.context.new_page()
        self.page.on("pageerror", lambda error: self.problems.append(f"{error}\n{error.stack}"))
        self.page.on("dialog", lambda dialog: self.problems.append(f"a dialog: {dialog.message}"))
        self.page.on("console", self._logged)

    def close(self) -> None:
        self.context.close()

    def _block(self, route: Any) -> None:
        self.problems.append(f"an outside request: {route.request.url}")
        route.abort()

    def _logged(self, message: Any) -> None:
        if message.type == "error" or message.text.startswith("Python failed"):
            self.problems.append(f"{message.text} at {message.location['url']}")

    def button(self, label: str) -> Locator:
        return self.page.get_by_role("button", name=label, exact=True).locator("visible=true")

    def press(self, *labels: str) -> None:
        for label in labels:
            self.button(label).click()

    def settle(self) -> None:
        self.page.wait_for_function(AT_REST, polling=20)

    def audit(self) -> None:
        """Adds what axe-core finds on the screen to the problems."""
        self.settle()
        if not self.page.evaluate("'axe' in window"):
            self.page.evaluate(AXE_SCRIPT)
        self.problems += self.page.evaluate(AUDIT, self.audited)

    def find(self, text: str) -> None:
        """Takes the first match in the search box, by the keyboard."""
        field = self.page.get_by_label("Find an element").locator("visible=true").first
        field.fill(text)
        field.press("End")
        field.press("Enter")

    def text(self, words: str | re.Pattern[str]) -> Locator:
        return self.page.get_by_text(words).locator("visible=true").first

    def tile(self, label: str) -> Locator:
        return self.page.locator(f'[data-tile="{label}"] b').locator("visible=true").first

    def field(self, label: str) -> Locator:
        """The input under a label, which may go on with a unit."""
        title = self.page.locator(
            "label", has_text=re.compile(rf"^{re.escape(label)}( \(.*\))?\s*$")
        )
        groups = self.page.locator(".bk-input-group", has=title)
        return groups.locator("input, select").locator("visible=true")

    def type(self, label: str, text: str) -> None:
        self.field(label).fill(text)
        self.field(label).press("Enter")

    def choice(self, kind: str) -> Locator:
        return self.page.locator(f".pick-{kind} select").locator("visible=true")

    def upload(self, kind: str, file: Any) -> None:
        self.page.locator(f".upload-{kind} input[type=file]").last.set_input_files(file)

    def download(self, label: str, folder: Path) -> Path:
        with self.page.expect_download() as started:
            self.press(label)
        path = folder / started.value.suggested_filename
        started.value.save_as(path)
        return path

    def plot(self, kind: str, question: str) -> Any:
        """Waits until JavaScript on `view`, a plot's view, gives a true value, and returns it."""
        script = f"(kind) => {{ const view = ({FIND_PLOT})(kind); return view && ({question}) }}"
        return self.page.wait_for_function(script, arg=kind, polling=100).json_value()

    def points(self, kind: str, more_than: int = 0) -> int:
        count = "view.model.renderers.at(-1).data_source.get_length()"
        return self.plot(kind, f"{count} > {more_than} && {count}")

    def axis(self, kind: str, title: str) -> dict[float, str]:
        """The label drawn at each tick of the x axis, once the axis has this title."""
        axis = "view.axis_views.find((axis) => axis.dimension == 0)"
        ticks = f"{axis}.tick_coords.major[0]"
        labels = f"{axis}.compute_labels({ticks}).items.map((box) => box.text)"
        ready = f"view.has_finished() && {axis}.model.axis_label == '{title}' && {ticks}.length"
        return dict(zip(*self.plot(kind, f"{ready} && [{ticks}, {labels}]"), strict=True))

    def spot(self, kind: str, x: float, y: float) -> tuple[float, float]:
        """Where a point of the data is on the screen."""
        return self.plot(
            kind,
            f"""view.has_finished() && view.frame.bbox.width > 0 && [
              view.el.getBoundingClientRect().left + view.frame.x_scale.compute({x}),
              view.el.getBoundingClientRect().top + view.frame.y_scale.compute({y})]""",
        )

    def expect_tip(self, kind: str, x: float, y: float, *values: str) -> None:
        self.hover(kind, x, y, values[0])
        tips = self.page.locator(".bk-tooltip-content", has_text="Period").locator("visible=true")
        for value in values:
            expect(tips.get_by_text(value, exact=True).first).to_be_visible()

    def hover(self, kind: str, x: float, y: float, words: str) -> None:
        """Until a tip has these words. A plot can still move as the text above it is laid out."""
        tip = self.page.locator(".bk-tooltip-content", has_text=words)
        for attempt in range(PATIENCE_MS // 250):
            left, top = self.spot(kind, x, y)
            self.page.mouse.move(left + attempt % 2, top)
            self.page.wait_for_timeout(250)
            if tip.count():
                return
        raise AssertionError(f"No tip on {kind} says {words}.")


def _is_outside(url: str) -> bool:
    parts = urlsplit(url)
    return parts.scheme in ("http", "https") and parts.hostname not in ("127.0.0.1", "localhost")
