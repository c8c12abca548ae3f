"""The value of every variable, in the shapes and units of `problem`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .problem import Bools, Complexes, Floats, Ints, Problem
from .sparse import ByState
from .taps import NO_BRANCH

_BY_STATE = ("vm", "va", "p", "q", "unserved", "spill", "tap")


@dataclass(frozen=True)
class StateValues:
    """Some states' variables, one row a state. Buses and units that are off hold zero."""

    period: Ints
    state: Ints
    vm: Floats
    va: Floats
    p: Floats
    q: Floats
    omega: Floats
    unserved: Floats  # by bus, or no columns where it has no price
    spill: Floats
    tap: Floats  # positions

    @classmethod
    def unrelieved(
        cls, problem: Problem, period: Ints, state: Ints, *values: Floats
    ) -> "StateValues":
        """From vm, va, p and q, at nominal frequency, with nothing shed and no tap moved."""
        prices, buses = problem.violation_prices, problem.bus_count
        widths = (problem.island_count, buses * bool(prices.unserved), buses * bool(prices.spill))
        rest = [np.zeros((len(state), width)) for width in widths]
        rest.append(np.tile(problem.taps.start, (len(state), 1)))
        return cls(period, state, *values, *rest)

    def take(self, rows: Any) -> "StateValues":
        return StateValues(*(part[rows] for part in vars(self).values()))

    @classmethod
    def join(cls, parts: Sequence["StateValues"]) -> "StateValues":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def branch_admittances(self, problem: Problem) -> Complexes:
        """(states, L, 4): yff, yft, ytf and ytt. Without taps one row stands for every state."""
        branches, taps = problem.branches, problem.taps
        y = np.column_stack([branches.yff, branches.yft, branches.ytf, branches.ytt])[None]
        if (tapped := taps.branch != NO_BRANCH).any():
            y = y.repeat(len(self.state), axis=0).astype(complex, copy=False)
            y[:, taps.branch[tapped]] = taps.admittances(self.tap)[:, tapped]
        return y

    def switched_shunts(self, problem: Problem) -> Complexes:
        """(states, B): what the shunts' positions add to `Demand.impedance`."""
        taps, added = problem.taps, np.zeros(self.vm.shape, complex)
        if (shunt := taps.branch == NO_BRANCH).any():
            np.add.at(added.T, taps.bus[shunt], taps.admittances(self.tap)[:, shunt, 0].conj().T)
        return added

    def branch_powers(self, problem: Problem) -> Complexes:
        """The power into each branch at its from and to ends, (states, L, 2)."""
        branches, voltage = problem.branches, self.vm * np.exp(1j * self.va)
        share = problem.topologies.at(self.period, self.state).branch_share
        vf, vt = voltage.take(branches.from_bus, axis=1), voltage.take(branches.to_bus, axis=1)
        yff, yft, ytf, ytt = np.moveaxis(self.branch_admittances(problem), 2, 0)
        into_from = share * vf * (yff * vf + yft * vt).conj()
        into_to = share * vt * (ytt * vt + ytf * vf).conj()
        return np.stack([into_from, into_to], axis=-1)


def _nothing() -> Any:
    return None


@dataclass(frozen=True)
class Point:
    """It holds the base cases and the states that were optimised, and `omega` for every state.

    Any other state reads here as its base case. Its true values are those of its replay.
    """

    vm: ByState  # (T, K, B)
    va: ByState  # (T, K, B)
    p: ByState  # (T, K, G)
    q: ByState  # (T, K, G)
    omega: Floats  # (T, K, islands)
    charge: Floats  # (T, storage units); discharge is p + charge
    energy: Floats  # (T, storage units), at the period's end
    unserved: ByState = field(default_factory=_nothing)  # (T, K, B or 0), active power
    spill: ByState = field(default_factory=_nothing)
    tap: ByState = field(default_factory=_nothing)  # (T, K, taps)

    def __post_init__(self) -> None:
        """Dense arrays are taken too, which is how format 1 stored them."""
        for name in _BY_STATE:
            given = getattr(self, name)
            if given is None:
                given = replace(self.vm, values=self.vm.values[:, :0])
            object.__setattr__(self, name, ByState.of(given))

    @classmethod
    def of(cls, problem: Problem, values: StateValues, charge: Floats, energy: Floats) -> "Point":
        """Of two rows for one state, the later counts."""
        shape = (problem.period_count, problem.states_per_period)
        key = values.period * shape[1] + values.state
        if (np.diff(key) <= 0).any():
            values = values.take(len(key) - 1 - np.unique(key[::-1], return_index=True)[1])
        omega = np.zeros((*shape, problem.island_count))
        omega[values.period, values.state] = values.omega
        arrays = {
            name: ByState(*shape, values.period, values.state, getattr(values, name), True)
            for name in _BY_STATE
        }
        return cls(**arrays, omega=omega, charge=charge, energy=energy)

    def to_arrays(self) -> dict[str, Any]:
        return {**vars(self.own_values()), "charge": self.charge, "energy": self.energy}

    @classmethod
    def from_arrays(cls, problem: Problem, arrays: Mapping[str, Any]) -> "Point":
        if "state" in arrays:
            arrays = {"tap": np.zeros((len(arrays["state"]), 0)), **arrays}
            values = StateValues(*(arrays[f.name] for f in fields(StateValues)))
        else:  # format 1 kept every state, with zeros for those left out
            period, state = at = np.nonzero(arrays["vm"].any(axis=2))
            rows = (arrays[name][at] for name in _BY_STATE[:4])
            values = StateValues.unrelieved(problem, period, state, *rows)
            values.omega[:] = arrays["omega"][at]
        return cls.of(problem, values, arrays["charge"], arrays["energy"])

    @cached_property
    def held(self) -> Bools:
        """(T, K): the states that have values of their own."""
        return self.vm.held

    def at(self, period: Ints, state: Ints) -> StateValues:
        rows = {name: getattr(self, name)[period, state] for name in (*_BY_STATE, "omega")}
        return StateValues(period, state, **rows)

    def own_values(self) -> StateValues:
        return self.at(self.vm.period, self.vm.state)

    def with_states(self, problem: Problem, more: Sequence[StateValues]) -> "Point":
        values = StateValues.join([self.own_values(), *more])
        return Point.of(problem, values, self.charge, self.energy)

    def base_cases(self, problem: Problem) -> "Point":
        period = np.arange(problem.period_count)
        return Point.of(problem, self.at(period, 0 * period), self.charge, self.energy)
