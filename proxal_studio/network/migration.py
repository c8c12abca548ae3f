"""Networks stored in format 1, which had two source formats and fewer columns."""

from dataclasses import replace

import numpy as np

from .matpower import CONVENTIONS as MATPOWER
from .matpower.files import load_case
from .matpower.units import voltage_set_points
from .model import Network
from .pandapower import CONVENTIONS as PANDAPOWER


def from_format_1(network: Network) -> Network:
    """Work out what is missing. The columns are already there, with their defaults."""
    units, from_net = network.units, network.format == "pandapower"
    controls = units["table"].isin(["gen", "ext_grid", "dcline", "xward"])
    branches = network.branches.assign(limits_current=from_net)
    if from_net:
        # The start is the power flow, in which every gen is at its set point.
        nodes = network.nodes
        held = nodes["slack_vm_pu"].fillna(nodes["held_vm_pu"]).fillna(nodes["vm_start"])
        vm_pu = held.to_numpy()[units["node"]]
    else:
        case = load_case(network.source, network.source_suffix, network.name)
        vm_pu = voltage_set_points(case)[units.index].to_numpy()
        tap, shift = (case.branch[column][branches["number"] - 1] for column in ("TAP", "SHIFT"))
        branches = branches.assign(ratio=np.where(tap == 0, 1.0, tap), shift_degree=shift)
        controls &= ~(
            (units["table"] == "gen") & (units["min_p_mw"] < 0) & (units["max_p_mw"] <= 0)
        )
    return replace(
        network,
        conventions=PANDAPOWER if from_net else MATPOWER,
        units=units.assign(controls_voltage=controls, vm_pu=np.where(controls, vm_pu, np.nan)),
        branches=branches,
    )
