"""Users' networks, converted once into tables that need no pandapower."""

from .model import Finding, Network
from .reader import read_network
from .state import SolvedState
from .writer import to_pandapower

__all__ = ["Finding", "Network", "SolvedState", "read_network", "to_pandapower"]
