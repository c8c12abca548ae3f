"""The kinds of array that the records hold, and their empty defaults."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def no_floats() -> Floats:
    return np.zeros(0)


def no_ints() -> Ints:
    return np.zeros(0, np.int64)


def fill_in(record: object, **defaults: np.ndarray) -> None:
    """Give the fields that were left empty, as format 1 left them, their default arrays."""
    for name, default in defaults.items():
        if not np.size(getattr(record, name)):
            object.__setattr__(record, name, default)


def no_bools() -> Bools:
    return np.zeros(0, bool)
