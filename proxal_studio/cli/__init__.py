"""The `proxal-studio` command."""

import os
from collections.abc import Sequence

from ..threads import ONE_BLAS_THREAD


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    os.environ.update(ONE_BLAS_THREAD)
    from .commands import dispatch  # only now, because it imports NumPy

    return dispatch(arguments)
