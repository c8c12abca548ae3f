"""The drop zone for files."""

from collections.abc import Callable
from typing import Any

import panel as pn

from ..style import theme
from . import controls

_CHUNK = 4_000_000  # under the message limits of both our server and Jupyter's


def drop_zone(kind: str, received: Callable[[str, bytes], Any]) -> Any:
    """Takes any number of files of any size, and hands each on as it arrives.

    FilePond fails if it is removed while it still animates, so one serves for good, and the style
    sheet hides its list of past files.
    """
    dropper = pn.widgets.FileDropper(
        label=f"Upload {kind}",
        multiple=True,
        chunk_size=_CHUNK,
        previews=[],
        margin=0,
        height=42,
        sizing_mode="stretch_width",
        stylesheets=[theme.asset("upload.css")],
    )

    def arrived(event: Any) -> None:
        while event.new:
            name, data = event.new.popitem()
            received(name, data.encode() if isinstance(data, str) else data)

    dropper.param.watch(arrived, "value")
    return controls.stack(dropper, css_classes=[f"upload-{kind}"])
