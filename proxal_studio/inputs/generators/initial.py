"""The dispatch that the network itself describes, from which a first period may ramp."""

import numpy as np
import pandas as pd

from ...network import Network
from ...network.arrays import solver_demand
from ...solver.data.problem import Floats

_SOLVED_SHARE = 0.01  # of the power that flows; a flat start is off by all of it


def set_point_dispatch(network: Network) -> pd.Series:
    """Each unit's MW. A pandapower slack has no set point, and supplies what the power flow asks.

    Where the power flow fails, a slack's power is not known, and is NaN.
    """
    units = network.units
    if network.conventions.slack_has_set_point:
        return units["p_mw"]
    slack, node, count = units["slack"].to_numpy(), units["node"].to_numpy(), len(network.nodes)
    given = np.bincount(node[~slack], units["p_mw"][~slack], count)
    drawn = _drawn_mw(network)
    lacking, slacks = drawn - given, np.bincount(node[slack], minlength=count)
    solved = abs(lacking[slacks == 0]).sum() <= _SOLVED_SHARE * abs(drawn).sum() + 1e-6
    supplied = lacking[node] / slacks[node].clip(1) if solved else np.nan
    return units["p_mw"].where(~slack, supplied)


def _drawn_mw(network: Network) -> Floats:
    """What the branches and the fixed powers take from each node, at the starting voltages."""
    nodes, branches, fixed = network.nodes, network.branches, network.injections
    vm = nodes["vm_start"].to_numpy()
    voltage = vm * np.exp(1j * nodes["va_start"].to_numpy())
    demand = solver_demand(network, fixed[["p_mw"]].to_numpy().T, fixed[["q_mvar"]].to_numpy().T)
    drawn = (demand.power + demand.current * vm + demand.impedance * vm**2)[0].real.copy()
    start, end = branches["from_node"].to_numpy(), branches["to_node"].to_numpy()
    for here, there, own, mutual in ((start, end, "yff", "yft"), (end, start, "ytt", "ytf")):
        current = branches[own] * voltage[here] + branches[mutual] * voltage[there]
        np.add.at(drawn, here, (voltage[here] * current.to_numpy().conj()).real)
    return np.asarray(drawn * network.base_mva)
