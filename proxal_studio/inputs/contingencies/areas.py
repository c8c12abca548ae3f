"""The areas that each contingency touches, whose generators alone respond to it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...errors import InputError
from ...network import Network
from ...solver.data.areas import ResponseAreas
from .outages import Outage


def response_areas(network: Network, outages: Sequence[Outage]) -> ResponseAreas:
    """Buses without an area count as one more."""
    buses = network.buses
    if not buses["area"].any():
        message = "response_by_area needs areas, and no bus of the network has one."
        raise InputError(message, setting="response_by_area")
    numbers, names = pd.factorize(buses["area"])
    nowhere = len(names)  # a point inside an element
    area = np.full(len(network.nodes), nowhere)
    area[buses["node"]] = numbers
    of_unit = area[network.units["node"]]
    of_ends = area[network.branches[["from_node", "to_node"]]]
    affected = np.zeros((len(outages) + 1, nowhere + 1), bool)
    affected[0] = True
    for row, outage in zip(affected[1:], outages, strict=True):
        row[of_unit[outage.units]] = row[of_ends[list(outage.shares)]] = True
    return ResponseAreas(of_unit, affected)
