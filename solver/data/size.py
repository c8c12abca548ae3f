"""A problem's size and the memory that a method will need, from counts alone."""

from dataclasses import dataclass

from .problem import Problem

# Bytes for each state, measured as peak memory on PGLib networks.
_BYTES_PER_BUS = {"schur": 1_900, "proxal": 2_600, "full": 14_000}
_BYTES_PER_BRANCH = {"schur": 1_100, "proxal": 1_300, "full": 7_000}
_BYTES_PER_UNIT = 900
_PROCESS_BYTES = 250_000_000


@dataclass(frozen=True)
class Size:
    variables: int
    constraints: int
    memory_bytes: int  # over all ranks


def estimate_counts(
    periods: int, states_per_period: int, buses: int, branches: int, units: int, method: str
) -> Size:
    method = "schur" if method == "auto" else method
    states = periods * states_per_period
    per_state = (
        _BYTES_PER_BUS[method] * buses
        + _BYTES_PER_BRANCH[method] * branches
        + _BYTES_PER_UNIT * units
    )
    dense = 8 * units**2 * (periods + 6) if method == "schur" and states > 1 else 0
    if method == "proxal":
        dense = 24 * units**2 * (states + periods)
    return Size(
        variables=states * 2 * (buses + units),
        constraints=states * 2 * (buses + branches) + (states - 1) * units,
        memory_bytes=_PROCESS_BYTES + states * per_state + dense,
    )


def estimate(problem: Problem, method: str) -> Size:
    counts = (problem.bus_count, problem.branch_count, problem.unit_count)
    return estimate_counts(problem.period_count, problem.states_per_period, *counts, method)
