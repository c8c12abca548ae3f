"""Recompute balances, limits and links from the returned numbers alone, a batch at a time.

This is plain complex arithmetic on the problem's arrays, and shares no equation with the methods.
"""

from .tally import Tally, audit, batch_size, batches, generation_cost, is_allowed, verdict

__all__ = ["Tally", "audit", "batch_size", "batches", "generation_cost", "is_allowed", "verdict"]
