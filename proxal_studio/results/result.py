"""The answer to a study."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pandas as pd

from ..front_end import front_end
from ..labels import BASE
from ..solver.data.solution import Solution
from . import (
    actions,
    controls,
    costs,
    coverage,
    display,
    export,
    extremes,
    faults,
    limits,
    prices,
    schedule,
)
from .answer import Answer, answer
from .contingency_costs import contingency_costs
from .durations import duration_curves, hours_at_limit, monthly_totals
from .element import Element, solved_element
from .explanation import Explanation, explain
from .long_tables import whole
from .planned_outages import out_of_service
from .redispatch import by_cause, curtailment, redispatch
from .security import Security
from .solved import Replaceable, Solved
from .states import State, States
from .windows import window_table

if TYPE_CHECKING:
    from pandapower import pandapowerNet

StudyType = TypeVar("StudyType", bound=Replaceable)
_REPLAY_TABLES = {
    "replay_faults": "faults",
    "not_converged": "not_converged",
    "moved_set_points": "moved_set_points",
}  # by their names in files


class Result(Generic[StudyType]):
    """A study's audited answer. Each table is built when it is first read.

    Tables are long. `period` counts from 1, and `contingency` is `base` or the name as given. A
    `time` column follows them when the study has timestamps. Elements go by the labels that index
    the network's tables, and `name` is the user's own name for them. Powers are in each element's
    own sign convention. Tables of prices are empty unless the study was solved. A table with
    too many rows for memory raises an InputError that says how else to get it.

    Attributes:
        study: The study that was solved. Where rolling windows were stopped, it ends with them.
        status: `optimal`, `relaxed`, `infeasible`, `time_limit`, `iteration_limit`, `cancelled`
            or `failed`.
        message: A sentence on the status.
        method: The method that gave the answer, which is never `auto`.
        generation_cost: Of the base cases, over all periods, without penalties.
        penalty_cost: Every other term of the objective.
        iterations: Of the method, without those of screening's tests and the diagnosis.
        solve_seconds: From the ranks holding the problem to the audited answer.
        progress: One row an iteration, as `Run.progress` gives it.
    """

    def __init__(
        self, study: StudyType, solution: Solution, progress: pd.DataFrame | None = None
    ) -> None:
        if (periods := len(solution.point.energy)) < study.parts.window.count:
            study = study.replace(num_periods=periods)
        self.study = study
        self.progress = pd.DataFrame() if progress is None else progress
        self.status = solution.status
        self.method = solution.method
        self.message = solution.message
        self.iterations = solution.iterations
        self.solve_seconds = solution.solve_seconds
        self.generation_cost = solution.audit.generation_cost
        self.penalty_cost = float(sum(solution.audit.penalties.values()))
        self._solved = Solved(study, solution)

    def __repr__(self) -> str:
        return f"<Result {self.status} by {self.method}: cost {self.generation_cost:,.2f}>"

    def _repr_html_(self) -> str:
        explanation = "".join(part._repr_html_() for part in self._advice)
        told = self.answer._repr_html_(), explanation
        return display.result_html(self._solved, self.summary(), *told, self._table)

    @property
    def _advice(self) -> list[Explanation | Security]:
        return [part for part in (self.explanation, self.security) if part]

    def _table(self, name: str) -> pd.DataFrame:
        if name in _REPLAY_TABLES:
            return getattr(self.security or Security(self._solved), _REPLAY_TABLES[name])
        return getattr(self, name)

    def summary(self) -> dict[str, Any]:
        """The headline figures, ready for `json.dumps`. A figure that is not finite is None."""
        solved, explanation, left_out = self._solved, self.explanation, self.left_out
        network, links = limits.worst_violations(solved)
        figures = {
            "generation_cost": self.generation_cost,
            "penalty_cost": self.penalty_cost,
            "rounding_cost": solved.solution.statistics.get("rounding_cost", math.nan),
            "hidden_cost": solved.solution.statistics.get("hidden_cost", math.nan),
            "dual_residual": solved.solution.statistics.get("dual_residual", math.nan),
            "network_violation_pu": network,
            "link_violation_mw": links,
            "solve_seconds": self.solve_seconds,
        }
        return {
            "status": self.status,
            "secure": self.secure,
            "method": self.method,
            **{name: _finite(value) for name, value in figures.items()},
            "iterations": int(self.iterations),
            "periods": solved.problem.period_count,
            "contingencies": solved.problem.states_per_period - 1,
            "left_out": len(left_out),
            "left_out_load_mw": left_out.set_index("contingency")["load_cut_off_mw"].to_dict(),
            "limits_not_set": self.audit["kind"][self.audit["coverage"] == "none set"].tolist(),
            "warnings": list(self._warnings),
            "message": self.message,
            "notes": list(self.notes),
            "explanation": " ".join(explanation.sentences) if explanation else None,
            "security": " ".join(self.security.sentences) if self.security else None,
            "next_steps": [step.label for part in self._advice for step in part.next_steps],
            "statistics": {k: _finite(v) for k, v in solved.solution.statistics.items()},
        }

    @cached_property
    def answer(self) -> Answer:
        """Whether it is secure, what it costs, what limits it and what was assumed, in words."""
        return answer(self._solved, self._table, self.security, self.explanation)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """Sentences on fallbacks, screening, parts cut off, wasted energy, and what is untested."""
        return (
            *self._solved.solution.notes,
            *controls.notes(self._solved),
            *schedule.notes(self._solved),
            *self._warnings,
        )

    @cached_property
    def _warnings(self) -> tuple[str, ...]:
        left_out = coverage.left_out_notes(self._solved, self.left_out)
        wasted = schedule.wasted_energy(self._solved)
        planned = (finding.message for finding in self._solved.parts.service_findings)
        return (*coverage.beyond_usual_limits(self._solved), *left_out, *planned, *wasted)

    @property
    def secure(self) -> bool | None:
        """Whether every replay converges and breaks no limit. None without contingencies."""
        return self.security.secure if self.security else None

    @cached_property
    def security(self) -> Security | None:
        """What the replay found, and how to mend it. None without contingencies."""
        return Security(self._solved) if self._solved.parts.contingencies else None

    @cached_property
    def explanation(self) -> Explanation | None:
        """Why the status is not `optimal`, and what to try next. None when it is."""
        return None if self.status == "optimal" else explain(self._solved)

    @cached_property
    def buses(self) -> pd.DataFrame:
        """period, contingency, bus, name, vm_pu, va_degree. A bus that is cut off holds NaN."""
        return whole(self._solved, "buses")

    @cached_property
    def generators(self) -> pd.DataFrame:
        """period, contingency, generator, name, p_mw, q_mvar, in_service.

        It holds all that the solver dispatches: controllable loads, storage and DC lines too.
        """
        return whole(self._solved, "generators")

    @cached_property
    def branches(self) -> pd.DataFrame:
        """period, contingency, branch, name, p_from_mw, q_from_mvar, p_to_mw, q_to_mvar, loss_mw,
        loading_percent (NaN without a rating), limit_percent (NaN without a limit), in_service,
        from_bus, to_bus (empty at a point inside an element).
        """
        return whole(self._solved, "branches")

    @cached_property
    def frequency(self) -> pd.DataFrame:
        """period, contingency, island (from 1), deviation_pu, deviation_hz, frequency_hz."""
        return whole(self._solved, "frequency")

    @cached_property
    def states(self) -> pd.DataFrame:
        """One row a state: period, contingency, generation_mw, fixed_generation_mw, load_mw,
        loss_mw, max_loading_percent, most_loaded, min_vm_pu, max_vm_pu, deviation_hz, unserved_mw,
        spill_mw. `load_mw` is what is drawn: with shunts and spill, and without unserved load.
        """
        return extremes.state_table(self._solved)

    @cached_property
    def worst_loading(self) -> pd.DataFrame:
        """One row a period and branch: period, contingency (the one that loads it most), branch,
        name, loading_percent, base_loading_percent, from_bus, to_bus.
        """
        return extremes.worst_loading(self._solved)

    @cached_property
    def worst_voltage(self) -> pd.DataFrame:
        """One row a period and bus: period, bus, name, base_vm_pu, min_vm_pu, min_contingency,
        max_vm_pu, max_contingency.
        """
        return extremes.worst_voltage(self._solved)

    @cached_property
    def dispatch(self) -> pd.DataFrame:
        """The base cases: period, generator, name, p_mw, q_mvar, cost, min_p_mw and max_p_mw (its
        limits), ramp_min_mw and ramp_max_mw (its reach from the period before), and
        contingency_min_mw and contingency_max_mw (its range over the states it is in service in).
        """
        return schedule.dispatch(self._solved)

    @cached_property
    def storage(self) -> pd.DataFrame:
        """period, storage, name, p_mw (positive when charging), charge_mw, discharge_mw,
        simultaneous_mw, and energy_mwh and soc_percent at the period's end.
        """
        return schedule.storage(self._solved)

    @cached_property
    def redispatch(self) -> pd.DataFrame:
        """Where a unit leaves its plan: period, generator, name, planned_p_mw, p_mw, direction
        (`up` is more into the grid), energy_mwh, cost, and the cause with its element and
        contingency.
        """
        return redispatch(self._solved)

    @cached_property
    def curtailment(self) -> pd.DataFrame:
        """Where a renewable unit gives less than it could: period, generator, name, available_mw,
        p_mw, energy_mwh (what goes unused), and the cause with its element and contingency.
        """
        return curtailment(self._solved)

    @cached_property
    def energy_by_cause(self) -> pd.DataFrame:
        """Redispatch and curtailment over all periods, most energy first: kind (`up`, `down` or
        `curtailed`), generator, name, cause, element, contingency, energy_mwh, cost, periods.
        """
        return by_cause(self.redispatch, self.curtailment)

    @cached_property
    def taps(self) -> pd.DataFrame:
        """Optimised tap changers and phase shifters: period, contingency, tap, name, position,
        change, min_position, max_position, ratio, shift_degree. `change` is from the period before.
        After a contingency there is a row only where one has moved, and `change` is that move.
        """
        return controls.taps(self._solved)

    @cached_property
    def shunts(self) -> pd.DataFrame:
        """Optimised shunts, with rows as in `taps`: period, contingency, shunt, name, position,
        change, min_position, max_position, b_mvar (at 1 per unit of voltage) and q_mvar, both
        positive for a capacitor. A continuous one has no position, and only its base cases.
        """
        return controls.shunts(self._solved)

    @cached_property
    def out_of_service(self) -> pd.DataFrame:
        """Each spell in which a branch or a unit is out or cut off in the base case: period (its
        first), element, name, last_period, hours.
        """
        return out_of_service(self._solved)

    @cached_property
    def dropped(self) -> pd.DataFrame:
        """What splitting outages cut off: period, contingency, buses, and the load_mw and
        generation_mw that those had in the base case.
        """
        return schedule.dropped(self._solved)

    @cached_property
    def prices(self) -> pd.DataFrame:
        """period, bus, name, p_price_per_mwh, q_price_per_mvarh: the cost of more demand there,
        in the base case and in every contingency at once.
        """
        return prices.nodal_prices(self._solved)

    @cached_property
    def binding_limits(self) -> pd.DataFrame:
        """period, contingency, kind, element, name, side, limit, unit, shadow_price, highest first
        within each kind. The price is the saving per hour for one `unit` more room.
        """
        return prices.binding_limits(self._solved)

    @cached_property
    def contingency_costs(self) -> pd.DataFrame:
        """contingency, estimated_cost, penalty_cost, binding_periods, dearest_period, most costly
        first. The estimate is of what leaving that one out would save, from the shadow prices.
        `dearest_period` is empty where it costs nothing.
        """
        return contingency_costs(self._solved)

    @cached_property
    def costs(self) -> pd.DataFrame:
        """Over all periods: kind (`generation` or `penalty`), item, name, energy_mwh, cost.

        The rows add up to `generation_cost + penalty_cost`.
        """
        return costs.itemised(self._solved)

    @cached_property
    def violations(self) -> pd.DataFrame:
        """Each limit broken by more than the tolerance, worst first: period, contingency, kind,
        element, name, amount (negative below a lower limit), limit, unit.
        """
        return whole(self._solved, "violations")

    @cached_property
    def audit(self) -> pd.DataFrame:
        """One row a kind of limit: kind, check, worst, tolerance, unit, violations, passed, and
        coverage: `checked`, or `none set` or `not used` where there was nothing to fail.
        """
        return coverage.audit_table(self._solved)

    @cached_property
    def left_out(self) -> pd.DataFrame:
        """Outages that split the network and were not studied, in some periods or all, most load
        first: contingency, elements, buses_cut_off, load_cut_off_mw (at the peak),
        generation_cut_off_mw.
        """
        return coverage.left_out(self._solved)

    @cached_property
    def remedial_actions(self) -> pd.DataFrame:
        """Corrective redispatch: period, contingency, generator, name, base_p_mw, p_mw, change_mw,
        and needed, which is False where the state breaks no limit without any redispatch.
        """
        return actions.remedial_actions(self._solved)

    @cached_property
    def unsecured_limits(self) -> pd.DataFrame:
        """Priced violations by limit, most costly first: kind, element, name, the worst amount,
        limit, unit, worst_period, worst_contingency, states (a count), base_cost, cost.
        """
        return faults.unsecured_limits(self._solved)

    @cached_property
    def unsecured_contingencies(self) -> pd.DataFrame:
        """Priced violations by contingency, most costly first: contingency, its most costly one's
        kind, element, name, amount, limit, unit and worst_period, then violated_periods,
        unserved_mwh, spill_mwh, cost.
        """
        return faults.unsecured_contingencies(self._solved)

    @cached_property
    def windows(self) -> pd.DataFrame:
        """One row a rolling window: window, first_period, last_period, start (with timestamps),
        status, lookahead_periods, generation_cost, penalty_cost, iterations, seconds.
        """
        return window_table(self._solved.solution.windows, self._solved.times)

    @cached_property
    def duration_curves(self) -> pd.DataFrame:
        """quantity, element, name, hours, and the value that is reached or exceeded for so long.

        A curve has up to 201 points. Each branch has one of loading_percent and each unit one of
        p_mw; the other quantities are those of the element `system`.
        """
        return duration_curves(self._solved, self.states)

    @cached_property
    def hours_at_limit(self) -> pd.DataFrame:
        """One row a rated branch, longest first: branch, name, limit_percent, hours_at_limit (in
        any state), base_hours_at_limit, hours_over_limit, and of each period's worst state
        mean_loading_percent, max_loading_percent and peak_period.
        """
        return hours_at_limit(self._solved)

    @cached_property
    def monthly_totals(self) -> pd.DataFrame:
        """month, hours, generation_cost, load_mwh, fixed_generation_mwh, generation_mwh, loss_mwh,
        unserved_mwh, spill_mwh, charged_mwh, discharged_mwh, hours_at_limit (of any branch),
        unsolved_hours, peak_load_mw, max_loading_percent, min_vm_pu, max_vm_pu.
        """
        return monthly_totals(self._solved, self.states)

    def state(self, period: int = 1, contingency: str = BASE) -> State:
        """One state's rows of the long tables, without building the rest."""
        return States.one(self._solved, period, contingency).tables()

    def element(self, name: str) -> Element:
        """One bus, branch or unit, by its label or name, with its curve and its worst state."""
        return solved_element(self._solved, name, self.binding_limits)

    def to_pandapower(self, period: int = 1, contingency: str = BASE) -> pandapowerNet:
        """A new pandapower net in that state, on which `runpp` reproduces it."""
        return States.one(self._solved, period, contingency).to_pandapower()

    def to_csv(self, folder: str | Path, tables: Iterable[str] | None = None) -> Path:
        """Write each table, or those named, as a CSV file in `folder`, in full precision."""
        return export.write_csv(self._solved, self._table, Path(folder), tables)

    def to_parquet(self, folder: str | Path, tables: Iterable[str] | None = None) -> Path:
        """Write each table, or those named, as a Parquet file in `folder`."""
        return export.write_parquet(self._solved, self._table, Path(folder), tables)

    def to_excel(self, path: str | Path) -> Path:
        """Write one workbook. Long tables continue on further sheets; huge ones are left out."""
        at_fault = self.explanation.faults if self.explanation else None
        return export.write_excel(self._solved, self._table, self.summary(), at_fault, Path(path))

    def to_go_solution(self, folder: str | Path) -> Path:
        """Write a GO Competition scenario's solution1.txt and solution2.txt in `folder`."""
        from .go_solution import write_go_solution  # which loads the compiled kernels

        return write_go_solution(self._solved, Path(folder))

    def report(self, path: str | Path) -> Path:
        """Write the self-contained HTML report."""
        front_end().write_report(self, Path(path))
        return Path(path)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
