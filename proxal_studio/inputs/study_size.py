"""A study's size, checked from counts before anything large is allocated."""

from typing import NamedTuple

from ..errors import InputError
from ..network import Network
from ..solver.data.size import Counts, estimate, machine_memory
from .limits import MAX_CONTINGENCIES, MAX_PERIODS, MAX_STATES, format_bytes
from .problem import Settings, build_formulation, build_options


class StudySize(NamedTuple):
    """How large a study is.

    Attributes:
        periods: In the study's window.
        contingencies: Those that are studied.
        states: Periods times one more than the contingencies.
        variables: About how many the whole problem has.
        constraints: Likewise.
        memory_bytes: An estimate for a solve, over all ranks.
    """

    periods: int
    contingencies: int
    states: int
    variables: int
    constraints: int
    memory_bytes: int


def study_size(network: Network, periods: int, contingencies: int, settings: Settings) -> StudySize:
    counts = len(network.nodes), len(network.branches), len(network.units)
    size = estimate(
        Counts(periods, contingencies + 1, *counts),
        build_options(settings),
        build_formulation(settings, 1.0),
    )
    states = periods * (contingencies + 1)
    return StudySize(
        periods, contingencies, states, size.variables, size.constraints, size.memory_bytes
    )


def check_counts(network: Network, periods: int, contingencies: int, settings: Settings) -> None:
    """Refuse a study whose own tables are past a limit or would not fit in memory."""
    size = study_size(network, periods, contingencies, settings)
    tables = 8 * 4 * periods * (len(network.injections) + 2 * len(network.units))
    for count, limit, noun, setting in (
        (periods, MAX_PERIODS, "periods", "num_periods"),
        (contingencies, MAX_CONTINGENCIES, "contingencies", "contingencies"),
        (size.states, MAX_STATES, "states", "num_periods"),
    ):
        if count > limit:
            raise InputError(_too_large(size, f"The limit is {limit:,} {noun}."), setting=setting)
    if tables > machine_memory() / 2:
        limit_text = f"This machine has {format_bytes(machine_memory())}."
        raise InputError(_too_large(size, limit_text), setting="num_periods")


def memory_shortfall(size: StudySize, max_memory_gb: float | None) -> str | None:
    """Why the study cannot be solved in the memory allowed; None if it can."""
    allowed = machine_memory() if max_memory_gb is None else max_memory_gb * 1e9
    if size.memory_bytes <= allowed:
        return None
    source = "This machine has" if max_memory_gb is None else "max_memory_gb allows"
    cluster = " On a cluster, set max_memory_gb." if max_memory_gb is None else ""
    return _too_large(size, f"{source} {format_bytes(allowed)}.") + cluster


def _too_large(size: StudySize, limit: str) -> str:
    return (
        f"{size.periods:,} periods and {size.contingencies:,} contingencies make {size.states:,} "
        f"states, which need about {format_bytes(size.memory_bytes)} of memory. {limit} "
        "Choose a window with num_periods, or fewer contingencies."
    )
