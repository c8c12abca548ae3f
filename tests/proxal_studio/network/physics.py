"""The solver's equations written out plainly, and pandapower's power flow to hold them against."""

import copy

import numpy as np
import pandapower as pp
from pandas.testing import assert_frame_equal

from proxal_studio.network import SolvedState
from proxal_studio.network.arrays import solver_branches, solver_demand

TERMINALS = {
    "line": ("from", "to"),
    "impedance": ("from", "to"),
    "switch": ("from", "to"),
    "trafo": ("hv", "lv"),
}


def power_flow(net):
    """A solved copy. Numba stays off, as compiling takes longer than these nets do."""
    solved = copy.deepcopy(net)
    pp.runpp(solved, numba=False, max_iteration=50, tolerance_mva=1e-9 / solved.sn_mva)
    return solved


def flows_mva(network, voltage, share=1.0):
    """(L, 2): what each branch draws at its two ends."""
    b = solver_branches(network)
    start, end = voltage[b.from_bus], voltage[b.to_bus]
    currents = np.c_[b.yff * start + b.yft * end, b.ytf * start + b.ytt * end]
    return np.c_[start, end] * currents.conj() * np.reshape(share, (-1, 1)) * network.base_mva


def drawn_mva(network, voltage):
    """What each node draws at the set points, which its units must supply."""
    fixed = network.injections
    demand = solver_demand(network, fixed.p_mw.to_numpy()[None], fixed.q_mvar.to_numpy()[None])
    vm = abs(voltage)
    drawn = (demand.power + demand.current * vm + demand.impedance * vm**2)[0] * network.base_mva
    ends = network.branches[["from_node", "to_node"]].to_numpy()
    np.add.at(drawn, ends, flows_mva(network, voltage))
    return drawn


def start_voltage(network):
    return (network.nodes.vm_start * np.exp(1j * network.nodes.va_start)).to_numpy()


def assert_same_state(network, voltage, solved, share=1.0, node_on=None):
    """Voltages within 1e-6 and flows within 1e-4 MW of a net's power-flow results."""
    buses = network.buses
    if node_on is not None:
        buses = buses[node_on[buses.node]]
    result = solved.res_bus.dropna(subset="vm_pu")
    assert set(result.index) == set(buses.index)
    theirs = (result.vm_pu * np.exp(1j * np.radians(result.va_degree)))[buses.index]
    assert abs(voltage[buses.node] - theirs.to_numpy()).max() < 1e-6
    flows = flows_mva(network, voltage, share)
    for (label, branch), ours in zip(network.branches.iterrows(), flows, strict=True):
        table = branch.table
        if table == "branch":
            table = "line" if branch.kind == "line" else "trafo"
            if (solved.shunt.name == f"{label} charging").any():
                continue
        sides = TERMINALS.get(table, (None, None))
        if table == "trafo3w":
            sides = ("hv", None) if label.endswith("hv") else (None, label[-2:])
        for side, flow in zip(sides, ours, strict=True):
            if side:
                row = solved[f"res_{table}"].loc[branch.number].fillna(0)
                assert abs(flow - row[f"p_{side}_mw"] - 1j * row[f"q_{side}_mvar"]) < 1e-4, label


def assert_means_the_same(network, net):
    """runpp's solution of `net` satisfies our equations, with every unit at its set point."""
    voltage = start_voltage(network)
    assert_same_state(network, voltage, power_flow(net))
    units, drawn = network.units, drawn_mva(network, voltage)
    np.subtract.at(drawn, units.node, (units.p_mw + 1j * units.q_mvar).to_numpy())
    regulates = units.controls_voltage
    assert abs(abs(voltage[units.node]) - units.vm_pu)[regulates].max() < 1e-8
    assert abs(np.delete(drawn.real, units.node[units.slack])).max(initial=0) < 1e-5
    assert abs(np.delete(drawn.imag, units.node[regulates])).max(initial=0) < 1e-5


def start_as_state(network, **changes):
    """The power-flow start as a solved state."""
    voltage, units = start_voltage(network), network.units
    fields = {
        "vm": abs(voltage),
        "va": network.nodes.va_start.to_numpy(),
        "unit_p_mw": units.p_mw.to_numpy(),
        "unit_q_mvar": units.q_mvar.to_numpy(),
        "injection_p_mw": network.injections.p_mw.to_numpy(),
        "injection_q_mvar": network.injections.q_mvar.to_numpy(),
        "branch_share": np.ones(len(network.branches)),
        "unit_on": np.ones(len(units), bool),
        "node_on": np.ones(len(voltage), bool),
    }
    return SolvedState(**fields | changes)


def messages(network, topic):
    return " ".join(finding.message for finding in network.findings if finding.topic == topic)


def assert_same_tables(network, other):
    for name in ("nodes", "buses", "branches", "units", "segments", "dc_lines", "injections"):
        assert_frame_equal(getattr(network, name), getattr(other, name), rtol=1e-9, obj=name)
