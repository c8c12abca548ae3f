"""Progress on stderr. It follows the run's log, as the page does."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import timedelta
from time import monotonic
from typing import Any

from ..execution.folder import RunFolder
from ..execution.log import LogReader
from .outputs import plain, say

_POLL_SECONDS = 0.25
_LINE_SECONDS = 2.0  # between lines, where stderr is a file or a pipe

Show = Callable[[str], None]


@contextmanager
def showing_progress(folder: RunFolder) -> Iterator[None]:
    ended, log = threading.Event(), LogReader(folder.log)
    _, earlier = log.read()
    follower = threading.Thread(target=_follow, args=[log, len(earlier), ended], daemon=True)
    follower.start()
    try:
        yield
    finally:
        ended.set()
        follower.join()


def _follow(log: LogReader, notices_shown: int, ended: threading.Event) -> None:
    terminal = sys.stderr.isatty()
    with suppress(OSError), _screen(terminal) as (show_iteration, show_notice):
        shown, due, last_round = None, 0.0, False
        while not last_round:
            last_round = ended.wait(_POLL_SECONDS)
            rows, notices = log.read()
            for notice in notices[notices_shown:]:
                show_notice(notice)
            notices_shown = len(notices)
            if rows and rows[-1] is not shown and (terminal or last_round or monotonic() >= due):
                shown, due = rows[-1], monotonic() + _LINE_SECONDS
                show_iteration(_line(rows))


@contextmanager
def _screen(terminal: bool) -> Iterator[tuple[Show, Show]]:
    """How to show an iteration, and a notice. A terminal has one line that changes."""
    if not terminal:
        yield (lambda text: say(text, err=True),) * 2
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(stderr=True)
    with console.status("Starting", refresh_per_second=4) as status:
        yield (
            lambda text: status.update(Text(text)),
            lambda text: console.print(Text(plain(text))),
        )


def _window_line(row: dict[str, Any]) -> str:
    place = f"window {row['window']:,} of {row['windows']:,}"
    within = "" if row["stage"] == "window" else f"  {row['stage']}"
    line = f"{place}{within}  {row['seconds']:6.1f} s  cost so far {row['generation_cost']:,.2f}"
    if left := round(row.get("seconds_left", 0)):
        line += f"  about {timedelta(seconds=left)} left"
    return line


def _line(rows: list[dict[str, Any]]) -> str:
    """The latest row. After a round of screening, iterations belong to the next one."""
    row = rows[-1]
    if "window" in row:
        return _window_line(row)
    violation = max(row["network"], row["ramp_true"], row["contingency_true"])
    figures = (
        f"{row['seconds']:6.1f} s  cost {row['generation_cost']:,.2f}  violation {violation:.1e}"
    )
    if "round" in row:
        counts = "  ".join(f"{name} {row[name]:,.0f}" for name in ("tested", "violated", "added"))
        return f"round {row['round']:.0f}  {counts}  {figures}"
    done = next((earlier["round"] for earlier in reversed(rows) if "round" in earlier), None)
    during = "" if done is None else f"round {done + 1:.0f}  "
    return f"{during}{row['stage']} {row['iteration']:>4}  {figures}  dual {row['dual']:.1e}"
