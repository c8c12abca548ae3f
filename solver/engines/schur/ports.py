"""Link elimination: how a state's generators meet the hub and the state's omega.

A port is a balance row that is fed from outside its state, by u = p0 + alpha * omega. In a base
case the hub's variable feeds it directly. After a contingency the unit's own variable, with barrier
weight h, is tied to u by a link of weight D. Eliminating that variable adds 1 / (h + D) to its
balance's diagonal. It leaves a spring h D / (h + D) on u, and u moving the balance with a grip of
D / (h + D). None of these cancels, however stiff the link.

A held voltage is a port too. There u is the set point, which pulls on the voltage itself, so the
diagonal gains D, and the spring and the grip are both D.

A shunt's variable feeds its balance with a gain of vm squared, which multiplies its grip.
"""

from typing import NamedTuple

import numpy as np

from ...data.problem import Bools, Floats, Ints
from ...kernels.lanes import kernel
from ...kernels.products import Triplets
from ...model.program import Program
from .ordering import BALANCE, VOLTAGE


class Ports(NamedTuple):
    """Sorted by omega, after those that have none. A position is -1 where there is none."""

    state: Ints
    part: Ints  # BALANCE, or VOLTAGE
    fed: Ints  # the position of that balance or voltage
    own: Ints  # the unit's variable in this state
    link: Ints  # the row
    hub: Ints  # counted from the hub's start
    alpha: Floats
    injection: Ints  # among the layout's injections; -1 for a voltage
    omega: Ints  # (omegas,) their positions
    omega_start: Ints  # (omegas + 1,) their ports
    # Filled at each factorisation:
    gain: Floats
    grip: Floats
    spring: Floats
    omega_force: Floats  # the force on u of a unit step in omega
    omega_pivot: Floats  # (omegas,)


def from_chain(program: Program, tied: Bools) -> Bools:
    """Which of the layout's injections are the hub's `tied` variables."""
    place = program.layout.injections.column - program.layout.hub.start
    return np.append(tied, False)[np.maximum(place, -1)]


def find_ports(program: Program, in_hub: Bools) -> tuple[Ports, Triplets]:
    """The ports, and the injections that are eliminated within this rank's states."""
    layout, fed = program.layout, program.layout.injections
    balance_of = np.arange(layout.count)  # a voltage is fed at its own position
    balance_of[fed.column] = fed.row
    injection_of = np.full(layout.count, -1)
    injection_of[fed.column] = np.arange(len(fed.column))
    own, base, responds_to = program.link_position[:, :3].T
    outward = np.flatnonzero((base >= 0) | (responds_to >= 0))
    # Through the network an omega also pushes on its island's units that do not respond to it.
    omega_slot = program.variables.locate(layout.link_rows.variable[:, 2])[2]
    omega = layout.position[layout.state_at(balance_of[own]), omega_slot]
    outward = outward[np.argsort(omega[outward], kind="stable")]
    variable = np.r_[fed.column[in_hub], own[outward]]
    position = np.r_[fed.row[in_hub], balance_of[own[outward]]]
    absent = np.full(int(in_hub.sum()), -1)
    hub = np.r_[fed.column[in_hub], base[outward]]
    port_omega = np.r_[absent, omega[outward]]
    omegas = np.unique(port_omega[port_omega >= 0])
    ports = Ports(
        state=layout.state_at(position),
        part=np.where(variable < layout.voltage_count, VOLTAGE, BALANCE),
        fed=position,
        own=np.r_[absent, own[outward]],
        link=np.r_[absent, program.links.start + outward],
        hub=np.where(hub >= 0, hub - layout.hub.start, -1),
        alpha=np.r_[0.0 * absent, -layout.link_rows.coefficient[outward, 2]],
        injection=injection_of[variable],
        omega=omegas,
        omega_start=np.r_[np.searchsorted(port_omega, omegas), len(position)],
        gain=np.ones(len(position)),
        grip=np.ones(len(position)),
        spring=np.zeros(len(position)),
        omega_force=np.zeros(len(position)),
        omega_pivot=np.zeros(len(omegas)),
    )
    return ports, Triplets._make(part[~in_hub] for part in fed)


def update_gains(program: Program, in_hub: Bools, ports: Ports, own: Triplets) -> None:
    """To those of the program's last `differentiate`."""
    fed = program.layout.injections
    own.value[:] = fed.value[~in_hub]
    ports.gain[:] = ports.grip[:] = np.r_[-fed.value, 1.0][ports.injection]


@kernel
def condense(ports: Ports, own: Triplets, weight: Floats, diagonal: Floats, give: Floats) -> None:
    """Eliminate the own variables: their links join `diagonal`, and its inverse joins `give`."""
    for port in range(len(ports.own)):
        if ports.own[port] >= 0:
            alone, link = diagonal[ports.own[port]], weight[ports.link[port]]
            is_power = ports.part[port] == BALANCE
            ports.grip[port] = ports.gain[port] * link / (alone + link) if is_power else link
            ports.spring[port] = alone * link / (alone + link) if is_power else link
            diagonal[ports.own[port]] = alone + link
    for unit in range(len(own.row)):
        give[own.row[unit]] += own.value[unit] ** 2 / diagonal[own.column[unit]]


@kernel
def load_omegas(ports: Ports, balances: Floats) -> None:
    """The right-hand side for a unit step in every omega. Islands do not disturb each other."""
    for port in range(ports.omega_start[0], len(ports.own)):
        balances[ports.fed[port]] += ports.grip[port] * ports.alpha[port]


@kernel
def pivot_omegas(ports: Ports, diagonal: Floats, response: Floats) -> bool:
    """Take the states' response to `load_omegas`; False if a pivot is not positive."""
    for index, omega in enumerate(ports.omega):
        pivot = diagonal[omega]
        for port in range(ports.omega_start[index], ports.omega_start[index + 1]):
            network = ports.grip[port] * response[ports.part[port], ports.fed[port]]
            ports.omega_force[port] = ports.spring[port] * ports.alpha[port] - network
            pivot += ports.alpha[port] * ports.omega_force[port]
        ports.omega_pivot[index] = pivot
        if not pivot > 0:
            return False
    return True


@kernel
def add_port_terms(ports: Ports, matrix: Ints, row: Ints, dense: Floats) -> None:
    """Add the springs to the hub's upper triangles, and eliminate each omega from them."""
    for port in range(len(ports.own)):
        dense[matrix[port], row[port], row[port]] += ports.spring[port]
    for index in range(len(ports.omega)):
        last = ports.omega_start[index + 1]
        for a in range(ports.omega_start[index], last):
            share = ports.omega_force[a] / ports.omega_pivot[index]
            for b in range(a, last):
                i, j = min(row[a], row[b]), max(row[a], row[b])
                dense[matrix[a], i, j] -= share * ports.omega_force[b]


@kernel
def load_balances(own: Triplets, diagonal: Floats, x: Floats, balances: Floats) -> None:
    """Move the own variables' right-hand sides to their balances."""
    for unit in range(len(own.row)):
        column = own.column[unit]
        balances[own.row[unit]] -= own.value[unit] * x[column] / diagonal[column]


@kernel
def pull_on_hub(ports: Ports, response: Floats, x: Floats, hub: Floats) -> None:
    """Add each port's force, given the states' `response` with u at rest, to omega and the hub."""
    index = -1
    for port in range(len(ports.own)):
        is_unit = ports.own[port] >= 0 and ports.part[port] == BALANCE
        pushed = x[ports.own[port]] / ports.gain[port] if is_unit else 0.0
        force = ports.grip[port] * (pushed + response[ports.part[port], ports.fed[port]])
        index += port == ports.omega_start[index + 1]
        if index >= 0:
            x[ports.omega[index]] += ports.alpha[port] * force
        if ports.hub[port] >= 0:
            hub[ports.hub[port]] += force
    for index, omega in enumerate(ports.omega):
        x[omega] /= ports.omega_pivot[index]
        for port in range(ports.omega_start[index], ports.omega_start[index + 1]):
            if ports.hub[port] >= 0:
                hub[ports.hub[port]] -= ports.omega_force[port] * x[omega]


@kernel
def push_from_hub(ports: Ports, weight: Floats, hub: Floats, x: Floats, balances: Floats) -> None:
    """Finish the omegas from the hub's step, and pass u to the balances and the own variables."""
    for index, omega in enumerate(ports.omega):
        for port in range(ports.omega_start[index], ports.omega_start[index + 1]):
            if ports.hub[port] >= 0:
                x[omega] -= (
                    ports.omega_force[port] * hub[ports.hub[port]] / ports.omega_pivot[index]
                )
    index = -1
    for port in range(len(ports.own)):
        index += port == ports.omega_start[index + 1]
        u = hub[ports.hub[port]] if ports.hub[port] >= 0 else 0.0
        if index >= 0:
            u += ports.alpha[port] * x[ports.omega[index]]
        if ports.part[port] == BALANCE:
            balances[ports.fed[port]] += ports.grip[port] * u
        if ports.own[port] >= 0:
            x[ports.own[port]] += weight[ports.link[port]] * u


@kernel
def finish_injections(own: Triplets, diagonal: Floats, balances: Floats, x: Floats) -> None:
    for unit in range(len(own.row)):
        column = own.column[unit]
        x[column] = (x[column] - own.value[unit] * balances[own.row[unit]]) / diagonal[column]
