"""A run's finished windows: a file for each to resume from, and the result's growing arrays."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

from ..errors import InputError
from ..solver.data.solution import Solution
from ..solver.rolling.store import Pile, WindowStore
from .archive import read_record, write_record
from .mapping import CAN_MAP, map_file

_MOST_BYTES_HELD = 500_000  # by a pile


class WindowFiles(WindowStore):
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._piles: list[FilePile] = []

    def keep(self, number: int, part: Solution) -> None:
        """A file that a power cut tears fails its checksum, and its window is solved again."""
        self._folder.mkdir(exist_ok=True)
        write_record(self._path(number), part, durable=False)

    def kept(self) -> Iterator[Solution]:
        for number in itertools.count():
            try:
                yield read_record(self._path(number), Solution)
            except InputError:
                break
        # What came after a damaged window followed from it.
        for path in self._folder.glob("*.npz"):
            if path.stem.isdecimal() and int(path.stem) > number:
                path.unlink()

    def new_pile(self) -> Pile:
        self._piles.append(FilePile(self._folder.parent))
        return self._piles[-1]

    def close(self) -> None:
        for pile in self._piles:
            pile.close()

    def _path(self, number: int) -> Path:
        return self._folder / f"{number + 1:06}.npz"


class FilePile(Pile):
    """It moves to a file with no name once it is large."""

    def __init__(self, folder: Path) -> None:
        self._file: IO[bytes] = SpooledTemporaryFile(_MOST_BYTES_HELD, dir=str(folder))  # noqa: SIM115
        self._rows = 0
        self._first: Any = None

    def add(self, rows: np.ndarray) -> None:
        self._first = rows[:0].copy() if self._first is None else self._first
        self._file.write(rows.astype(self._first.dtype, casting="same_kind", copy=False).tobytes())
        self._rows += len(rows)

    def whole(self) -> np.ndarray:
        file, shape = self._file, (self._rows, *self._first.shape[1:])
        if CAN_MAP and file.tell() > _MOST_BYTES_HELD:
            file.flush()
            return np.ndarray(shape, self._first.dtype, map_file(file))
        file.seek(0)
        return np.ndarray(shape, self._first.dtype, bytearray(file.read()))

    def close(self) -> None:
        self._file.close()
