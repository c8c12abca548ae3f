"""The processes that were started together: this one alone, or the ranks of an MPI job."""

import hashlib
import os
import pickle
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import psutil

from ..errors import InputError
from ..solver.ranks import MpiRanks, Ranks

# What Hydra (MPICH, Intel MPI), Open MPI, MVAPICH and srun tell the processes that they start.
_SIZE_VARIABLES = (
    "PMI_SIZE",
    "OMPI_COMM_WORLD_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)
_RANK_VARIABLES = ("PMI_RANK", "PMI_ID", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_MPIEXEC_VARIABLES = ("MPI_LOCALNRANKS", "OMPI_COMM_WORLD_SIZE")  # which srun does not set
_INTERACTIVE_STEP = "4294967290"  # the shell that salloc opens


def _announced_size() -> int:
    sizes = (os.environ.get(name, "") for name in _SIZE_VARIABLES)
    return next((int(size) for size in sizes if size.isdecimal()), 0)


def _has_rank() -> bool:
    return any(name in os.environ for name in _RANK_VARIABLES)


def _alone_in_slurm_step(workers: int | None) -> bool:
    """A command typed into `srun --pty bash` inherits the step's variables, but has no peers."""
    if "SLURM_STEP_NUM_TASKS" not in os.environ or any(map(os.environ.get, _MPIEXEC_VARIABLES)):
        return False
    if os.environ.get("SLURM_STEP_ID") == _INTERACTIVE_STEP:
        return True
    if "SLURM_PTY_PORT" not in os.environ:
        return workers == 1 and not _has_rank()
    # An srun typed into that shell hands the variable on, but its tasks have no terminal.
    is_first = os.environ.get("SLURM_PROCID", "0") == "0"
    return workers == 1 or (is_first and not _has_rank()) or bool(psutil.Process().terminal())


def under_launcher(workers: int | None = None) -> bool:
    return (_announced_size() > 1 or _has_rank()) and not _alone_in_slurm_step(workers)


class LaunchedRanks:
    """The first rank gives one order, for which the others wait. None sends them home."""

    def __init__(self, communicator: Any = None) -> None:
        self._communicator = communicator
        self.ranks = Ranks() if communicator is None else MpiRanks(communicator)
        self.rank, self.size = self.ranks.rank, self.ranks.size
        self.ordered = False
        self.at_work = False  # in exchanges that no rank can leave without stranding the others

    def check_same_work(self, task: Callable[[], Any]) -> None:
        """For a script's ranks, each of which has read a study of its own."""
        if self.size == 1:
            return
        try:
            fingerprint = hashlib.sha256(pickle.dumps(task())).hexdigest()
        except InputError as error:
            fingerprint = str(error)  # the first rank raises it again, for everybody
        if len(set(self.ranks.gather_everywhere(fingerprint))) > 1:
            self.share_order(None)
            raise InputError(
                "The MPI ranks were given different studies. To solve one together, give each the "
                "same. To solve one each, set workers=1.",
                setting="workers",
            )

    def share_order(self, order: Any = None) -> Any:
        self.ordered = self.at_work = True
        order = self.share(order)
        self.at_work = order is not None
        return order

    def share(self, item: Any) -> Any:
        """The first rank's item, of any size. The wait leaves the cores free, unlike MPI's own."""
        if self.size == 1:
            return item
        from mpi4py.util import pkl5

        everyone_here = self._communicator.Ibarrier()
        while not everyone_here.Test():
            time.sleep(0.002)
        shared = pkl5.Intracomm(self._communicator).bcast(item)
        return item if self.rank == 0 else shared


@contextmanager
def joined(workers: int | None = None) -> Iterator[LaunchedRanks]:
    """The launcher's ranks, if there is one. An exception on one never leaves the rest waiting."""
    if not under_launcher(workers) or _announced_size() == 1:
        yield LaunchedRanks()
        return
    everyone = _initialise()
    # On a copy, our messages cannot meet those of the script that calls us.
    communicator = everyone.Dup()
    launched = LaunchedRanks(communicator)
    try:
        yield launched
    except BaseException as error:
        if launched.size > 1 and (launched.at_work or (launched.rank > 0 and not launched.ordered)):
            _abort(everyone, error)
        raise
    finally:
        if not launched.ordered:
            launched.share_order(None)
        communicator.Free()


def _initialise() -> Any:
    try:
        import mpi4py

        mpi4py.rc.thread_level = "funneled"  # other threads run, but make no MPI calls
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"An MPI launcher started this process, but MPI cannot be loaded ({cause}). "
            "Install it with `pip install mpi4py mpich`, or load your cluster's MPI."
        ) from error
    if MPI.COMM_WORLD.Get_size() == 1 < _announced_size():
        raise InputError(
            f"The launcher started {_announced_size()} processes, but MPI sees each one alone. "
            f"Use the launcher that belongs to {MPI.get_vendor()[0]}, or make mpi4py load the "
            "launcher's own library: see docs/clusters.md. To solve alone, pass --workers 1."
        )
    return MPI.COMM_WORLD


def _abort(communicator: Any, error: BaseException) -> None:
    if isinstance(error, InputError | OSError):
        print(error, file=sys.stderr)
    elif not isinstance(error, KeyboardInterrupt):
        traceback.print_exception(error)
    sys.stderr.flush()
    communicator.Abort(1)
