"""What is to blame for an infeasible study: its contingencies, or a rule that it follows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..labels import BASE
from ..solver.data.problem import Response
from ..solver.data.solution import PRICES_BY_STATE
from .solved import Solved
from .windows import prices_in

# A link's multiplier below this share of the largest comes from losses, not from a conflict.
_PULL_SHARE = 0.02
_OF_VOLTAGE = ("voltage", "q_balance", "q_limit", "capability", "set_point", "q_link")


class Causes(NamedTuple):
    contingencies: list[str]  # those with violations, worst first, or that break a base case
    saturating: list[str]  # units whose droop takes them past a limit
    held_voltages: bool


def find_causes(solved: Solved, broken: pd.DataFrame) -> Causes:
    if solved.solution.status != "infeasible":
        return Causes([], [], False)
    form, after = solved.problem.formulation, broken[broken["contingency"] != BASE]
    saturating, excused = _saturating(solved)
    blamed = after[~(after["contingency"].isin(excused) & (after["kind"] == "link"))]
    forcing = pulling(solved) if solved.base_cases_hold and len(after) < len(broken) else []
    names = list(dict.fromkeys([*blamed["contingency"].unique(), *forcing]))
    # Under preventive links it is the voltages that take up a change in losses.
    kinds = [*_OF_VOLTAGE, *["link"] * (form.link_mode == "preventive")]
    held = form.hold_voltages and solved.base_cases_hold and broken["kind"].isin(kinds).any()
    return Causes(names, saturating, bool(held))


def _saturating(solved: Solved) -> tuple[list[str], list[str]]:
    """Units without room for their share in a state with a broken link, and those contingencies."""
    problem, point, checked = solved.problem, solved.point, solved.solution.audit
    units, form, found = problem.units, problem.formulation, checked.violations
    if form.link_mode != "frequency" or form.droop_saturation:
        return [], []
    rows = found.of_kind("link") & point.held[found.period, found.state]
    at = found.period[rows], found.state[rows]
    island = problem.topologies.at(*at, units.bus[found.element[rows]]).island
    period, state, island = np.unique([*at, island], axis=1)
    topology = problem.topologies.at(period, state)
    low, high, before = units.p_min[period], units.p_max[period], point.p[period, 0 * state]
    droops = topology.unit_on & (units.response == Response.LINKED) & (high > low)
    droops &= topology.island[:, units.bus] == island[:, None]
    needed = (droops * (point.p[period, state] - before)).sum(axis=1, keepdims=True)
    gain = -problem.alpha(state) * droops
    aim = before + needed * gain / np.maximum(gain.sum(axis=1, keepdims=True), 1e-300)
    beyond = (gain > 0) & (np.maximum(aim - high, low - aim) > checked.link_tolerance)
    room = np.where(gain > 0, np.where(needed > 0, high - before, before - low), 0)
    beyond &= room.sum(axis=1, keepdims=True) >= abs(needed) - checked.link_tolerance
    excused = [solved.state_names[number] for number in np.unique(state[beyond.any(axis=1)])]
    return list(solved.network.units.index[beyond.any(axis=0)]), excused


def pulling(solved: Solved) -> list[str]:
    """The contingencies whose violations would ease if their links did."""
    prices = solved.solution.prices
    if prices is None:
        return []
    if solved.solution.windows:  # those that were solved have prices of another kind
        prices = prices_in(prices, ~solved.solved_periods)
    every = [getattr(prices, name).values for name in PRICES_BY_STATE]
    largest = max(abs(part).max(initial=0) for part in (*every, prices.ramp))
    pulls = abs(prices.link.values).max(axis=1, initial=0) > _PULL_SHARE * largest
    return [solved.state_names[state] for state in np.unique(prices.link.state[pulls])]
