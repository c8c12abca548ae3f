"""The way from a solved state back to pandapower, which is loaded only then."""

from typing import Any

from .model import Network
from .state import SolvedState


def to_pandapower(network: Network, state: SolvedState) -> Any:
    """A new net with the state's set points, loads and outages, on which runpp reproduces it."""
    from .pandapower.export import export_state

    return export_state(network, state)
