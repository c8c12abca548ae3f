"""The AC equations at the ends of the branches and shunts that a tap changes.

Each tap has a node of its own after the buses, with no balances. That node's magnitude is the tap's
position times its stride, which makes it about as sensitive as a voltage. An end then depends on
five coordinates: own and remote angle, own and remote magnitude, and the tap. There are few such
ends, so they are plain arrays of shape (states, parts, 2), and the compiled kernels leave them out.
"""

from typing import Any

import numpy as np

from ..data.problem import Complexes, Floats, Ints, Problem
from ..data.taps import NO_BRANCH
from .equations import Circuit
from .lanes import WIDTH, packed_position
from .products import Triplets, add_product

# The lower triangle of an end's Hessian, and where each pair of coordinates lies in it.
LATER, EARLIER = np.tril_indices(5)
_PAIR = {
    pair: place for place, pair in enumerate(zip(LATER.tolist(), EARLIER.tolist(), strict=True))
}
_OWN_VM, _TAP = 2, 4
_FROM_OTHER_END = [1, 0, 3, 2, 4]


def part_shares(problem: Problem, period: Ints, state: Ints) -> Floats:
    """(states, parts): how much of each is in service."""
    taps, topology = problem.taps, problem.topologies.at(period, state)
    share, on_branch = topology.bus_on[:, taps.bus].astype(float), taps.branch != NO_BRANCH
    share[:, on_branch] = topology.branch_share[:, taps.branch[on_branch]]
    return share


def part_buses(problem: Problem) -> Ints:
    """(parts, 2). Both ends of a shunt are at its bus, and the second carries nothing."""
    taps, branches = problem.taps, problem.branches
    ends, on_branch = np.column_stack([taps.bus, taps.bus]), taps.branch != NO_BRANCH
    ends[on_branch] = np.column_stack([branches.from_bus, branches.to_bus])[taps.branch[on_branch]]
    return ends


def end_coordinates(problem: Problem) -> Ints:
    """(5, parts, 2)."""
    own = 2 * part_buses(problem)
    tap = np.broadcast_to(2 * (problem.bus_count + problem.taps.owner[:, None]) + 1, own.shape)
    return np.array([own, own[:, ::-1], own + 1, own[:, ::-1] + 1, tap])


class TapEnds:
    """Their part in a program's rows. `gradient` and `curvature` follow `differentiate`."""

    def __init__(self, problem: Problem, circuit: Circuit, period: Ints, state: Ints) -> None:
        taps = self._taps = problem.taps
        index, coordinate = np.arange(len(state))[:, None, None], end_coordinates(problem)
        self._share = part_shares(problem, period, state)[..., None]
        self.column = packed_position(index, coordinate[:, None], circuit.coordinates)
        nodes = problem.bus_count + np.arange(len(taps))
        self._position = packed_position(index[:, 0], 2 * nodes + 1, circuit.coordinates)

        end = np.where(taps.branch[:, None] == NO_BRANCH, -1, 2 * taps.branch[:, None] + [0, 1])
        flow_row = np.r_[circuit.flow_row, -1][end]
        self._is_limited, self._knee = flow_row >= 0, np.r_[circuit.knee, 1.0][end]
        self._limits_power = ~np.r_[circuit.limit_current, True][end]
        # An end without a limit adds zeros, for which any row serves.
        limits = circuit.chunks * circuit.coordinates * WIDTH
        flow = (limits + packed_position(index, flow_row, circuit.limits)) * self._is_limited
        self.row = np.array([self.column[0], self.column[_OWN_VM], flow])

        self.gradient = np.zeros((3, *self.column.shape))  # of P, Q and the limited flow
        self.flow_by_own_vm = self.gradient[2, _OWN_VM]
        self.curvature = np.zeros((len(LATER), *flow.shape))
        row, column = np.broadcast_arrays(self.row[:, None], self.column)
        self.jacobian = Triplets(row.ravel(), column.ravel(), self.gradient.reshape(-1))
        self._limit_jacobian = Triplets._make(
            part[2 * self.column.size :] for part in self.jacobian
        )
        pairs = self.column[LATER].ravel(), self.column[EARLIER].ravel()
        self.hessian = Triplets(np.maximum(*pairs), np.minimum(*pairs), self.curvature.reshape(-1))

    def jacobian_terms(self, balances: bool) -> Triplets:
        return self.jacobian if balances else self._limit_jacobian

    def evaluate(self, x: Floats, rows: Floats) -> None:
        """Add the power leaving each bus to its balances, and the flows to their limits."""
        vo, _, (own, mutual), *_ = self._terms(x)
        current = own + mutual
        flow = np.where(self._limits_power, vo, 1.0) * abs(current)
        power, flow = vo * current, self._is_limited * _magnitude(flow**2, self._knee)[0]
        np.add.at(rows, self.row, self._share * np.array([power.real, power.imag, flow]))

    def differentiate(self, x: Floats, multipliers: Floats) -> None:
        vo, current = self._current(x)
        power = _times_own_magnitude(vo, *current)
        value, slope, bend = (
            np.where(self._limits_power, *pair) for pair in zip(power, current, strict=True)
        )
        rise = 2 * (value.conj() * slope).real
        turn = 2 * (slope[LATER].conj() * slope[EARLIER] + value.conj() * bend).real
        _, first, second = _magnitude(abs(value) ** 2, self._knee) * self._is_limited
        p_price, q_price, flow_price = multipliers[self.row]
        flow_bend = first * turn + second * rise[LATER] * rise[EARLIER]
        self.gradient[:] = self._share * np.array([power[1].real, power[1].imag, first * rise])
        self.curvature[:] = self._share * (
            p_price * power[2].real + q_price * power[2].imag + flow_price * flow_bend
        )

    def add_hessian_product(self, x: Floats, out: Floats) -> None:
        row, column, value = self.hessian
        add_product(row, column, value, x, out)
        add_product(column, row, value * (row != column), x, out)

    def condensed(self, weight: Floats, across: Floats) -> Floats:
        """The curvature with the limits' J' D J, for the weights that `factor_states` takes."""
        flow = self.gradient[2]
        total = self.curvature + weight[self.row[2]] * flow[LATER] * flow[EARLIER]
        if len(across):
            apart = flow[..., 0] - flow[_FROM_OTHER_END][..., 1]
            shared = across[self.row[2, ..., 0]] * self._is_limited.all(axis=1)
            total[..., 0] += shared * apart[LATER] * apart[EARLIER]
        return total

    def _terms(self, x: Floats) -> tuple[Any, ...]:
        """The two magnitudes, then the own and mutual terms of S / vo with their derivatives."""
        own_angle, remote_angle, vo, vr = x[self.column[:_TAP]]
        remote, taps = vr * np.exp(1j * (own_angle - remote_angle)), self._taps
        stride, found = taps.stride[taps.owner, None], []
        for order, y in enumerate(taps.with_derivatives(x[self._position] / taps.stride)):
            y = y.conj() / stride**order
            found.append((y[..., 0::3] * vo, y[..., 1:3] * remote))
        return vo, vr, *found

    def _current(self, x: Floats) -> tuple[Floats, tuple[Complexes, Complexes, Complexes]]:
        """The own magnitude, and S over it with its gradient and Hessian."""
        vo, vr, (own, mutual), (own_slope, mutual_slope), bends = self._terms(x)
        slope = np.array(
            [1j * mutual, -1j * mutual, own / vo, mutual / vr, own_slope + mutual_slope]
        )
        bend = np.zeros(self.curvature.shape, complex)
        for pair, entry in {
            (0, 0): -mutual,
            (1, 0): mutual,
            (1, 1): -mutual,
            (3, 0): slope[0] / vr,
            (3, 1): slope[1] / vr,
            (4, 0): 1j * mutual_slope,
            (4, 1): -1j * mutual_slope,
            (4, 2): own_slope / vo,
            (4, 3): mutual_slope / vr,
            (4, 4): bends[0] + bends[1],
        }.items():
            bend[_PAIR[pair]] = entry
        return vo, (own + mutual, slope, bend)


def _times_own_magnitude(
    vo: Floats, value: Complexes, slope: Complexes, bend: Complexes
) -> tuple[Complexes, Complexes, Complexes]:
    new_slope, new_bend = vo * slope, vo * bend
    new_slope[_OWN_VM] += value
    for one, other in ((LATER, EARLIER), (EARLIER, LATER)):
        new_bend[one == _OWN_VM] += slope[other[one == _OWN_VM]]
    return vo * value, new_slope, new_bend


def _magnitude(square: Floats, knee: Floats) -> Floats:
    """The rounded-off root of `equations`, with its two derivatives."""
    anchor = np.maximum(square, knee**2)
    root, below = np.sqrt(anchor), square - anchor
    slope, bend = 0.5 / root, -0.25 / root**3
    return np.array([root + below * (slope + 0.5 * bend * below), slope + bend * below, bend])
