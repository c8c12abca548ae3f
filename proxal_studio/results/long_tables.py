"""The tables that grow with periods times contingencies times elements, whole or in pieces."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..errors import InputError
from ..inputs.limits import format_bytes
from ..solver.data.size import machine_memory
from .limits import some_of, violations
from .solved import Solved
from .states import ROWS_AT_ONCE, States

LONG_TABLES = ("buses", "generators", "branches", "frequency", "violations")
_USABLE_MEMORY = 0.75


def row_count(solved: Solved, name: str) -> int:
    problem = solved.problem
    periods, states = problem.period_count, problem.states_per_period
    return {
        "buses": problem.state_count * len(solved.network.buses),
        "generators": problem.state_count * problem.unit_count,
        "branches": problem.state_count * problem.branch_count,
        "frequency": int(problem.topologies.island_counts(*np.ogrid[:periods, :states]).sum()),
        "violations": len(solved.solution.audit.violations.kind),
    }[name]


def pieces(solved: Solved, name: str) -> Iterator[pd.DataFrame]:
    """At least one, so that an empty table has its columns."""
    if name == "frequency":  # which is kept for every state
        yield States(solved).frequency()
    elif name == "violations":
        found = solved.solution.audit.violations
        for first in range(0, len(found.kind) or 1, ROWS_AT_ONCE):
            yield violations(solved, some_of(found, slice(first, first + ROWS_AT_ONCE)))
    else:
        yield from (getattr(part, name)() for part in States.in_parts(solved))


def whole(solved: Solved, name: str) -> pd.DataFrame:
    parts, rows = pieces(solved, name), row_count(solved, name)
    first = next(parts)
    # The pieces and the table that joins them are in memory together.
    needed = 2 * rows * first.memory_usage(index=False).sum() / max(len(first), 1)
    if len(first) < rows and needed > _USABLE_MEMORY * machine_memory():
        other = "`unsecured_limits`" if name == "violations" else "`state(period, contingency)`"
        raise InputError(
            f"The table `{name}` has {rows:,} rows, which need about {format_bytes(needed)} of "
            f"memory: too much for this machine's {format_bytes(machine_memory())}. Read {other}, "
            f'or write it to disk in pieces with `to_parquet(folder, ["{name}"])` or `to_csv`.'
        )
    return pd.concat([first, *parts], ignore_index=True)
