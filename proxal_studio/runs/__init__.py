"""Solving a study, here or in the background, and keeping the run as a folder.

Ranks and supervisors import this package, so pandas and the compiled solver load only on use.
"""

from .run import Run
from .workspace import Workspace

__all__ = ["Run", "Workspace"]
