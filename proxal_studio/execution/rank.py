"""A rank that a supervisor has started: `python -m proxal_studio.execution.rank FOLDER TICKET`."""

import os
import sys
import threading
import time
from pathlib import Path

from .folder import RunFolder
from .launched_ranks import joined
from .lease import is_held
from .processes import exit_with_parent
from .roles import follow, lead

_POLL_SECONDS = 0.25
_MISSES_ALLOWED = 6  # longer than the lease's heartbeat, which lags when a machine wakes


def _exit_with_supervisor(folder: RunFolder, ticket: float) -> None:
    """The launcher then ends the other ranks. A later ticket means that the run was resumed."""
    misses = 0
    while misses <= _MISSES_ALLOWED and folder.recorded_state().ticket <= ticket:
        time.sleep(_POLL_SECONDS)
        misses = 0 if is_held(folder.lease) else misses + 1
    os._exit(1)


def main() -> None:
    folder, ticket = RunFolder(Path(sys.argv[1])), float(sys.argv[2])
    exit_with_parent()
    with joined() as launched:
        if launched.rank > 0:
            follow(launched)
            return
        if launched.size != (workers := folder.recorded_state().workers):
            sys.exit(f"mpiexec started {workers} processes, but MPI sees {launched.size}.")
        threading.Thread(target=_exit_with_supervisor, args=[folder, ticket], daemon=True).start()
        lead(launched, folder)


if __name__ == "__main__":
    main()
