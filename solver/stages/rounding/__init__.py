"""From taps that move continuously to whole steps."""

from .choice import whole_steps_near
from .final_solve import solve_in_whole_steps

__all__ = ["solve_in_whole_steps", "whole_steps_near"]
