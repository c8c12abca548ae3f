"""What a solve returns, in the shapes and units of `problem`."""

from dataclasses import dataclass, field

from .problem import Floats, Ints

STATUSES = ("optimal", "relaxed", "infeasible", "iteration_limit", "cancelled", "failed")

# Each kind of limit, and what its element number counts.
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
}


@dataclass(frozen=True)
class Point:
    """The value of every variable. Buses and units that are off hold zero."""

    vm: Floats  # (T, K, B)
    va: Floats  # (T, K, B)
    p: Floats  # (T, K, G)
    q: Floats  # (T, K, G)
    omega: Floats  # (T, K, islands)
    charge: Floats  # (T, storage units); discharge is p + charge
    energy: Floats  # (T, storage units), at the period's end


@dataclass(frozen=True)
class Prices:
    """Multipliers, in currency per period and per unit.

    A balance price is the cost of more demand in that state alone, so a period's nodal price is the
    sum over its states. A limit's price is positive at its upper side and negative at its lower.
    """

    p_balance: Floats  # (T, K, B)
    q_balance: Floats  # (T, K, B)
    voltage: Floats  # (T, K, B)
    flow: Floats  # (T, K, L), both ends added
    angle: Floats  # (T, K, L)
    ramp: Floats  # (T, G), on p[t] - p[t-1]
    link: Floats  # (T, K, G), on pk - p0 - alpha * omega


@dataclass(frozen=True)
class Violations:
    """One entry for each limit that is broken by more than the tolerance, worst first."""

    kind: Ints  # a position in LIMIT_KINDS
    period: Ints
    state: Ints
    element: Ints
    amount: Floats  # positive above an upper limit or for unserved demand, otherwise negative


@dataclass(frozen=True)
class Audit:
    """What the returned numbers really cost and violate, recomputed from them alone."""

    generation_cost: float
    penalties: dict[str, float]  # "ramp", "link", "frequency", "balance", "flow"
    worst: dict[str, float]  # the largest violation of each of LIMIT_KINDS
    network_tolerance: float
    link_tolerance: float
    violations: Violations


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
