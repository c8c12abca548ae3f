"""Contingency analysis of a network's given set points, with nothing optimised."""

from .contingency_analysis import ContingencyAnalysis

__all__ = ["ContingencyAnalysis"]
