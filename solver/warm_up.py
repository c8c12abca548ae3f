"""Load the compiled kernels ahead of a solve, by running a tiny problem through all of them."""

import functools
from typing import Any

import numpy as np
from numba.core import event

from .data.problem import Branches, Buses, Costs, Demand, Problem, Response, Topologies, Units
from .data.progress import Monitor
from .data.sparse import ByContingency
from .engines.conversion import iterate_at
from .engines.interface import Controls
from .engines.schur.interior_point import SchurEngine
from .engines.schur.own_lengths import OwnLengths
from .engines.schur.position import Position
from .engines.schur.vectors import Step
from .methods.proxal.projection import Projection
from .model.cold_start import cold_point
from .model.program import Program
from .model.state_set import rank_state_set
from .ranks import Ranks
from .stages.assessment import Replayer, assess
from .stages.screening.gradients import gradients

_LARGEST_REUSED_BYTES = 30_000_000


class _CompileNotice(event.Listener):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor: Monitor | None = monitor

    def on_start(self, compile_event: Any) -> None:
        if self._monitor:
            self._monitor.announce("Compiling the solver for this machine. This happens only once.")
        self._monitor = None

    def on_end(self, compile_event: Any) -> None:
        pass


def load_kernels(monitor: Monitor | None = None) -> None:
    """Read the kernels from Numba's cache, or compile them and say so."""
    with event.install_listener("numba:compile", _CompileNotice(monitor or Monitor())):
        _exercise_kernels()


@functools.cache
def _exercise_kernels() -> None:
    # Once glibc has freed a block this large, it reuses smaller ones instead of mapping new pages.
    np.empty(_LARGEST_REUSED_BYTES, np.uint8)
    problem = _two_buses()
    program = Program(problem, rank_state_set(problem, Ranks()))
    SchurEngine(program).solve(
        iterate_at(program, cold_point(problem)), Controls(iteration_limit=1)
    )
    here, steps = Position(program), [Step.zeros(program.size, program.row_count)] * 2
    lengths = OwnLengths(program, here.box)
    lengths.lengths(here.w, here.w, steps[0].aims, 1.0, 1.0)
    lengths.shorten(np.ones((2, 2)), here.w, 1.0, *steps)
    point, replayer, first = cold_point(problem), Replayer(problem), np.zeros(1, np.int64)
    assess(problem, point, (1.0, 1.0), replayer)
    gradients(problem, replayer, point, first, first + 1, first)
    ones = np.ones((2, 2))
    Projection(program.variables, np.arange(2)).nearest(ones, ones, 1.0, 1e-3)


def _two_buses() -> Problem:
    """Two periods and one contingency under frequency control, which leaves no kernel out."""
    one, two, y = np.ones(1), np.ones(2), np.array([1 - 10j])
    square, on, bus = np.ones((2, 2)), np.ones((2, 2), bool), np.arange(2)
    demand, island = np.full((2, 2), 0.2 + 0j), np.zeros((2, 2), np.int64)
    rating, topology = square[:1], (square[:, :1], on, on, on & (bus == 0), island)
    return Problem(
        base_mva=1.0,
        period_hours=1.0,
        buses=Buses(0.9 * two, 1.1 * two, two, 0 * two),
        branches=Branches(bus[:1], bus[1:], y, -y, -y, y, rating, rating, -one, one, on[0, :1]),
        demand=Demand(demand, 0 * demand, 0 * demand),
        units=Units(
            bus, 0 * square, square, -square, square, 0 * two, 0 * two, two, two, -25 * two,
            np.full(2, Response.LINKED), np.nan * two,
        ),
        costs=Costs(square, square, two),
        topologies=Topologies(*map(ByContingency.of, topology)),  # type: ignore[arg-type]
    )  # fmt: skip
