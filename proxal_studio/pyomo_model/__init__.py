"""A study as a Pyomo model: a statement of the equations that is independent of the solver."""

from .model import build_model
from .solving import solve_model

__all__ = ["build_model", "solve_model"]
