"""Measure an iterate: its cost, and how far it is from the links and from an optimum."""

import numpy as np

from ...audit import generation_cost
from ...data.problem import Floats
from ...model.constraints.after_outage import active_power_links
from ...model.merit_order import cheapness, total_demand
from ...model.rows import RowKind, Rows
from ...model.storage_cycling import without_idle_cycling
from ...model.variables import Variables
from .batch import BatchReading
from .consensus import Agreement, Consensus, Offers
from .measures import Measures
from .parameters import Parameters
from .projection import ProjectedSchedule, row_matrix

# The cost hidden in the residuals, as a share of the whole, must be this far below the tolerance.
_HIDDEN_SHARE = 0.1


class Gauge:
    def __init__(self, variables: Variables, consensus: Consensus) -> None:
        problem, parts = variables.problem, consensus.parts
        self._variables, self._parts = variables, parts
        schedule_rows = consensus.projection.rows
        self.rows = Rows.join(
            schedule_rows, active_power_links(variables, *np.nonzero(parts.included))
        )
        self._matrix, self._split = row_matrix(self.rows, variables.count), len(schedule_rows)
        self._store_ids = consensus.projection.ids[:, len(parts.units) :]
        self._states = [parts.states_of(blocks) for blocks in parts.batches]
        self._least_price = cheapness(problem)
        # Where the cost is near zero, shares of it are taken of this instead.
        turnover = max(float(abs(total_demand(problem)).sum()), 1e-6)
        self._least_cost = 0.1 * self._least_price * variables.price * turnover

    def measure(
        self,
        readings: list[BatchReading],
        offers: Offers,
        agreement: Agreement,
        parameters: Parameters,
    ) -> Measures:
        problem, parts, price = self._variables.problem, self._parts, self._variables.price
        values, (p, q, omega) = self._gather(readings)
        charge, energy = self._storage(p, agreement.schedule)
        values[self._store_ids] = np.hstack([charge, energy])
        level = self._saturated(self._matrix @ values, values)
        excess = np.maximum(np.maximum(self.rows.lower - level, level - self.rows.upper), 0)
        ramp_true, contingency_true = (_largest(part) for part in np.split(excess, [self._split]))
        # Links inside a block are that block's business, and a given theta_c lets them give.
        true = max(ramp_true, contingency_true if parts.splits_contingencies else 0.0)

        apart, cost = agreement.disagreement, generation_cost(problem, p, q)
        pulls = parameters.rho[:, None] * apart
        link_prices = np.maximum(parts.largest_by_period(abs(offers.force)), self._least_price)
        dual = _largest(parts.by_period(pulls) / link_prices[:, None])

        ramp_z = agreement.schedule.ramp_price / (2 * parameters.theta_t)
        ramp_cost = price * parameters.theta_t * float((ramp_z**2).sum())
        link_cost = price * parameters.theta_c * float((agreement.z**2).sum())
        priced = -price * float((offers.force * apart).sum())
        added = sum(reading.penalties for reading in readings) + 0.5 * float((pulls * apart).sum())
        hidden_cost = priced + 2 * (ramp_cost + link_cost)
        allowed = _HIDDEN_SHARE * max(abs(cost), self._least_cost)
        return Measures(
            p=p.copy(),
            omega=omega.copy(),
            charge=charge,
            energy=energy,
            generation_cost=cost,
            lagrangian=cost + ramp_cost + link_cost + priced + price * added,
            hidden_cost=hidden_cost,
            network=max(reading.network for reading in readings),
            ramp_penalised=_largest(apart[parts.is_base]),
            ramp_true=ramp_true,
            contingency_penalised=_largest(apart[~parts.is_base]),
            contingency_true=contingency_true,
            dual=dual,
            ramp_give=max(_largest(ramp_z), 2 * ramp_cost / allowed),
            contingency_give=max(_largest(agreement.z), 2 * link_cost / allowed),
            error=max(true, _largest(apart), dual, abs(hidden_cost) / allowed),
            excess=excess,
        )

    def _saturated(self, level: Floats, values: Floats) -> Floats:
        """The rows' values, where a droop response stops at the unit's limits."""
        rows, problem = self.rows, self._variables.problem
        if not (
            problem.formulation.droop_saturation and problem.formulation.link_mode == "frequency"
        ):
            return level
        at, own = (rows.period, rows.unit), values[rows.variable[:, 0]]
        aim = np.clip(own - level, problem.units.p_min[at], problem.units.p_max[at])
        return np.where(rows.kind == RowKind.LINK, own - aim, level)

    def _gather(self, readings: list[BatchReading]) -> tuple[Floats, tuple[Floats, Floats, Floats]]:
        """Every variable's value, with views of the base cases' p and q and of every omega."""
        variables, units = self._variables, self._variables.problem.unit_count
        values = np.zeros(variables.count)
        table = values[: variables.problem.state_count * variables.state_width]
        table = table.reshape(*self._parts.included.shape, -1)
        for states, reading in zip(self._states, readings, strict=True):
            table[states] = reading.table
        p, q, omega = np.split(table, [units, 2 * units], axis=2)
        return values, (p[:, 0], q[:, 0], omega)

    def _storage(self, p: Floats, schedule: ProjectedSchedule) -> tuple[Floats, Floats]:
        """The schedule's energy, and the charge that goes with the blocks' own dispatch."""
        problem = self._variables.problem
        stores, planned = problem.storage.unit, p.copy()
        if not len(stores):
            return schedule.charge, schedule.energy
        planned[:, self._parts.units] = schedule.p
        planned = planned[:, stores]
        charge, energy = without_idle_cycling(problem, planned, schedule.charge, schedule.energy)
        cycled = np.maximum(charge - np.maximum(-planned, 0), 0)
        return np.maximum(-p[:, stores], 0) + cycled, energy


def _largest(values: Floats) -> float:
    return float(abs(values).max(initial=0))
