"""What a solve returns, in the shapes and units of `problem`."""

from dataclasses import dataclass, field

import numpy as np

from .point import Point
from .problem import Bools, Floats, Ints, Problem
from .sparse import ByState
from .windows import WindowTable

# Each kind of limit, and what its element number counts. Stored runs keep a kind's position.
LIMIT_KINDS = {
    "p_balance": "bus",
    "q_balance": "bus",
    "voltage": "bus",
    "flow": "branch",
    "angle": "branch",
    "p_limit": "unit",
    "q_limit": "unit",
    "ramp": "unit",
    "link": "unit",
    "dc_line": "unit",
    "energy": "unit",
    "frequency": "island",
    "schedule": "unit",  # a store or a load keeps its base-case power
    "q_link": "unit",  # a unit that controls no voltage keeps its base-case q
    "set_point": "bus",  # a controlled voltage is held while there is reactive room
    "reference": "bus",
    "storage_power": "unit",
    "unserved": "bus",
    "spill": "bus",
    "tap": "tap",  # within its range or at its step, and after an outage where its base case has it
    "capability": "unit",
}
PRICES_BY_STATE = ("p_balance", "q_balance", "voltage", "flow", "angle", "link")


@dataclass(frozen=True)
class Prices:
    """Multipliers, in currency per period and per unit.

    A balance price is the cost of more demand in that state alone, so a period's nodal price is the
    sum over its states. A limit's price is positive at its upper side and negative at its lower.
    """

    p_balance: ByState  # (T, K, B)
    q_balance: ByState  # (T, K, B)
    voltage: ByState  # (T, K, B)
    flow: ByState  # (T, K, L), both ends added
    angle: ByState  # (T, K, L)
    ramp: Floats  # (T, G), on p[t] - p[t-1]
    link: ByState  # (T, K, G), on pk - p0 - alpha * omega

    def __post_init__(self) -> None:
        """Dense arrays are taken too, which is how format 1 stored them."""
        for name in PRICES_BY_STATE:
            object.__setattr__(self, name, ByState.of(getattr(self, name)))


@dataclass(frozen=True)
class Violations:
    """One entry for each limit that is broken by more than the tolerance, worst first."""

    kind: Ints  # a position in LIMIT_KINDS
    period: Ints
    state: Ints
    element: Ints
    amount: Floats  # positive above an upper limit or for unserved demand, otherwise negative

    def of_kind(self, *kinds: str) -> Bools:
        return np.isin(self.kind, [list(LIMIT_KINDS).index(kind) for kind in kinds])

    def priced_cost(self, problem: Problem) -> Floats:
        """What each entry costs at the study's violation prices; zero where there is none."""
        cost = np.zeros(len(self.kind))
        for kind, (_, blocks) in problem.violation_prices.by_kind().items():
            rows = self.of_kind(kind)
            cost[rows] = blocks.cost(abs(self.amount[rows]))
        return cost * problem.formulation.state_weight(self.state)


@dataclass(frozen=True)
class Audit:
    """What the returned numbers really cost and violate, recomputed from them alone."""

    generation_cost: float
    penalties: dict[str, float]  # ramp, link, frequency, balance, flow, and those with a price
    worst: dict[str, float]  # the largest violation of each of LIMIT_KINDS
    network_tolerance: float
    link_tolerance: float
    violations: Violations

    @property
    def total_cost(self) -> float:
        return self.generation_cost + sum(self.penalties.values())


@dataclass(frozen=True)
class Extreme:
    """By period and element, the most extreme value over the states; NaN and -1 for none."""

    value: Floats
    state: Ints


@dataclass(frozen=True)
class StateSummary:
    """What is kept of every state. The first arrays are (T, K), and NaN for a state not solved."""

    generation: Floats
    demand: Floats  # at the state's voltages, net of fixed generation and before any is shed
    loss: Floats
    loading: Floats  # the highest, as a share of `Branches.rated`
    most_loaded: Ints
    min_vm: Floats  # over the buses that are on and not internal
    max_vm: Floats
    highest_loading: Extreme  # (T, L)
    lowest_vm: Extreme  # (T, B)
    highest_vm: Extreme
    lowest_p: Extreme  # (T, G), where the unit is in service
    highest_p: Extreme


@dataclass(frozen=True)
class Replay:
    """A plain power flow of every state, from its base case's set points."""

    converged: Bools  # (T, K)
    violations: Violations  # in the states that converged
    tolerance: float

    @property
    def secure(self) -> bool:
        return bool(self.converged.all()) and not len(self.violations.kind)


@dataclass(frozen=True)
class Assessment:
    """What one pass over the states finds."""

    point: Point  # with the frequency of every state
    audit: Audit
    summary: StateSummary
    replay: Replay | None


@dataclass(frozen=True)
class Solution:
    """When `infeasible`, the point is the least violating one and its audit names the faults."""

    status: str
    method: str
    message: str
    iterations: int
    solve_seconds: float
    point: Point
    audit: Audit
    prices: Prices | None = None
    notes: tuple[str, ...] = ()  # fallbacks, screening and the like, as sentences
    statistics: dict[str, float] = field(default_factory=dict)
    summary: StateSummary | None = None  # None in format 1
    replay: Replay | None = None  # also None without contingencies, and after a cancel
    windows: WindowTable | None = None  # where the horizon was solved in rolling windows
