"""A problem's size, whether it is screened, and the memory that it needs, from counts alone."""

import contextlib
from dataclasses import dataclass, replace
from pathlib import Path

from .options import Options
from .problem import Formulation, Problem
from .windows import periods_at_once

# Bytes for each state that a method holds, measured as peak memory on PGLib networks.
_BYTES_PER_BUS = {"schur": 1_900, "proxal": 2_600, "full": 14_000}
_BYTES_PER_BRANCH = {"schur": 1_100, "proxal": 1_300, "full": 7_000}
_BYTES_PER_UNIT = 900
_BYTES_PER_SUMMARY = 400  # for every state
_BYTES_PER_INPUT = 50  # a bus's or a unit's, in a period outside the rolling window at hand
_PROCESS_BYTES = 250_000_000
_USUAL_WORKING_SET = 4  # states in a period, with the base case

# Below these many contingency states, a method alone is quicker than its rounds and tests.
_LEAST_STATES, _LEAST_HELD_STATES = 40, 24
_LARGE_WORK = 400_000


@dataclass(frozen=True)
class Counts:
    periods: int
    states_per_period: int
    buses: int
    branches: int
    units: int

    @classmethod
    def of(cls, problem: Problem) -> "Counts":
        elements = (problem.bus_count, problem.branch_count, problem.unit_count)
        return cls(problem.period_count, problem.states_per_period, *elements)

    @property
    def states(self) -> int:
        return self.periods * self.states_per_period

    @property
    def work(self) -> int:
        """Buses and branches over all states."""
        return self.states * (self.buses + self.branches)


@dataclass(frozen=True)
class Size:
    variables: int
    constraints: int
    memory_bytes: int  # over all ranks


def is_screened(counts: Counts, options: Options, form: Formulation) -> bool:
    """As the user says, or else where screening has been measured to save time or memory.

    Under ProxAL's own rules a replay clears few states, and optimising one alone costs about half
    of what `schur` spends on it anyway. Preventive links then bind in nearly every state.
    """
    if counts.states_per_period == 1 or options.screening is not None:
        return counts.states_per_period > 1 and bool(options.screening)
    contingency_states = counts.states - counts.periods
    if form.hold_voltages:
        return contingency_states >= _LEAST_HELD_STATES
    if counts.states > most_states(counts, options.method, options.max_memory_gb) / 2:
        return True
    if form.link_mode == "preventive":
        return False
    if options.method in ("full", "proxal"):
        return contingency_states >= _LEAST_STATES
    return counts.work > _LARGE_WORK and counts.states_per_period > _LEAST_STATES


def estimate(counts: Counts, options: Options, form: Formulation) -> Size:
    at_once = replace(counts, periods=periods_at_once(counts.periods, options))
    held = at_once.states
    if is_screened(at_once, options, form):
        held = at_once.periods * min(counts.states_per_period, _USUAL_WORKING_SET)
    fixed, per_state = _memory(at_once, options.method)
    fixed += (counts.periods - at_once.periods) * _BYTES_PER_INPUT * (counts.buses + counts.units)
    return Size(
        variables=counts.states * 2 * (counts.buses + counts.units),
        constraints=counts.states * 2 * (counts.buses + counts.branches)
        + (counts.states - 1) * counts.units,
        memory_bytes=fixed + held * per_state,
    )


def most_states(counts: Counts, method: str, max_memory_gb: float | None) -> int:
    """How many states a method can hold."""
    fixed, per_state = _memory(counts, method)
    allowed = machine_memory() if max_memory_gb is None else max_memory_gb * 1e9
    return int((allowed - fixed) // per_state)


def _memory(counts: Counts, method: str) -> tuple[int, int]:
    """Bytes in any case, and for each state that is held."""
    method = "schur" if method == "auto" else method
    square = 8 * counts.units**2
    per_state = (
        _BYTES_PER_BUS[method] * counts.buses
        + _BYTES_PER_BRANCH[method] * counts.branches
        + _BYTES_PER_UNIT * counts.units
        + 3 * square * (method == "proxal")
    )
    dense = {"schur": (counts.periods + 6) * (counts.states > 1), "proxal": 3 * counts.periods}
    summaries = _BYTES_PER_SUMMARY * counts.states
    return _PROCESS_BYTES + summaries + square * dense.get(method, 0), per_state


def machine_memory() -> int:
    """The least of the machine's memory, the container's and the process's address space."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)
