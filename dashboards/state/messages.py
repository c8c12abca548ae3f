"""Sending many changes to the browser at once."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import panel as pn


@contextmanager
def as_one_message() -> Iterator[None]:
    """So a served page is laid out once, and never shown half changed. A notebook sends each."""
    document = pn.state.curdoc
    is_served = document is not None and document.session_context is not None
    with pn.io.hold(document) if is_served else nullcontext():
        yield
