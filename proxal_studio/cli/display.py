"""Progress on stderr. It follows the run's log, as the page does."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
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
                show_iteration(_line(shown))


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


def _line(row: dict[str, Any]) -> str:
    violation = max(row["network"], row["ramp_true"], row["contingency_true"])
    return (
        f"{row['stage']} {row['iteration']:>4}  {row['seconds']:6.1f} s  "
        f"cost {row['generation_cost']:,.2f}  violation {violation:.1e}  dual {row['dual']:.1e}"
    )
