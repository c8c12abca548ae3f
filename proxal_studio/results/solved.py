"""A solution beside its study, with the labels that turn positions into the user's names."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd

from ..inputs.parts import Parts
from ..labels import BASE, labelled
from ..network import Network
from ..solver.data.point import Point, StateValues
from ..solver.data.problem import Bools, Floats, Ints, Problem, Response
from ..solver.data.solution import Prices, Replay, Solution, StateSummary
from ..solver.data.sparse import ByState
from ..solver.data.windows import SOLVED
from .windows import prices_in

if TYPE_CHECKING:
    from ..solver.stages.assessment import Replayer

_FINISHED = ("optimal", "relaxed", "infeasible")


class Replaceable(Protocol):
    """What a result needs of its study: the parts, and a way to propose changes."""

    @property
    def parts(self) -> Parts: ...

    def replace(self, **changes: Any) -> Any: ...

    def without(self, contingencies: Iterable[str]) -> Any: ...


def _own_link_prices(problem: Problem, prices: Prices) -> ByState:
    """The links' multipliers, without what belongs to the units' own limits.

    A unit that is held at a limit is there in every state, and a solver spreads that limit's price
    over its links. Easing a link is worth no more than the state's own price of power.
    """
    units = problem.units
    droops = (units.response == Response.LINKED) & (units.alpha != 0)
    droops &= problem.formulation.link_mode == "frequency"
    link = prices.link
    power = prices.p_balance[link.period[:, None], link.state[:, None], units.bus]
    own = np.clip(link.values, np.minimum(power, 0), np.maximum(power, 0))
    return replace(link, values=np.where(droops, link.values, own))


@dataclass(frozen=True, eq=False)
class Solved:
    """What every table is built from. Nothing is derived from the study until it is needed."""

    study: Replaceable
    solution: Solution

    @property
    def parts(self) -> Parts:
        return self.study.parts

    @cached_property
    def problem(self) -> Problem:
        return self.parts.problem

    @property
    def network(self) -> Network:
        return self.parts.network

    @property
    def point(self) -> Point:
        return self.solution.point

    @cached_property
    def replayer(self) -> Replayer:
        from ..solver.stages.assessment import Replayer  # which loads the compiled kernels

        return Replayer(self.problem)

    def values(self, period: Ints, state: Ints) -> StateValues:
        """Those that the solution holds. Any other state is replayed, to the same numbers."""
        if self.point.held[period, state].all() or self.solution.replay is None:
            return self.point.at(period, state)
        return self.replayer.values(self.point, period, state)

    def has_values(self, period: Ints, state: Ints) -> Bools:
        """False where a state was neither optimised nor replayed to convergence."""
        held, replay = self.point.held[period, state], self.solution.replay
        return held if replay is None else held | replay.converged[period, state]

    @cached_property
    def as_replayed(self) -> Problem:
        """The problem under the rules that a grid follows by itself."""
        rules = replace(self.problem.formulation, hold_voltages=True, droop_saturation=True)
        return replace(self.problem, formulation=rules)

    @cached_property
    def replay(self) -> Replay | None:
        """Run here if the solution came without one. An unfinished iterate has none."""
        solution = self.solution
        if solution.replay or solution.status not in _FINISHED or not self.parts.contingencies:
            return solution.replay
        from ..solver.stages.assessment import assess

        tolerances = (solution.audit.network_tolerance, solution.audit.link_tolerance)
        found = assess(self.problem, self.point, tolerances, self.replayer, with_audit=False)
        assert found is not None
        return found.replay

    @cached_property
    def summary(self) -> StateSummary:
        """Worked out here for a solution that was stored without one."""
        if self.solution.summary is not None:
            return self.solution.summary
        from ..solver.stages.assessment import assess

        found = assess(self.problem, self.point, (np.inf, np.inf), None, with_audit=False)
        assert found is not None
        return found.summary

    @cached_property
    def solved_periods(self) -> Bools:
        """(T,): those that were solved, which rolling windows are one by one."""
        if self.solution.windows:
            return self.solution.windows.solved_periods
        return np.full(self.problem.period_count, self.solution.status in SOLVED)

    @cached_property
    def prices(self) -> Prices | None:
        """The multipliers, if they are those of an answer to the study."""
        prices = self.solution.prices
        if prices is None or not self.solved_periods.any():
            return None
        prices = prices_in(prices, self.solved_periods)
        return replace(prices, link=_own_link_prices(self.problem, prices))

    @property
    def base_cases_hold(self) -> bool:
        """Whether an infeasible study is known to have a solution without its contingencies."""
        unbroken = self.solution.audit.violations.state.all()
        return bool(self.solution.statistics.get("base_cases_hold", unbroken))

    @cached_property
    def state_names(self) -> list[str]:
        return [BASE, *self.parts.contingencies]

    @cached_property
    def times(self) -> pd.DatetimeIndex | None:
        times = self.parts.window.table()["time"]
        return pd.DatetimeIndex(times) if times.notna().all() else None

    @cached_property
    def injections(self) -> tuple[Floats, Floats]:
        """Each fixed injection's MW and MVAr by period, in its own sign."""
        schedule = self.parts.schedule
        return schedule.injection_p_mw, schedule.injection_q_mvar

    @cached_property
    def fixed_generation(self) -> Floats:
        """(T, B): the MW of generators that are not dispatched."""
        table, total = self.network.injections, np.zeros(self.problem.demand.power.T.shape)
        generates = table["sign"].to_numpy() > 0
        nodes = table["node"].to_numpy()[generates]
        np.add.at(total, nodes, self.injections[0].T[generates])
        return total.T

    @cached_property
    def unit_scale(self) -> Floats:
        """Turns a unit's per-unit generation into MW in its own sign."""
        return self.network.units["sign"].to_numpy() * self.problem.base_mva

    def table(self, period: Ints, state: Ints | None, **columns: Any) -> pd.DataFrame:
        """Rows that start with their period, contingency and time."""
        keys: dict[str, Any] = {"period": period + 1}
        if state is not None:
            keys["contingency"] = labelled(self.state_names, state)
        if self.times is not None:
            keys["time"] = self.times[period]
        return pd.DataFrame(keys | columns, copy=False)
