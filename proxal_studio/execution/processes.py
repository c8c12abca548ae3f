"""How ranks and supervisors are started, and cleared away."""

import os
import shutil
import sys
import sysconfig
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import find_spec
from typing import Any

import psutil

from ..threads import ONE_BLAS_THREAD

HOW_TO_GET_MPI = (
    "For more, install Microsoft MPI or Intel MPI, and then `pip install mpi4py`."
    if sys.platform == "win32"
    else "For more, run `pip install mpi4py mpich`, or put your own MPI's mpiexec on the PATH."
)

# Open MPI refuses more ranks than cores unless told, in one way up to version 4 and another after.
_OVERSUBSCRIBE = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}
# A child must not take itself for a rank of the job that started its parent.
_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_COMM_WORLD_", "MV2_COMM_WORLD_", "SLURM_STEP_")


def find_mpiexec() -> str | None:
    """This environment's own comes first, activated or not, since mpi4py loads its library."""
    if find_spec("mpi4py") is None:
        return None
    if chosen := os.environ.get("PROXAL_STUDIO_MPIEXEC"):
        return shutil.which(os.path.abspath(chosen) if os.sep in chosen else chosen)  # noqa: PTH100
    folders = [sysconfig.get_path("scripts")]
    if sys.prefix == sys.base_prefix:
        folders.append(sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")))
    return shutil.which("mpiexec", path=os.pathsep.join(folders)) or shutil.which("mpiexec")


def core_count() -> int:
    """Physical cores, or fewer where this process is confined to some."""
    cores = psutil.cpu_count(logical=False) or os.cpu_count() or 1
    return min(cores, len(os.sched_getaffinity(0))) if sys.platform == "linux" else cores


def python_command(module: str, *arguments: object) -> list[str]:
    """With -P, no file in the working folder can shadow a module."""
    return [sys.executable, "-P", "-m", f"{__package__}.{module}", *map(str, arguments)]


def detached() -> dict[str, Any]:
    """Arguments of Popen for a child that neither Ctrl-C nor a closing terminal reaches."""
    kept = {k: v for k, v in os.environ.items() if not k.startswith(_LAUNCHER_PREFIXES)}
    options: dict[str, Any] = {"env": _OVERSUBSCRIBE | kept | ONE_BLAS_THREAD}
    if sys.platform == "win32":
        import subprocess

        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        return options | {"creationflags": flags}
    return options | {"start_new_session": True}


def exit_with_parent() -> None:
    """For a rank, since a killed launcher cannot clear its ranks away."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, args=[os.getppid()], daemon=True).start()


def descendants(process: psutil.Process) -> set[psutil.Process]:
    with suppress(psutil.Error):
        return set(process.children(recursive=True))
    return set()


def kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()  # psutil first checks that the id has not been reused
