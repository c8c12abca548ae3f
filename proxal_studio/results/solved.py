"""A solution beside its study, with the labels that turn positions into the user's names."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..solver.data.problem import Floats, Ints, Problem, Response
from ..solver.data.solution import Point, Prices, Solution

if TYPE_CHECKING:
    from ..network import Network
    from ..study import Study

BASE = "base"


def labelled(labels: Any, positions: Ints) -> pd.Categorical:
    """`labels[positions]` with each text stored once. Position -1 is no value."""
    codes, distinct = pd.factorize(np.asarray(labels, object))
    return pd.Categorical.from_codes(np.append(codes, -1)[positions], distinct, validate=False)


def identity(table: pd.DataFrame, column: str, positions: Ints) -> dict[str, Any]:
    """The label and name columns for rows of one of the network's tables."""
    numbered = pd.api.types.is_integer_dtype(table.index)
    labels = table.index.to_numpy()[positions] if numbered else labelled(table.index, positions)
    return {column: labels, "name": labelled(table["name"], positions)}


def every(*sizes: int) -> Ints:
    """All combinations of positions, one row an axis, in the order of a raveled array."""
    return np.indices(sizes).reshape(len(sizes), int(np.prod(sizes)))


def _own_link_prices(problem: Problem, prices: Prices) -> Floats:
    """The links' multipliers, without what belongs to the units' own limits.

    A unit that is held at a limit is there in every state, and a solver spreads that limit's price
    over its links. Easing a link is worth no more than the state's own price of power.
    """
    units = problem.units
    droops = (units.response == Response.LINKED) & (units.alpha != 0)
    droops &= problem.formulation.link_mode == "frequency"
    power = prices.p_balance[..., units.bus]
    own = np.clip(prices.link, np.minimum(power, 0), np.maximum(power, 0))
    return np.where(droops, prices.link, own)


@dataclass(frozen=True, eq=False)
class Solved:
    """What every table is built from. Nothing is derived from the study until it is needed."""

    study: Study
    solution: Solution

    @cached_property
    def problem(self) -> Problem:
        return self.study._problem()

    @property
    def network(self) -> Network:
        return self.study.network

    @property
    def point(self) -> Point:
        return self.solution.point

    @cached_property
    def prices(self) -> Prices | None:
        """The multipliers, if they are those of an answer to the study."""
        prices = self.solution.prices
        if prices is None or self.solution.status not in ("optimal", "relaxed"):
            return None
        return replace(prices, link=_own_link_prices(self.problem, prices))

    @property
    def base_cases_hold(self) -> bool:
        """Whether an infeasible study is known to have a solution without its contingencies."""
        unbroken = self.solution.audit.violations.state.all()
        return bool(self.solution.statistics.get("base_cases_hold", unbroken))

    @cached_property
    def state_names(self) -> list[str]:
        return [BASE, *self.study.contingencies]

    @cached_property
    def times(self) -> pd.DatetimeIndex | None:
        times = self.study.periods["time"]
        return pd.DatetimeIndex(times) if times.notna().all() else None

    @cached_property
    def injections(self) -> tuple[Floats, Floats]:
        """Each fixed injection's MW and MVAr by period, in its own sign."""
        schedule = self.study._schedule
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
