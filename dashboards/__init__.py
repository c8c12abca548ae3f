"""The studio: as a server, in a notebook cell, and as a report."""

from .app import dashboard
from .report import write_report
from .serving.server import serve

__all__ = ["dashboard", "serve", "write_report"]
