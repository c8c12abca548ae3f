"""Optimise over the states that matter, test the rest, and repeat."""

from .rounds import solve_screened

__all__ = ["solve_screened"]
