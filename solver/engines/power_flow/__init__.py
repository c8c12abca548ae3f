"""A plain AC power flow of many states at once, with reactive limits and saturating droop."""

from .batch import Flows, PowerFlow

__all__ = ["Flows", "PowerFlow"]
