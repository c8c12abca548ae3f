"""Turn an engine's iterations into progress reports, checkpoints and cancellation."""

import numpy as np

from ..audit import generation_cost
from ..data.problem import Floats
from ..data.progress import Progress
from ..engines.conversion import point_from, share_of
from ..engines.interface import Iterate, Snapshot
from ..kernels.products import add_product
from ..model.program import Program
from ..model.rows import RowKind
from .context import SolveContext

CHECKPOINT_METHOD = "interior point"


class IterationReporter:
    """An observer for a program that links the periods. All of its ranks call it."""

    def __init__(
        self, context: SolveContext, program: Program, stage: str, tolerance: float
    ) -> None:
        self._context, self._program, self._stage, self._tolerance = (
            context,
            program,
            stage,
            tolerance,
        )
        self.saves_checkpoints = True
        problem, state_set, layout = context.problem, program.state_set, program.layout
        periods, powers = problem.period_count, 2 * problem.unit_count
        # The base cases' powers and every omega, gathered into one vector.
        self._split = periods * powers
        flat_state = state_set.period * problem.states_per_period + state_set.state
        power_place = state_set.period[:, None] * powers + np.arange(powers)
        omega_place = self._split + flat_state[:, None] * problem.island_count
        place = np.hstack([power_place, omega_place + np.arange(problem.island_count)])
        shown = (state_set.state == 0)[:, None] | (np.arange(place.shape[1]) >= powers)
        self._constant = np.zeros(self._split + problem.state_count * problem.island_count)
        self._constant[place[shown]] = np.where(layout.position < 0, layout.constant, 0.0)[shown]
        moving = shown & (layout.position >= 0)
        self._place, self._position = place[moving], layout.position[moving]
        self._values = np.zeros(program.row_count)

    def __call__(self, snapshot: Snapshot) -> bool:
        context, ranks = self._context, self._program.ranks
        gathered = self._constant.copy()
        gathered[self._place] = snapshot.w[self._position]
        ranks.sum_in_place(gathered)
        saving = self.saves_checkpoints and context.monitor.wants_checkpoint()
        local = [
            *self._link_residuals(snapshot.w),
            snapshot.primal,
            context.is_interrupted(),
            saving,
        ]
        *residuals, cancelled, save = ranks.reduce([], local)[1]
        stepped = snapshot.iteration > 0  # the starting point is no iteration
        context.iteration += stepped
        if stepped and ranks.rank == 0 and context.monitor.wants_report(context.iteration):
            context.monitor.report(self._progress(snapshot, gathered, residuals))
        if save:
            self._save(snapshot)
        return cancelled > 0

    def _link_residuals(self, w: Floats) -> list[float]:
        """Penalised and true, of the ramps and then of the contingency links."""
        program, values = self._program, self._values
        linear = slice(program.links.start, program.row_count)
        values[linear] = program.row_constant[linear]
        add_product(*program.own_terms, w, values)
        add_product(*program.hub_terms, w, values)
        sides = program.limit_sides
        values[sides.rows] -= sides.allowed_excess(w)
        ramp, link = self._outside(values)
        values[sides.rows] += sides.allowed_excess(w)
        program.subtract_slacks(w, values, first_layer=1)
        ramp_left, link_left = self._outside(values) if program.layers[1:] else (ramp, link)
        return [ramp_left, ramp, link_left, link]

    def _outside(self, values: Floats) -> tuple[float, float]:
        program = self._program
        hub_rows, link_rows = program.layout.hub_rows, program.layout.link_rows
        hub, linked = values[program.hub_rows], values[program.links]
        ramp = np.maximum(hub_rows.lower - hub, hub - hub_rows.upper)
        link = np.maximum(link_rows.lower - linked, linked - link_rows.upper)
        return ramp.max(initial=0, where=hub_rows.kind == RowKind.RAMP), link.max(initial=0)

    def _progress(self, snapshot: Snapshot, gathered: Floats, residuals: list[float]) -> Progress:
        context, problem = self._context, self._context.problem
        powers = gathered[: self._split].reshape(problem.period_count, 2, problem.unit_count)
        ramp_penalised, ramp_true, contingency_penalised, contingency_true, network = residuals
        return Progress(
            iteration=context.iteration,
            seconds=context.seconds,
            stage=self._stage,
            generation_cost=generation_cost(problem, powers[:, 0], powers[:, 1]),
            network=network,
            ramp_penalised=ramp_penalised,
            ramp_true=ramp_true,
            contingency_penalised=contingency_penalised,
            contingency_true=contingency_true,
            dual=snapshot.dual,
            tolerance=self._tolerance,
            p=powers[:, 0],
            omega=gathered[self._split :].reshape(
                problem.period_count, problem.states_per_period, -1
            ),
            parameters={"barrier": snapshot.barrier},
        )

    def _save(self, snapshot: Snapshot) -> None:
        shares = self._program.ranks.gather(share_of(self._program, Iterate(snapshot.w)))
        if shares is not None:
            point = point_from(self._context.problem, shares)
            self._context.save_checkpoint(CHECKPOINT_METHOD, point.to_arrays())
