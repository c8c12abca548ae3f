"""Run a command, and take its time and the peak memory of all its processes together."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from proxal_studio import Run

_SAMPLE_SECONDS = 0.1


@dataclass(frozen=True)
class Measured:
    summary: dict[str, Any]  # the JSON object that the command printed
    wall_seconds: float
    peak_gb: float
    cpu_seconds: float  # of the command and the processes that it waited for

    @property
    def solved(self) -> bool:
        return self.summary["status"] in ("optimal", "relaxed")

    @property
    def seconds(self) -> float:
        return self.summary["solve_seconds"]

    @property
    def iteration_seconds(self) -> float:
        return self.seconds / self.summary["iterations"]

    def binding_ramps(self) -> int:
        return int((Run(self.summary["run"]).result().binding_limits["kind"] == "ramp").sum())


def run(arguments: list[str], python: Path | str = sys.executable) -> Measured:
    """Run Python with these arguments. Memory is the sum of resident sets, so it errs high."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started, peak, cpu_before = time.perf_counter(), 0, _children_seconds()
        process = psutil.Popen([python, *arguments], stdout=output, stderr=errors)
        family, listed = [process], started
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                # Listing children reads every process, which would steal time from the ranks.
                if time.perf_counter() - listed > 0.5:
                    family, listed = [process, *process.children(True)], time.perf_counter()
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(_SAMPLE_SECONDS)
        wall = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        if not (text := output.read()):
            raise subprocess.SubprocessError(f"{arguments}: {errors.read()}")
    return Measured(json.loads(text), wall, peak / 1e9, _children_seconds() - cpu_before)


def _children_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def solve(study: Path, method: str, workers: int, *more: str) -> Measured:
    options = ["--json", "--method", method, "--workers", str(workers), *more]
    return run(["-m", "proxal_studio", "solve", str(study), *options])


def quickest(solves: list[tuple[Path, str, int]], repeats: int) -> list[Measured]:
    """Each solve's quickest run. They take turns, so that a slow spell of the machine hits all."""
    rounds = [[solve(*arguments) for arguments in solves] for _ in range(repeats)]
    return [min(runs, key=lambda measured: measured.seconds) for runs in zip(*rounds, strict=True)]


def header(*titles: str) -> None:
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: object) -> None:
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)
