"""The ranks that share a solve. `Ranks` is one process alone, and needs no MPI."""

import time
from typing import Any, TypeVar

import numpy as np

from .data.problem import Floats

Item = TypeVar("Item")

_SPIN_SECONDS, _NAP_SECONDS, _CROWDED_SECONDS = 1e-3, 5e-5, 0.1


class Ranks:
    """Every rank must make the same collective calls in the same order."""

    rank = 0
    size = 1

    def __init__(self) -> None:
        self.bytes_sent = 0
        self.waiting_seconds = 0.0
        self.chain_seconds = 0.0  # in `schur`'s chain of periods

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

    def from_first(self, item: Item | None) -> Item:
        """The same, for an item that only the first rank has."""
        shared = self.broadcast(item)
        assert shared is not None
        return shared

    def send(self, values: Floats, rank: int) -> None:
        raise RuntimeError("a lone process has nobody to send to")

    def receive(self, values: Floats, rank: int) -> None:
        raise RuntimeError("a lone process has nobody to receive from")

    def any(self, flag: bool) -> bool:
        return self.reduce([], [float(flag)])[1][0] > 0


class MpiRanks(Ranks):
    """The ranks of an mpi4py communicator."""

    def __init__(self, communicator: Any) -> None:
        from mpi4py import MPI

        super().__init__()
        self._mpi, self._communicator = MPI, communicator
        self.rank, self.size = communicator.Get_rank(), communicator.Get_size()
        self._crowded_until = 0.0

    def _wait(self, request: Any, size: int) -> None:
        """MPI's own wait spins, which starves the rank waited for when the cores are shared."""
        started = now = time.perf_counter()
        while not request.Test():
            spinning = now - started < _SPIN_SECONDS and now > self._crowded_until
            if not spinning:
                time.sleep(_NAP_SECONDS)
            before, now = now, time.perf_counter()
            if now - before > _SPIN_SECONDS:  # another process had the core
                self._crowded_until = now + _CROWDED_SECONDS
        self.bytes_sent += size
        self.waiting_seconds += time.perf_counter() - started

    def _meet(self, size: int) -> None:
        """Exchanges of objects can only block, so the ranks first wait for each other here."""
        self._wait(self._communicator.Ibarrier(), size)

    def sum_in_place(self, values: Floats) -> None:
        if values.size:
            self._wait(self._communicator.Iallreduce(self._mpi.IN_PLACE, values), values.nbytes)

    def reduce(self, sums: list[float], maxima: list[float]) -> tuple[list[float], list[float]]:
        mine = np.array(sums + maxima, float)
        everyone = np.empty((self.size, len(mine)))
        self._wait(self._communicator.Iallgather(mine, everyone), mine.nbytes)
        split = len(sums)
        return everyone[:, :split].sum(axis=0).tolist(), everyone[:, split:].max(axis=0).tolist()

    def gather(self, item: Item) -> list[Item] | None:
        packed = b"" if self.rank == 0 else self._mpi.pickle.dumps(item)
        self._meet(len(packed))
        parts = self._communicator.gather(packed)
        return None if parts is None else [item, *map(self._mpi.pickle.loads, parts[1:])]

    def gather_everywhere(self, item: Item) -> list[Item]:
        packed = self._mpi.pickle.dumps(item)
        self._meet(len(packed))
        return [self._mpi.pickle.loads(part) for part in self._communicator.allgather(packed)]

    def broadcast(self, item: Item) -> Item:
        packed = self._mpi.pickle.dumps(item) if self.rank == 0 else b""
        self._meet(len(packed))
        packed = self._communicator.bcast(packed)
        return item if self.rank == 0 else self._mpi.pickle.loads(packed)

    def send(self, values: Floats, rank: int) -> None:
        self._wait(self._communicator.Isend(values, rank), values.nbytes)

    def receive(self, values: Floats, rank: int) -> None:
        self._wait(self._communicator.Irecv(values, rank), 0)
