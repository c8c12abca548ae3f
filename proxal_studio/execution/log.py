"""The progress log: one JSON object a line, only ever appended to."""

import json
import threading
from pathlib import Path
from typing import Any

from ..solver.data.progress import Progress

FIGURES = (
    "iteration",
    "seconds",
    "stage",
    "generation_cost",
    "network",
    "ramp_penalised",
    "ramp_true",
    "contingency_penalised",
    "contingency_true",
    "dual",
    "tolerance",
    "busy_seconds",
)

_encode = json.JSONEncoder(
    separators=(",", ":"), check_circular=False, default=lambda scalar: scalar.item()
).encode


class LogWriter:
    """Unbuffered, so that a line is there for readers as soon as it is written."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)
        # An earlier attempt may have died in the middle of a line.
        self._before = "\n" if self._file.tell() else ""

    def iteration(self, progress: Progress) -> None:
        self._write({name: getattr(progress, name) for name in FIGURES} | progress.parameters)

    def notice(self, text: str) -> None:
        self._write({"notice": text})

    def close(self) -> None:
        self._file.close()

    def _write(self, entry: dict[str, Any]) -> None:
        line = f"{self._before}{_encode(entry)}\n".encode()
        self._before = ""
        while line:  # a filling disk takes part of a line before it refuses
            line = line[self._file.write(line) :]


class LogReader:
    """Reads only what is new. Where a resumed run repeats iterations, the later ones stand."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._position = 0
        self._lock = threading.Lock()
        self._rows: list[dict[str, Any]] = []
        self._notices: list[str] = []
        self._last_clock = self._earlier_seconds = 0.0

    def read(self) -> tuple[list[dict[str, Any]], tuple[str, ...]]:
        """All iterations and notices so far."""
        with self._lock:
            for line in self._new_lines():
                try:
                    self._take(json.loads(line))
                except (ValueError, LookupError, TypeError):
                    continue  # torn by a crash
            return list(self._rows), tuple(self._notices)

    def _new_lines(self) -> list[bytes]:
        try:
            with self._path.open("rb") as file:
                file.seek(self._position)
                *lines, unfinished = file.read().split(b"\n")
                self._position = file.tell() - len(unfinished)
        except OSError:
            return []
        return lines

    def _take(self, entry: dict[str, Any]) -> None:
        if "notice" in entry:
            self._notices.append(str(entry["notice"]))
            return
        clock, rows = float(entry["seconds"]), self._rows
        entry["busy_seconds"] = tuple(entry["busy_seconds"])
        while rows and _is_repeated(rows[-1], entry):
            rows.pop()
        if clock < self._last_clock:  # each attempt's clock starts at zero
            self._earlier_seconds = rows[-1]["seconds"] if rows else 0.0
        self._last_clock = clock
        rows.append(entry | {"seconds": clock + self._earlier_seconds})


def _is_repeated(row: dict[str, Any], entry: dict[str, Any]) -> bool:
    """A window that is solved again may take more iterations, so its number counts too."""
    next_window = row.get("window", 0) + (row["stage"] == "window")
    return bool(row["iteration"] >= entry["iteration"] or next_window > entry.get("window", 0))
