"""Which states, links and relaxations a program is made of."""

from dataclasses import dataclass

import numpy as np

from ..data.problem import Bools, Floats, Ints, Problem
from ..ranks import Ranks
from .cuts import Cuts


@dataclass(frozen=True)
class StateSet:
    """One rank's part of a program. Its states are sorted by period, then by contingency."""

    period: Ints
    state: Ints
    base_periods: Ints  # the periods whose base case is in the program, on any rank
    link_periods: bool = False  # ramps and stored energy; needs every period
    link_states: bool = False  # contingency links; the same on every rank
    held_controls: Floats | None = None  # (T, slots), standing in for base cases left out
    cuts: Cuts | None = None  # standing in for contingency states left out


@dataclass(frozen=True)
class Elasticity:
    """Lets limits be violated, at a cost per unit of violation beside the scaled objective."""

    cost_weight: float  # multiplies the objective
    balance: Floats  # (T, K); inf keeps a limit hard
    flow: float
    angle: float
    voltage: float
    link: float
    is_exact: bool = False  # the costs are high beside the objective, and mostly not paid


def rank_state_set(
    problem: Problem, ranks: Ranks, included: Bools | None = None, cuts: Cuts | None = None
) -> StateSet:
    """This rank's even share of the problem, or of its `included` (T, K) states, with all links."""
    if included is None:
        included = np.ones((problem.period_count, problem.states_per_period), bool)
    period, state = np.nonzero(included)
    mine = np.array_split(np.arange(len(state)), ranks.size)[ranks.rank]
    return StateSet(
        period[mine],
        state[mine],
        base_periods=np.arange(problem.period_count),
        link_periods=True,
        link_states=bool(state.any() or cuts),
        cuts=cuts,
    )
