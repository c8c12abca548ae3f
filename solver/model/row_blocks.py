"""Where each kind of row lies in a program, and what its slacks are built from."""

from dataclasses import dataclass, field

import numpy as np

from ..data.problem import Bools, Floats, Ints, Problem
from ..kernels.equations import Circuit
from ..kernels.lanes import packed_position
from .layout import Layout
from .slacks import Slacks


@dataclass(frozen=True)
class Relief:
    """Slacks on active balances, by state of the program and bus; `entries` is (blocks, those)."""

    state: Ints
    bus: Ints
    entries: Ints


@dataclass
class RowBlocks:
    """A program while it is being built."""

    layout: Layout
    circuit: Circuit
    cost_scale: float
    balances: slice
    limits: slice
    links: slice
    relaxed: slice  # bounds that were made rows: voltages, then frequencies
    hub_rows: slice
    cuts: slice
    relaxed_voltages: Ints  # the state of the program that each of those rows belongs to
    active: Bools
    bounded_below: Bools
    slacks: Slacks
    reliefs: dict[str, Relief] = field(default_factory=dict)

    @property
    def problem(self) -> Problem:
        return self.layout.variables.problem

    @property
    def state_weight(self) -> Floats:
        return self.problem.formulation.state_weight(self.layout.state_set.state)

    def balance_rows(self, state: Ints, coordinate: Ints) -> Ints:
        return packed_position(state, coordinate, self.circuit.coordinates)

    def limit_rows(self, state: Ints, limit: Ints) -> Ints:
        return self.limits.start + packed_position(state, limit, self.circuit.limits)

    @property
    def every_state(self) -> Ints:
        return np.arange(len(self.layout.state_set.state))[:, None]

    @property
    def flow_count(self) -> int:
        """A state's flow rows, after which come its angle rows."""
        return self.circuit.limits - len(self.circuit.angle_end)
