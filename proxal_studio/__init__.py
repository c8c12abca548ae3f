"""Multi-period, contingency-constrained AC optimal power flow.

Names are imported on first use, so that an MPI rank loads neither pandas nor pandapower.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis import ContingencyAnalysis
    from .checks.data_check import DataCheck
    from .errors import InputError
    from .execution.compiling import start_compiling
    from .inputs.edits.actions import EDIT_ACTIONS
    from .inputs.generators.fields import GENERATOR_FIELDS
    from .inputs.samples import samples
    from .network import Network, read_network
    from .results import Result, compare, compare_elements
    from .runs import Run, Workspace
    from .settings import SETTINGS
    from .study import Study

__all__ = [
    "EDIT_ACTIONS",
    "GENERATOR_FIELDS",
    "SETTINGS",
    "ContingencyAnalysis",
    "DataCheck",
    "InputError",
    "Network",
    "Result",
    "Run",
    "Study",
    "Workspace",
    "compare",
    "compare_elements",
    "read_network",
    "samples",
    "start_compiling",
]

_MODULES = {
    "EDIT_ACTIONS": ".inputs.edits.actions",
    "GENERATOR_FIELDS": ".inputs.generators.fields",
    "SETTINGS": ".settings",
    "ContingencyAnalysis": ".analysis",
    "DataCheck": ".checks.data_check",
    "InputError": ".errors",
    "Network": ".network",
    "Result": ".results",
    "Run": ".runs",
    "Study": ".study",
    "Workspace": ".runs",
    "compare": ".results",
    "compare_elements": ".results",
    "read_network": ".network",
    "samples": ".inputs.samples",
    "start_compiling": ".execution.compiling",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("proxal-studio")
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
