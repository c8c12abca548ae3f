"""Background runs in one folder take turns, in the order in which they were started."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from .folder import RunFolder
from .lease import is_held_on_this_host, try_lock

_POLL_SECONDS = 0.1


@contextmanager
def turn(folder: RunFolder) -> Iterator[None]:
    """Enter when it is this run's turn, or as soon as it is cancelled."""
    with ExitStack() as stack:
        while (ahead := _run_ahead(folder)) and not folder.cancel_requested():
            while _is_ahead(ahead, folder) and not folder.cancel_requested():
                time.sleep(_POLL_SECONDS)
        # Two runs that were started together may each have missed the other.
        with suppress(OSError):
            descriptor = os.open(folder.path.parent, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            while try_lock(descriptor) is False and not folder.cancel_requested():
                time.sleep(_POLL_SECONDS)
        yield


def _run_ahead(folder: RunFolder) -> RunFolder | None:
    with suppress(OSError):
        for other in map(RunFolder, folder.path.parent.iterdir()):
            if other.path != folder.path and _is_ahead(other, folder):
                return other
    return None


def _is_ahead(other: RunFolder, folder: RunFolder) -> bool:
    """A job on another host takes none of this machine's cores."""
    if not is_held_on_this_host(other.lease):
        return False
    theirs, ours = other.recorded_state(), folder.recorded_state()
    earlier = (theirs.ticket, other.path) < (ours.ticket, folder.path)
    return theirs.status == "running" or (theirs.status == "queued" and earlier)
