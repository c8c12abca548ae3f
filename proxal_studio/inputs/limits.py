"""Limits on a study's size, checked from counts before anything large is allocated."""

import contextlib
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..network import Network
from ..solver.data.size import estimate_counts

MAX_PERIODS = 1_000_000
MAX_CONTINGENCIES = 200_000
MAX_STATES = 50_000_000
MAX_CELLS = 50_000_000
MAX_STUDY_FILE_BYTES = 20_000_000

# A cell is held as text and as a number, with a temporary copy of each.
_BYTES_PER_CELL = 64


class StudySize(NamedTuple):
    periods: int
    contingencies: int
    states: int
    variables: int
    constraints: int
    memory_bytes: int  # an estimate, over all ranks


def study_size(network: Network, periods: int, contingencies: int, method: str) -> StudySize:
    counts = len(network.nodes), len(network.branches), len(network.units)
    size = estimate_counts(periods, contingencies + 1, *counts, method)
    states = periods * (contingencies + 1)
    return StudySize(
        periods, contingencies, states, size.variables, size.constraints, size.memory_bytes
    )


def machine_memory() -> int:
    """The least of the machine's memory, the container's and the process's address space."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def format_bytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB" if count < 1e9 else f"{count / 1e9:,.1f} GB"


def check_counts(network: Network, periods: int, contingencies: int, method: str) -> None:
    """Refuse a study whose own tables are past a limit or would not fit in memory."""
    size = study_size(network, periods, contingencies, method)
    tables = 8 * 4 * periods * (len(network.injections) + 2 * len(network.units))
    for count, limit, noun, setting in (
        (periods, MAX_PERIODS, "periods", "num_periods"),
        (contingencies, MAX_CONTINGENCIES, "contingencies", "contingencies"),
        (size.states, MAX_STATES, "states", "num_periods"),
    ):
        if count > limit:
            raise InputError(_too_large(size, f"The limit is {limit:,} {noun}."), setting=setting)
    if tables > machine_memory() / 2:
        limit_text = f"This machine has {format_bytes(machine_memory())}."
        raise InputError(_too_large(size, limit_text), setting="num_periods")


def memory_shortfall(size: StudySize, max_memory_gb: float | None) -> str | None:
    """Why the study cannot be solved in the memory allowed; None if it can."""
    allowed = machine_memory() if max_memory_gb is None else max_memory_gb * 1e9
    if size.memory_bytes <= allowed:
        return None
    source = "This machine has" if max_memory_gb is None else "max_memory_gb allows"
    cluster = " On a cluster, set max_memory_gb." if max_memory_gb is None else ""
    return _too_large(size, f"{source} {format_bytes(allowed)}.") + cluster


def check_cells(count: int, where: str) -> None:
    needed = count * _BYTES_PER_CELL
    if count > MAX_CELLS:
        limit = f"the limit is {MAX_CELLS:,} cells"
    elif count > 1_000_000 and needed > machine_memory() / 2:
        limit = f"this machine has {format_bytes(machine_memory())}"
    else:
        return
    raise InputError(
        f"{where}: the table has at least {count:,} cells, which need about "
        f"{format_bytes(needed)} to read; {limit}."
    )


def _too_large(size: StudySize, limit: str) -> str:
    return (
        f"{size.periods:,} periods and {size.contingencies:,} contingencies make {size.states:,} "
        f"states, which need about {format_bytes(size.memory_bytes)} of memory. {limit} "
        "Choose a window with num_periods, or fewer contingencies."
    )
