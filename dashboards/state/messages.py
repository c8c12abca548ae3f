"""Sending many changes to the browser at once."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import panel as pn


@contextmanager
def as_one_message() -> Iterator[None]:
    """So a served page is laid out once, and never shown half changed. A notebook sends each."""
    with pn.io.hold() if is_served() else nullcontext():
        yield


def is_served() -> bool:
    return pn.state.curdoc is not None and pn.state.curdoc.session_context is not None
