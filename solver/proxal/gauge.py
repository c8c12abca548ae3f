"""Measure an iterate: its cost, and how far it is from the links and from an optimum."""

from dataclasses import dataclass, replace

import numpy as np

from .. import links
from ..audit import generation_cost
from ..merit_order import total_demand
from ..problem import Floats
from ..storage import without_idle_cycling
from ..transfer import blank_point
from ..variables import Variables
from .batch import Reading
from .consensus import Agreement, Consensus, Offers
from .parameters import Parameters
from .projection import Schedule, row_matrix

# The cost hidden in the residuals, as a share of the whole, must be this far below the tolerance.
_HIDDEN_SHARE = 0.1


@dataclass(frozen=True)
class Measures:
    """Residuals are maxima in per unit, and costs are in currency."""

    p: Floats  # (T, G), of the base cases
    omega: Floats
    charge: Floats
    energy: Floats
    generation_cost: float
    lagrangian: float
    hidden_cost: float  # what closing the links' residuals would add, to first order
    network: float
    ramp_penalised: float
    ramp_true: float
    contingency_penalised: float
    contingency_true: float
    dual: float
    error: float  # the worst of what must come within the tolerance
    excess: Floats  # of each of the gauge's rows


class Gauge:
    def __init__(self, variables: Variables, consensus: Consensus) -> None:
        problem, parts = variables.problem, consensus.parts
        self._variables, self._parts = variables, parts
        schedule_rows = consensus.projection.rows
        self.rows = links.join(
            schedule_rows, links.contingency_rows(variables, *np.nonzero(parts.included))
        )
        self._matrix, self._split = row_matrix(self.rows, variables.count), len(schedule_rows)
        self._store_ids = consensus.projection.ids[:, len(parts.units) :]
        self._states = [parts.states_of(blocks) for blocks in parts.batches]
        self._turnover = variables.price * float(abs(total_demand(problem)).sum())

    def measure(
        self, readings: list[Reading], offers: Offers, agreement: Agreement, parameters: Parameters
    ) -> Measures:
        problem, parts, price = self._variables.problem, self._parts, self._variables.price
        values, units = np.zeros(self._variables.count), problem.unit_count
        table = values[: problem.state_count * self._variables.state_width]
        table = table.reshape(*parts.included.shape, -1)
        for states, reading in zip(self._states, readings, strict=True):
            table[states] = reading.table
        p, q = table[:, 0, :units].copy(), table[:, 0, units : 2 * units]
        charge, energy = self._storage(p, agreement.schedule)
        values[self._store_ids] = np.hstack([charge, energy])
        level = self._matrix @ values
        excess = np.maximum(np.maximum(self.rows.lower - level, level - self.rows.upper), 0)
        ramp_true, contingency_true = (_largest(part) for part in np.split(excess, [self._split]))

        apart, cost = agreement.disagreement, generation_cost(problem, p, q)
        imbalance = parts.by_period(parameters.rho[:, None] * apart)
        link_prices = np.maximum(parts.largest_by_period(abs(offers.force)), 1)
        dual = _largest(imbalance / link_prices[:, None])
        z_cost = (agreement.schedule.ramp_price**2).sum() / (4 * parameters.theta_t)
        z_cost += parameters.theta_c * (agreement.z**2).sum()
        owed = z_cost - (offers.force * apart).sum()
        added = sum(reading.penalties for reading in readings) + owed
        added += 0.5 * (parameters.rho[:, None] * apart**2).sum()
        hidden_cost = price * float(owed + z_cost)
        hidden_share = abs(hidden_cost) / max(abs(cost), 1e-3 * self._turnover, 1e-12)
        # Links inside a block are that block's business, and a given theta_c lets them give.
        true = max(ramp_true, contingency_true if parts.splits_contingencies else 0.0)
        return Measures(
            p=p,
            omega=table[:, :, 2 * units :].copy(),
            charge=charge,
            energy=energy,
            generation_cost=cost,
            lagrangian=cost + price * float(added),
            hidden_cost=hidden_cost,
            network=max(reading.network for reading in readings),
            ramp_penalised=_largest(apart[parts.is_base]),
            ramp_true=ramp_true,
            contingency_penalised=_largest(apart[~parts.is_base]),
            contingency_true=contingency_true,
            dual=dual,
            error=max(true, _largest(apart), dual, hidden_share / _HIDDEN_SHARE),
            excess=excess,
        )

    def _storage(self, p: Floats, schedule: Schedule) -> tuple[Floats, Floats]:
        """The schedule's energy, and the charge that goes with the blocks' own dispatch."""
        problem = self._variables.problem
        stores, planned = problem.storage.unit, p.copy()
        if not len(stores):
            return schedule.charge, schedule.energy
        planned[:, self._parts.units] = schedule.p
        arrays = {"p": planned[:, None], "charge": schedule.charge, "energy": schedule.energy}
        tidy = without_idle_cycling(problem, replace(blank_point(problem), **arrays))
        cycled = np.maximum(tidy.charge - np.maximum(-planned[:, stores], 0), 0)
        return np.maximum(-p[:, stores], 0) + cycled, tidy.energy


def _largest(values: Floats) -> float:
    return float(abs(values).max(initial=0))
