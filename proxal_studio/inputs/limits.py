"""Limits on what is read, so that nothing too large is allocated."""

from ..errors import InputError
from ..solver.data.size import machine_memory

MAX_PERIODS = 1_000_000
MAX_CONTINGENCIES = 200_000
MAX_STATES = 50_000_000
MAX_CELLS = 50_000_000
MAX_STUDY_FILE_BYTES = 20_000_000

# A cell is held as text and as a number, with a temporary copy of each.
_BYTES_PER_CELL = 64


def format_bytes(count: float) -> str:
    return f"{count / 1e6:,.0f} MB" if count < 1e9 else f"{count / 1e9:,.1f} GB"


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
