"""A small study, and ways to watch the processes that solve it."""

import os
import subprocess
import sysconfig
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from proxal_studio import Result, Run

FIXTURES = Path(__file__).parent / "fixtures"
RING = FIXTURES / "ring.toml"
COMMAND = str(Path(sysconfig.get_path("scripts")) / "proxal-studio")
MPIEXEC = str(Path(sysconfig.get_path("scripts")) / "mpiexec")
HOLD_AT = 5  # as in hooks/sitecustomize.py
PATIENCE = 120.0  # long, because the machine may be busy; no test waits it out


def until(condition: Callable[[], object], seconds: float = PATIENCE) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(0.05)


def until_held(folder: Path, iteration: int = HOLD_AT) -> Run:
    """The run in `folder`, once it has reached the iteration at which it is held."""
    until((folder / "run.json").exists)
    run = Run(folder)
    until(lambda: not run.active or iteration in run.progress()["iteration"].tolist())
    assert run.status == "running", run.message
    return run


def require_namespaces(*command: str) -> None:
    """Skip unless `command` works in private namespaces."""
    try:
        subprocess.run(["unshare", "-rmn", *command], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError) as error:
        pytest.skip(f"private namespaces with {command[0]} are not available here: {error}")


class Stage:
    """Steers the solves that a test starts, through hooks/sitecustomize.py."""

    def __init__(self, controls: Path) -> None:
        self.controls = controls
        self.started: list[subprocess.Popen[str]] = []

    def set(self, *switches: str) -> None:
        """`hold`, `deaf` (held even when cancelled), `linger` (never exit), `fail-RANK`, or
        `linearise` (screen a small study as a large one is).
        """
        for switch in switches:
            (self.controls / switch).touch()

    def release(self) -> None:
        for switch in self.controls.iterdir():
            switch.unlink()

    def start(self, *command: object) -> subprocess.Popen[str]:
        """In a process group of its own, as a terminal would start it."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
        child = subprocess.Popen([*map(str, command)], text=True, start_new_session=True, **pipes)
        self.started.append(child)
        return child

    def processes(self) -> list[psutil.Process]:
        """All that this test has started, however detached: they alone inherit its controls."""
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                ours = process.environ().get("TEST_CONTROLS") == str(self.controls)
                if ours and process.pid != os.getpid():
                    found.append(process)
        return found

    def rank(self, number: int) -> psutil.Process:
        [rank] = [p for p in self.processes() if p.environ().get("PMI_RANK") == str(number)]
        return rank

    def until_empty(self) -> None:
        until(lambda: not self.processes(), seconds=20)

    def clear(self) -> None:
        for process in self.processes():
            with suppress(psutil.Error):
                process.kill()
        for child in self.started:
            child.communicate()


def assert_same_answer(result: Result, reference: Result) -> None:
    assert result.status == "optimal", result.message
    assert result.generation_cost == pytest.approx(reference.generation_cost, rel=1e-6)
    assert list(result.generators["p_mw"]) == pytest.approx(
        list(reference.generators["p_mw"]), abs=0.01
    )
