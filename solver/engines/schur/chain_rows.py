"""The order of the hub's slots in the dense matrices, and the pairs of them that rows join."""

from typing import NamedTuple

import numpy as np

from ...data.problem import Bools, Floats, Ints
from ...model.program import Program
from ...model.rows import TERMS
from .complement import complement_workspace, trace_paths
from .curves import CurvedUnits
from .ordering import BALANCE, VOLTAGE, Pattern


class Pairs(NamedTuple):
    """Terms of A' D A: two hub variables, counted from the hub's start, and the row that weighs."""

    one: Ints
    other: Ints
    row: Ints
    value: Floats

    def among(self, tied: Bools) -> "Pairs":
        kept = tied.ravel()[self.one] & tied.ravel()[self.other]
        return Pairs._make(part[kept] for part in self)


class ChainRows:
    """As if every slot were in the chain. Rows follow the elimination tree, then the unfed slots.

    A slot that feeds its bus's other balance too has a second row, until the two are merged. So the
    states write to rows of their own, `fed_row`.
    """

    def __init__(self, program: Program, pattern: Pattern, curves: CurvedUnits) -> None:
        layout, slots = program.layout, program.layout.hub_shape[1]
        feeds, coordinate, part = _fed_unknowns(program)
        fed = len(part)
        crossed, second = np.unique(curves.ports.hub[curves.crossing] % slots, return_inverse=True)
        coordinate = np.r_[coordinate, layout.slot_coordinate[layout.hub_slots[crossed]] ^ 1]
        part = np.r_[part, np.full(len(crossed), BALANCE)]
        self.paths, fed_row = trace_paths(pattern, coordinate, part)
        self.workspace = complement_workspace(self.paths)
        self.row = np.zeros(slots, np.int64)
        self.row[feeds] = np.argsort(np.argsort(fed_row[:fed]))
        self.row[~feeds] = np.arange(fed, slots)
        self.slot = np.argsort(self.row)
        self.fed_slot = np.r_[np.flatnonzero(feeds), crossed][np.argsort(fed_row)]
        self.merging = np.sort(fed_row[:fed]), fed_row[fed:], self.row[crossed]
        self.crossing_row = fed_row[fed + second]
        self.within, self.between = self._pairs(program)

    def _pairs(self, program: Program) -> tuple[Pairs, Pairs]:
        """Within a period, and between two."""
        slots = len(self.row)
        # A row reaches back one period at most, so only these can touch this rank's periods.
        period, mine = program.layout.hub_rows.period, program.state_set.period
        near = (period >= mine.min(initial=program.problem.period_count)) & (
            period <= mine.max(initial=-2) + 1
        )
        present = (program.hub_position >= 0) & near[:, None]
        terms = int(np.flatnonzero(present.any(axis=0)).max(initial=-1)) + 1
        row, a, b = np.nonzero(present[:, :terms, None] & present[:, None, :terms])
        coefficient = program.layout.hub_rows.coefficient.ravel()
        variable = program.hub_position.ravel() - program.layout.hub.start
        a, b = row * TERMS + a, row * TERMS + b
        one, other = variable[a], variable[b]
        pairs = Pairs(one, other, row + program.hub_rows.start, coefficient[a] * coefficient[b])
        period, other_period = one // slots, other // slots
        dense_one, dense_other = self.row[one % slots], self.row[other % slots]
        same = (period == other_period) & (dense_one <= dense_other)
        tied = np.flatnonzero(period < other_period)
        tied = tied[np.argsort(other_period[tied] * slots + dense_other[tied], kind="stable")]
        return Pairs._make(part[same] for part in pairs), Pairs._make(part[tied] for part in pairs)


def _fed_unknowns(program: Program) -> tuple[Bools, Ints, Ints]:
    """Which of the hub's slots act on a state, and at which coordinate and part each does."""
    layout, variables = program.layout, program.variables
    slots = layout.hub_slots
    holding = np.r_[variables.set_point_slots, variables.tap_slots]
    is_power, is_set_point = slots < len(layout.slot_coordinate), np.isin(slots, holding)
    tap_nodes = np.arange(program.problem.bus_count, program.problem.node_count)
    buses = np.r_[variables.controlled_buses, tap_nodes][np.isin(holding, slots)]
    coordinate = np.r_[layout.slot_coordinate[slots[is_power]], 2 * buses + 1]
    part = np.repeat([BALANCE, VOLTAGE], [is_power.sum(), len(buses)])
    return is_power | is_set_point, coordinate, part
