"""One solved state, and the way from it back to pandapower."""

from dataclasses import dataclass
from typing import Any

from ..solver.data.problem import Bools, Floats
from .model import Network


@dataclass(frozen=True)
class SolvedState:
    """One period under one contingency, in the order of the network's tables."""

    vm: Floats  # by node
    va: Floats  # radians
    unit_p_mw: Floats  # in the generator sign convention
    unit_q_mvar: Floats
    injection_p_mw: Floats  # in each element's own, at 1 per unit of voltage
    injection_q_mvar: Floats
    branch_share: Floats
    unit_on: Bools
    node_on: Bools


def to_pandapower(network: Network, state: SolvedState) -> Any:
    """A new net with the state's set points, loads and outages, on which runpp reproduces it."""
    from .pandapower.export import export_state

    return export_state(network, state)
