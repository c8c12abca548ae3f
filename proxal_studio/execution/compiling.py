"""Compiling the kernels ahead of the first solve, in a process that runs this module."""

import subprocess
import threading
from contextlib import suppress
from functools import cache

from .processes import detached, exit_with_parent, python_command


@cache
def start_compiling() -> None:
    """Compile the solver for this machine in the background, unless that has been done.

    It returns at once. A solve that starts meanwhile uses whatever is ready.
    """
    threading.Thread(target=_compile_apart, daemon=True).start()


def _compile_apart() -> None:
    """Compiling holds Python's lock, so a thread would freeze a page. A solve reports failures."""
    nowhere = subprocess.DEVNULL
    with suppress(OSError):
        command = python_command("compiling")
        subprocess.run(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, **detached())


if __name__ == "__main__":
    exit_with_parent()
    from ..solver.warm_up import load_kernels

    load_kernels()
