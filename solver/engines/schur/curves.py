"""Eliminate a unit's p and q together, where a capability curve ties them after an outage.

With its rows condensed and its links of weights D, the pair has a 2x2 matrix whose inverse is B.
`ports` eliminates each power alone. Given the right diagonal, it arrives at B's diagonal, and what
is left to add here comes of B's other entry, b:

- the bus's two balances give together, by b;
- each link also feeds the other balance, with a grip of b D, through a port of its own;
- the two links pull on each other, by a spring of -b Dp Dq.
"""

import numpy as np

from ...data.problem import Floats, Ints
from ...model.program import Program
from ...model.rows import RowKind
from .ports import Ports

_P, _Q = 0, 1


class CurvedUnits:
    """Arrays are (2, pairs), for p and for q. `ports` has the crossing ports among the others."""

    def __init__(self, program: Program, ports: Ports) -> None:
        layout, position = program.layout, program.link_position
        rows = np.flatnonzero(
            (layout.link_rows.kind == RowKind.CAPABILITY) & (position[:, -1] >= 0)
        )
        _, first, self._pair = np.unique(position[rows, 0], return_index=True, return_inverse=True)
        self._rows, self._factor = (
            program.links.start + rows,
            layout.link_rows.coefficient[rows, -1],
        )
        self._own = np.ascontiguousarray(position[rows[first]][:, [-1, 0]].T)
        balance_of, port_of = np.full((2, layout.count + 1), -1)
        balance_of[layout.injections.column] = layout.injections.row
        port_of[ports.own] = np.arange(len(ports.own))
        self._balance, port = balance_of[self._own], port_of[self._own]
        self._linked, self._link = port >= 0, np.r_[ports.link, -1][port]
        self.ports, moved = _with_crossings(
            ports, port[self._linked], self._balance[::-1][self._linked]
        )
        self._port = moved[port]
        self.crossing = self._port[self._linked] + 1
        self._both = self._linked.all(axis=0)
        self.tied, self.tie = self._port[:, self._both], np.zeros(int(self._both.sum()))

    def __len__(self) -> int:
        return self._own.shape[1]

    def condense(self, weight: Floats, diagonal: Floats, across: Floats) -> None:
        """Before `ports.condense`. Nothing cancels, however stiff a line is."""
        line = weight[self._rows]
        by_q, self._mixed, by_p = (self._sum(line * self._factor**n) for n in range(3))
        spread = by_q * self._sum(line * (self._factor - (self._mixed / by_q)[self._pair]) ** 2)
        self._links = np.where(self._linked, weight[self._link], 0.0)
        own, by_lines = diagonal[self._own] + self._links, np.array([by_p, by_q])
        self._whole = own + by_lines
        diagonal[self._own] += (by_lines * own[::-1] + spread) / self._whole[::-1]
        self._b = -self._mixed / (own[_P] * self._whole[_Q] + own[_Q] * by_p + spread)
        np.add.at(across, self._balance[_P], self._b)
        self.tie = -(self._b * self._links.prod(axis=0))[self._both]

    def set_grips(self) -> None:
        """After `ports.condense`."""
        self.ports.grip[self.crossing] = (self._b * self._links)[self._linked]

    def tie_omegas(self) -> None:
        """After `ports.pivot_omegas`: omega pulls on q's link through the spring from p's."""
        self.ports.omega_force[self.tied[_Q]] += self.tie * self.ports.alpha[self.tied[_P]]

    def load(self, x: Floats) -> None:
        """Each power's right-hand side takes its share of the other's."""
        self._side = x[self._own]
        self._loaded = self._side - (self._mixed / self._whole * self._side)[::-1]
        x[self._own] = self._loaded

    def solve(self, x: Floats, diagonal: Floats, balances: Floats) -> tuple[Ints, Floats]:
        """Before `ports.finish_injections`: the powers' positions, and their steps."""
        force = x[self._own] - self._loaded + balances[self._balance]
        p = (self._loaded[_P] + force[_P]) / diagonal[self._own[_P]] + self._b * force[_Q]
        q = (self._side[_Q] + force[_Q] - self._mixed * p) / self._whole[_Q]
        return self._own, np.array([p, q])

    def _sum(self, by_line: Floats) -> Floats:
        return np.bincount(self._pair, by_line).astype(float, copy=False)


def _with_crossings(ports: Ports, parents: Ints, fed: Ints) -> tuple[Ports, Ints]:
    """A port after each of the `parents`, which feeds `fed`, and where the old ones then lie."""
    copies = np.ones(len(ports.own), np.int64)
    copies[parents] = 2
    moved = np.r_[0, np.cumsum(copies)]
    by_port = {
        name: np.repeat(part, copies)
        for name, part in ports._asdict().items()
        if name not in ("omega", "omega_start", "omega_pivot")
    }
    ports = ports._replace(**by_port, omega_start=moved[ports.omega_start])
    crossing = moved[parents] + 1
    ports.fed[crossing] = fed
    ports.own[crossing] = ports.link[crossing] = ports.injection[crossing] = -1
    return ports, moved
