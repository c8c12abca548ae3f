"""The long tables of any rectangle of periods and contingencies."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import InputError, did_you_mean
from ..labels import end_buses, every, identity
from ..solver.data.point import StateValues
from ..solver.data.problem import Bools, Complexes, Floats, Ints
from ..solver.data.topologies import InService
from .controls import for_export
from .prices import nodal_prices
from .solved import Solved

if TYPE_CHECKING:
    from pandapower import pandapowerNet

ROWS_AT_ONCE = 250_000


@dataclass(frozen=True, eq=False)
class State:
    """One period under one contingency. The tables have the columns of `Result`'s.

    Attributes:
        period: Counted from 1.
        contingency: Its name, or `base`.
        buses: Voltages.
        generators: The power of every unit.
        branches: Flows and loading.
        frequency: By island.
        prices: The period's nodal prices.
    """

    period: int
    contingency: str
    buses: pd.DataFrame
    generators: pd.DataFrame
    branches: pd.DataFrame
    frequency: pd.DataFrame
    prices: pd.DataFrame


class States:
    """Arrays here have the shape (chosen periods, chosen states, elements)."""

    def __init__(self, solved: Solved, periods: slice = np.s_[:], states: slice = np.s_[:]) -> None:
        self.solved, self.periods, self.states = solved, periods, states
        self.period_numbers = np.arange(solved.problem.period_count)[periods]
        self.state_numbers = np.arange(solved.problem.states_per_period)[states]
        self.shape = (len(self.period_numbers), len(self.state_numbers))

    @cached_property
    def _found(self) -> StateValues:
        period, state = every(*self.shape)
        return self.solved.values(self.period_numbers[period], self.state_numbers[state])

    @cached_property
    def values(self) -> StateValues:
        """NaN in a state without a solution, whose starting values would look like a safe one."""
        found = self._found
        known = self.solved.has_values(found.period, found.state)[:, None]
        if known.all():
            return found
        names = ("vm", "va", "p", "q")
        return replace(found, **{n: np.where(known, getattr(found, n), np.nan) for n in names})

    @property
    def vm(self) -> Floats:
        return self.values.vm.reshape(*self.shape, -1)

    @property
    def va(self) -> Floats:
        return self.values.va.reshape(*self.shape, -1)

    @property
    def topology(self) -> InService:
        return self.solved.problem.topologies.at(self.period_numbers[:, None], self.state_numbers)

    @cached_property
    def share(self) -> Floats:
        return self.topology.branch_share

    @cached_property
    def bus_on(self) -> Bools:
        return self.topology.bus_on

    @classmethod
    def one(cls, solved: Solved, period: int, contingency: str) -> States:
        count, names = solved.problem.period_count, solved.state_names
        if not isinstance(period, Integral) or not 1 <= period <= count:
            raise InputError(f"There is no period {period!r}: periods run from 1 to {count}.")
        if contingency not in names:
            hint = did_you_mean(str(contingency), names)
            raise InputError(f"The study has no contingency {contingency!r}.{hint}")
        state = names.index(contingency)
        return cls(solved, slice(period - 1, period), slice(state, state + 1))

    @classmethod
    def in_parts(cls, solved: Solved) -> Iterator[States]:
        """Every state in order, a few at a time, which bounds the memory in use."""
        problem = solved.problem
        states = max(1, ROWS_AT_ONCE // max(problem.bus_count, problem.branch_count))
        periods = max(1, states // problem.states_per_period)
        for period in range(0, problem.period_count, periods):
            for state in range(0, problem.states_per_period, states):
                yield cls(solved, slice(period, period + periods), slice(state, state + states))

    @cached_property
    def flows(self) -> Complexes:
        """MVA into each branch, with the from and to ends on the last axis."""
        problem = self.solved.problem
        return problem.base_mva * self.values.branch_powers(problem).reshape(
            *self.shape, problem.branch_count, 2
        )

    @cached_property
    def _rated(self) -> Floats:
        return self.solved.network.branches[["rated_from_mva", "rated_to_mva"]].to_numpy()

    @cached_property
    def loading(self) -> Floats:
        """Percent of the rating of the circuits in service, at the worse end; NaN if unrated."""
        branches = self.solved.problem.branches
        size, live = abs(self.flows), self.share > 0
        ends = np.stack([branches.from_bus, branches.to_bus], axis=1)
        size /= np.where((live & branches.limit_current)[..., None], self.vm[..., ends], 1)
        size /= self._rated
        percent = 100 * np.maximum(size[..., 0], size[..., 1]) / np.where(live, self.share, 1)
        return np.where(np.isfinite(self._rated).any(axis=1), percent, np.nan)

    @cached_property
    def supplied_vm(self) -> Floats:
        """Voltages at the user's buses; NaN where one is cut off."""
        return self._at_buses(self.vm)

    def _at_buses(self, values: Floats) -> Floats:
        node = self.solved.network.buses["node"].to_numpy()
        return np.where(self.bus_on[..., node], values[..., node], np.nan)

    def load_by_node(self) -> Floats:
        """MW drawn by loads and shunts at these voltages."""
        solved, vm, rows = self.solved, self.vm, (self.periods, None)
        demand = solved.problem.demand
        switched = self._found.switched_shunts(solved.problem).real.reshape(vm.shape)
        varying = vm * (demand.current.real[rows] + vm * (demand.impedance.real[rows] + switched))
        net = solved.problem.base_mva * (demand.power.real[rows] + varying)
        return self.bus_on * (net + solved.fixed_generation[rows])

    def _rows(self, elements: int) -> tuple[Ints, Ints, Ints]:
        period, state, element = every(*self.shape, elements)
        return self.period_numbers[period], self.state_numbers[state], element

    def buses(self) -> pd.DataFrame:
        table = self.solved.network.buses
        period, state, bus = self._rows(len(table))
        return self.solved.table(
            period,
            state,
            **identity(table, "bus", bus),
            vm_pu=self.supplied_vm.ravel(),
            va_degree=np.degrees(self._at_buses(self.va)).ravel(),
        )

    def generators(self) -> pd.DataFrame:
        solved = self.solved
        period, state, unit = self._rows(solved.problem.unit_count)
        return solved.table(
            period,
            state,
            **identity(solved.network.units, "generator", unit),
            # Adding zero turns the -0.0 of an idle load into 0.0.
            p_mw=(self.values.p * solved.unit_scale + 0.0).ravel(),
            q_mvar=(self.values.q * solved.unit_scale + 0.0).ravel(),
            in_service=self.topology.unit_on.ravel(),
        )

    def branches(self) -> pd.DataFrame:
        period, state, branch = self._rows(self.solved.problem.branch_count)
        into_from, into_to = self.flows.reshape(-1, 2).T
        return self.solved.table(
            period,
            state,
            **identity(self.solved.network.branches, "branch", branch),
            p_from_mw=into_from.real + 0.0,
            q_from_mvar=into_from.imag + 0.0,
            p_to_mw=into_to.real + 0.0,
            q_to_mvar=into_to.imag + 0.0,
            loss_mw=into_from.real + into_to.real + 0.0,
            loading_percent=self.loading.ravel(),
            limit_percent=np.tile(self.limit_percent().ravel(), len(self.period_numbers)),
            in_service=(self.share > 0).ravel(),
            **end_buses(self.solved.network.branches, branch),
        )

    def limit_percent(self) -> Floats:
        """(chosen states, branches); NaN without a limit."""
        problem = self.solved.problem
        after_outage = (self.state_numbers > 0)[:, None, None]
        limit = np.where(after_outage, problem.branches.emergency_rating, problem.branches.rating)
        percent = 100 * problem.base_mva * np.where(np.isfinite(limit), limit, np.nan) / self._rated
        return np.fmin(percent[..., 0], percent[..., 1])

    def frequency(self) -> pd.DataFrame:
        solved, nominal = self.solved, self.solved.network.frequency_hz
        omega = solved.point.omega[self.periods, self.states]
        period, state, island = self._rows(omega.shape[2])
        exists = island < solved.problem.topologies.island_counts(period, state)
        deviation = omega.ravel()[exists]
        return solved.table(
            period[exists],
            state[exists],
            island=island[exists] + 1,
            deviation_pu=deviation,
            deviation_hz=nominal * deviation,
            frequency_hz=nominal * (1 + deviation),
        )

    def tables(self) -> State:
        """The first state of the rectangle, which is meant to hold no other."""
        return State(
            period=int(self.period_numbers[0]) + 1,
            contingency=self.solved.state_names[self.state_numbers[0]],
            buses=self.buses(),
            generators=self.generators(),
            branches=self.branches(),
            frequency=self.frequency(),
            prices=nodal_prices(self.solved, self.periods),
        )

    def to_pandapower(self) -> pandapowerNet:
        from ..network import SolvedState, to_pandapower

        solved, period = self.solved, self.period_numbers[0]
        found, units, base_mva = self._found, solved.problem.units, solved.problem.base_mva
        none = np.zeros((1, 0))
        reactive = solved.problem.reactive_limits(found.period, found.p)
        limits = np.vstack([units.p_min[period], units.p_max[period], *reactive])
        values = SolvedState(
            vm=found.vm[0],
            va=found.va[0],
            unit_p_mw=found.p[0] * base_mva,
            unit_q_mvar=found.q[0] * base_mva,
            unit_limits=limits * base_mva,
            added_loads={
                "unserved load": -base_mva
                * solved.problem.relief(found.period, found.unserved, none)[0],
                "spill": -base_mva * solved.problem.relief(found.period, none, found.spill)[0],
            },
            injection_p_mw=solved.injections[0][period],
            injection_q_mvar=solved.injections[1][period],
            branch_share=self.share[0, 0],
            unit_on=self.topology.unit_on[0, 0],
            node_on=self.bus_on[0, 0],
            **for_export(solved, found),
        )
        return to_pandapower(solved.network, values)
