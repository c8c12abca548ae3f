"""Users' networks, converted once into tables that need no pandapower."""

from .model import Finding, Network
from .reader import read_network

__all__ = ["Finding", "Network", "read_network"]
