"""The proximal augmented Lagrangian method. `coordinator` has the iteration."""

from .method import solve_proxal

__all__ = ["solve_proxal"]
