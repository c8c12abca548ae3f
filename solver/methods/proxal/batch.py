"""A batch of blocks: one program, built once and solved again for each new pull.

Every block holds a copy of its period's base-case dispatch. In a base case that is the dispatch
itself. After a contingency it is the dispatch that the state could have come from: pk - alpha *
omega - s, with s inside the corrective band. So omega and s are the block's own business.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...data.problem import Floats, Ints, Problem, Response
from ...engines.conversion import state_table
from ...engines.interface import Controls, Iterate, Outcome
from ...engines.schur.interior_point import SchurEngine
from ...engines.schur.ordering import Pattern
from ...engines.switching import with_switching
from ...model.program import Program
from ...model.rows import RowKind
from ...model.state_set import StateSet
from ...model.variables import Variables
from .partition import Partition
from .sensitivity import Sensitivity


@dataclass(frozen=True)
class Pull:
    """Adds weight / 2 * |copies - target|**2 to each block's cost, over the system price."""

    weight: Floats  # (blocks,): rho + tau
    target: Floats  # (blocks, U)

    def on(self, blocks: Ints) -> "Pull":
        return Pull(self.weight[blocks], self.target[blocks])


@dataclass(frozen=True)
class BatchReading:
    """What the coordinator needs to know of a solved batch."""

    copies: Floats  # (blocks, U); zero for a unit that is fixed, out or not linked
    table: Floats  # (states, slots): p, q and omega
    penalties: float  # the blocks' own, over the system price
    network: float  # the largest residual of their equations
    dearest: float  # the largest price of power at a bus, over the system price


class Batch:
    """Lone contingencies are built from the variables of `with_penalised_links`."""

    def __init__(
        self, variables: Variables, parts: Partition, blocks: Ints, pattern: Pattern
    ) -> None:
        self.blocks, self.is_base = blocks, bool(parts.is_base[blocks[0]])
        build = _base_program if self.is_base else _contingency_program
        program, position = build(variables, parts, blocks)
        position = position[:, parts.units]
        self._has_copy = (position >= 0) & (program.upper > program.lower)[position]
        self.program, self._position = program, np.where(self._has_copy, position, -1)
        if not self.is_base:
            program.curvature[position[self._has_copy]] = 0
        self._curvature, self._slope = program.curvature.copy(), program.slope.copy()
        omega = program.layout.position[:, 2 * variables.problem.unit_count :]
        slacks = program.layout.count + np.flatnonzero(self._curvature[program.layout.count :])
        self._penalised = np.r_[omega[omega >= 0], slacks]
        self._schur = SchurEngine(program, pattern)
        self._engines = {"schur": with_switching(self._schur, program)}

    def apply(self, pull: Pull) -> None:
        weight = np.broadcast_to(pull.weight[:, None], pull.target.shape)[self._has_copy]
        at = self._position[self._has_copy]
        self.program.curvature[at] = self._curvature[at] + weight
        self.program.slope[at] = self._slope[at] - weight * pull.target[self._has_copy]

    def solve(self, solver: str, start: Iterate, controls: Controls) -> Outcome:
        if solver not in self._engines:
            from ...engines.ipopt import IpoptEngine

            self._engines[solver] = with_switching(IpoptEngine(self.program), self.program)
        return self._engines[solver].solve(start, controls)

    def read(self, iterate: Iterate) -> BatchReading:
        program, w = self.program, iterate.w
        residuals = np.zeros(program.row_count)
        program.residuals(w, residuals)
        prices = np.zeros(1) if iterate.multipliers is None else iterate.multipliers
        return BatchReading(
            copies=np.where(self._has_copy, w[self._position], 0.0),
            table=state_table(program, w),
            penalties=float(
                (0.5 * self._curvature[self._penalised] * w[self._penalised] ** 2).sum()
            ),
            network=float(abs(residuals[program.row_active]).max(initial=0)),
            dearest=float(abs(prices[program.balances]).max()),
        )

    def sensitivity(self, iterate: Iterate, barrier: float) -> Sensitivity:
        """Of the copies, at a solution for the present pull."""
        return Sensitivity(self.program, self._schur.system, iterate, barrier, self._position)


def _base_program(variables: Variables, parts: Partition, blocks: Ints) -> tuple[Program, Ints]:
    """The program, and the (blocks, G) places of the copies in it, or -1."""
    problem, (period, state) = variables.problem, parts.states_of(blocks)
    state_set = StateSet(period, state, parts.period[blocks], link_states=bool(state.any()))
    program = Program(problem, state_set, variables=variables)
    return program, program.layout.position[state == 0, : problem.unit_count]


def _contingency_program(
    variables: Variables, parts: Partition, blocks: Ints
) -> tuple[Program, Ints]:
    """With the base dispatch held at zero, the z of a penalised link is the copy."""
    problem, (period, state) = variables.problem, parts.states_of(blocks)
    held = np.zeros((problem.period_count, problem.unit_count))
    state_set = StateSet(period, state, period[:0], link_states=True, held_controls=held)
    program = Program(problem, state_set, variables=variables)
    rows, position = program.layout.link_rows, np.full((len(blocks), problem.unit_count), -1)
    if len(link := np.flatnonzero(rows.kind == RowKind.LINK)):
        z, states = program.layers[1], problem.states_per_period
        which = np.searchsorted(period * states + state, rows.period * states + rows.state)
        first = z.entries.start + program.links.start - z.rows.start
        position[which[link], rows.unit[link]] = first + link
    return program, position


def with_penalised_links(problem: Problem) -> Problem:
    """What lone contingencies are built from: every link has a z, a held unit's too."""
    units = problem.units
    held = np.isin(units.response, (Response.HELD, Response.SCHEDULED))
    units = replace(
        units,
        response=np.where(held, Response.LINKED, units.response),
        band=np.where(held, 0.0, units.band),
        alpha=np.where(held, 0.0, units.alpha),
    )
    return replace(problem, units=units, formulation=replace(problem.formulation, theta_c=1.0))
