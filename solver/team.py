"""The ranks that share a solve. `Team` is one process alone, and needs no MPI."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from .problem import Floats

Item = TypeVar("Item")


class Team:
    """Every rank must make the same collective calls in the same order."""

    rank = 0
    size = 1

    def __init__(self) -> None:
        self.bytes_sent = 0
        self.waiting_seconds = 0.0

    def sum_in_place(self, values: Floats) -> None:
        """Add a contiguous array over the ranks."""

    def reduce(self, sums: list[float], maxima: list[float]) -> tuple[list[float], list[float]]:
        """Sums and maxima over the ranks, in one exchange and identical on every rank."""
        return sums, maxima

    def gather(self, item: Item) -> list[Item] | None:
        """Every rank's item, on the first rank."""
        return [item]

    def gather_everywhere(self, item: Item) -> list[Item]:
        return [item]

    def broadcast(self, item: Item) -> Item:
        """The first rank's item."""
        return item

    def send(self, values: Floats, rank: int) -> None:
        raise RuntimeError("a lone process has nobody to send to")

    def receive(self, values: Floats, rank: int) -> None:
        raise RuntimeError("a lone process has nobody to receive from")

    def any(self, flag: bool) -> bool:
        return self.reduce([], [float(flag)])[1][0] > 0


class MpiTeam(Team):
    """The ranks of an mpi4py communicator."""

    def __init__(self, communicator: Any) -> None:
        from mpi4py import MPI

        super().__init__()
        self._mpi, self._communicator = MPI, communicator
        self.rank, self.size = communicator.Get_rank(), communicator.Get_size()

    @contextmanager
    def _exchange(self, size: int) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.bytes_sent += size
        self.waiting_seconds += time.perf_counter() - started

    def sum_in_place(self, values: Floats) -> None:
        if values.size:
            with self._exchange(values.nbytes):
                self._communicator.Allreduce(self._mpi.IN_PLACE, values)

    def reduce(self, sums: list[float], maxima: list[float]) -> tuple[list[float], list[float]]:
        mine = np.array(sums + maxima, float)
        everyone = np.empty((self.size, len(mine)))
        with self._exchange(mine.nbytes):
            self._communicator.Allgather(mine, everyone)
        split = len(sums)
        return everyone[:, :split].sum(axis=0).tolist(), everyone[:, split:].max(axis=0).tolist()

    def gather(self, item: Item) -> list[Item] | None:
        packed = self._mpi.pickle.dumps(None if self.rank == 0 else item)
        with self._exchange(len(packed)):
            parts = self._communicator.gather(packed)
        return None if parts is None else [item, *map(self._mpi.pickle.loads, parts[1:])]

    def gather_everywhere(self, item: Item) -> list[Item]:
        packed = self._mpi.pickle.dumps(item)
        with self._exchange(len(packed)):
            parts = self._communicator.allgather(packed)
        return [self._mpi.pickle.loads(part) for part in parts]

    def broadcast(self, item: Item) -> Item:
        packed = self._mpi.pickle.dumps(item) if self.rank == 0 else b""
        with self._exchange(len(packed)):
            packed = self._communicator.bcast(packed)
        return item if self.rank == 0 else self._mpi.pickle.loads(packed)

    def send(self, values: Floats, rank: int) -> None:
        with self._exchange(values.nbytes):
            self._communicator.Send(values, rank)

    def receive(self, values: Floats, rank: int) -> None:
        with self._exchange(0):
            self._communicator.Recv(values, rank)
