"""A rank that a supervisor has started: `python -m proxal_studio.runs.rank FOLDER WORKERS`."""

import os
import sys
import threading
import time
from pathlib import Path

from .folder import RunFolder
from .roles import follow, lead
from .world import World, joined


def _exit_with_supervisor() -> None:
    """The supervisor holds the other end of the first rank's input, and never writes to it."""
    while os.read(0, 1):
        pass
    os._exit(1)


def _exit_with_parent(parent: int) -> None:
    """A killed mpiexec cannot clear its ranks away."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)


def _work(world: World, folder: RunFolder, workers: int) -> None:
    if world.size != workers:
        sys.exit(f"mpiexec started {workers} processes, but MPI sees {world.size}.")
    if world.rank == 0:
        threading.Thread(target=_exit_with_supervisor, daemon=True).start()
        lead(world, folder)
    else:
        follow(world)


def main() -> None:
    threading.Thread(target=_exit_with_parent, args=[os.getppid()], daemon=True).start()
    with joined() as world:
        _work(world, RunFolder(Path(sys.argv[1])), int(sys.argv[2]))


if __name__ == "__main__":
    main()
