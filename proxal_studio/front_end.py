"""The plug-in that shows studies and results, for `Study.dashboard` and `Result.report`.

The dashboards make studies through the public API, so they stand above it and cannot be imported
from here. The API states what it needs of them, and they are loaded on the first call.
"""

from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, cast

_PLUG_IN = "proxal_studio.dashboards"


class FrontEnd(Protocol):
    def dashboard(self, source: Any) -> Any: ...

    def write_report(self, result: Any, path: Path) -> Path: ...


def front_end() -> FrontEnd:
    return cast(FrontEnd, import_module(_PLUG_IN))
