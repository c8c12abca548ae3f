"""Arrays that stay in their file, so that only what is being read takes memory."""

import mmap
import os
from typing import IO

import numpy as np

# Windows can neither replace nor delete a file that is mapped.
CAN_MAP = os.name == "posix"


def map_file(file: IO[bytes]) -> mmap.mmap:
    """It outlives the file's name and its handle."""
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def release(array: np.ndarray) -> None:
    """Hand back the pages that reading has brought in. Any other array is left as it is."""
    owner: object = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap):
        owner.madvise(mmap.MADV_DONTNEED)
