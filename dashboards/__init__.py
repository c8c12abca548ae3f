"""The studio: as a server, in a notebook cell, and as a report."""

from .app import dashboard
from .content.comparison_report import write_comparison
from .report import write_report
from .serving.server import serve

__all__ = ["dashboard", "serve", "write_comparison", "write_report"]
