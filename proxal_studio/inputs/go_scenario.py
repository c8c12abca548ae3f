"""The rules of the GO Competition's Challenge 1, as a study's ordinary arguments."""

from typing import Any

from ..network import Network
from ..network.encoding import decode
from ..network.psse.files import source_files
from .contingencies.psse import con_rows
from .contingencies.selection import ContingencyList

# Half of the contest's prices, since the base case has half of the weight. The contingencies share
# the other half.
_PRICE_BLOCKS = [[2.0, 500.0], [50.0, 2500.0], [float("inf"), 500_000.0]]
GO_RULES = {
    "hold_voltages": True,
    "droop_saturation": True,
    "response_by_area": True,
    "weight_freq_ctrl": 0.0,
    "optimise_shunts": True,
    "shunts_respond": True,
    "mismatch_price": _PRICE_BLOCKS,
    "overload_price": _PRICE_BLOCKS,
}


def scenario_arguments(network: Network, where: str) -> dict[str, Any]:
    """With the contingencies that came with the network, which was read from `where`."""
    entries = tuple(
        entry
        for name, data in source_files(network).items()
        if name.lower().endswith(".con")
        for _, entry in con_rows(decode(data), f"{where}, {name}", network)
    )
    return {
        **GO_RULES,
        "network": network,
        "contingencies": ContingencyList(entries),
        "weight_ctgs": 1 / max(len(entries), 1),
    }
