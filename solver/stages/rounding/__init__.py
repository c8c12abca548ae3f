"""From taps that move continuously to whole steps."""

from .final_solve import solve_in_whole_steps

__all__ = ["solve_in_whole_steps"]
