"""Calling pandapower on input that may be faulty."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...errors import InputError


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back pandapower's own advice; what matters of it becomes a finding."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        logger.setLevel(level)


@contextmanager
def blaming_input(where: str, attempt: str) -> Iterator[None]:
    """pandapower has no exception for bad data: it fails with whatever pandas or NumPy raise."""
    try:
        with quietly():
            yield
    except InputError:
        raise
    except Exception as error:
        missing = error.args[0] if isinstance(error, KeyError) and error.args else None
        missing = error.name if isinstance(error, AttributeError) else missing
        if isinstance(missing, str) and missing.isidentifier():
            cause = f"it needs a column or table '{missing[:100]}', which is missing"
        else:
            cause = f"{type(error).__name__}: {str(error)[:300]}"
        raise InputError(f"{where}: pandapower cannot {attempt} ({cause}).") from error
