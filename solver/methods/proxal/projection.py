"""The nearest schedule that keeps the ramps and the stored energy.

No such row has two units in it, so the projection is one small banded program for each unit.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse

from ...data.problem import Floats, Ints
from ...model import opf
from ...model.rows import RowKind, Rows
from ...model.variables import Variables
from .banded import pair_products, solve_programs, split_by_owner

_HARD_GIVE = 1e-8


@dataclass(frozen=True)
class ProjectedSchedule:
    """Prices are shares of the system price."""

    p: Floats  # (T, U)
    charge: Floats  # (T, stores)
    energy: Floats
    ramp_price: Floats  # (T, G)
    row_stiffness: Floats  # how fast each row's price rises as the schedule presses on it


class Projection:
    """Its variables form a table: a row for each period, of dispatch, charge and energy."""

    def __init__(self, variables: Variables, units: Ints) -> None:
        problem = variables.problem
        self.rows = rows = Rows.join(*(rows(variables) for rows in opf.BETWEEN_PERIODS))
        period, stores = np.arange(problem.period_count)[:, None], problem.storage.unit
        store = np.arange(len(stores))
        columns = (variables.charge(period, store), variables.energy(period, store))
        self.ids = np.hstack([variables.p(period, 0, units), *columns])
        self._edges = [len(units), len(units) + len(stores)]
        self._lower, self._upper = variables.bounds(self.ids)
        self.free = self._upper > self._lower
        used = self.free & np.isin(self.ids, rows.variable[rows.coefficient != 0])
        owner = np.broadcast_to(np.r_[units, stores, stores], used.shape)
        self._entry = np.flatnonzero(used)[np.argsort(owner[used], kind="stable")]

        matrix, lower, upper = self._two_sided_rows(variables)
        owner = owner.ravel()[self._entry]
        row, self._side, limit = _one_sided(matrix, lower, upper, owner)
        sides = sparse.csr_array(sparse.diags_array(self._side) @ matrix[row])
        one, other, products = pair_products(sides)
        self._programs = split_by_owner(sides, limit, owner, (one, other, products))
        self._pairs = self._entry[one], self._entry[other], products
        self._is_ramp = np.isin(row, np.flatnonzero(rows.kind == RowKind.RAMP))
        ramp, self._price_shape = row[self._is_ramp], (len(period), problem.unit_count)
        self._ramp_entry = rows.period[ramp] * problem.unit_count + rows.unit[ramp]

    def _two_sided_rows(self, variables: Variables) -> tuple[sparse.csr_array, Floats, Floats]:
        """The links' rows over the movable variables, then the bounds of charge and energy."""
        rows, entry = self.rows, self._entry
        lower, upper = variables.bounds(rows.variable)
        constant = (rows.coefficient * np.where(upper > lower, 0.0, lower)).sum(axis=1)
        bounded = np.flatnonzero(entry % self.ids.shape[1] >= self._edges[0])
        terms = row_matrix(rows, variables.count)[:, self.ids.ravel()[entry]]
        ones = (np.ones(len(bounded)), (np.arange(len(bounded)), bounded))
        bounds = sparse.csr_array(ones, shape=(len(bounded), len(entry)))
        return (
            sparse.csr_array(sparse.vstack([terms, bounds])),
            np.r_[rows.lower - constant, self._lower.ravel()[entry[bounded]]],
            np.r_[rows.upper - constant, self._upper.ravel()[entry[bounded]]],
        )

    def nearest(
        self, centre: Floats, weight: Floats, theta: float, barrier: float
    ) -> ProjectedSchedule:
        """Minimise sum(weight / 2 * (p - centre)**2) + theta * sum(z**2), z breaking the ramps."""
        units, entry = slice(self._edges[0]), self._entry
        table, weights = self._lower.copy(), np.zeros(self._lower.shape)
        np.copyto(table[:, units], centre, where=self.free[:, units])
        weights[:, units] = weight
        give = np.where(self._is_ramp, 0.5 / theta, _HARD_GIVE)
        y, price = table.ravel()[entry], np.empty(len(give))
        solve_programs(self._programs, weights.ravel()[entry], give, barrier, y, price)
        table.ravel()[entry] = y
        ramp_price = np.zeros(self._price_shape)
        np.add.at(ramp_price.ravel(), self._ramp_entry, (self._side * price)[self._is_ramp])
        p, charge, energy = np.hsplit(table, self._edges)
        return ProjectedSchedule(
            p, charge, energy, ramp_price, price**2 / (barrier + give * price**2)
        )

    def stiffness(self, schedule: ProjectedSchedule) -> tuple[Ints, Ints, Floats]:
        """The rows' curvature at a schedule: entries of the upper triangle, over the flat table."""
        row, column, products = self._pairs
        return row, column, products @ schedule.row_stiffness


def row_matrix(rows: Rows, variable_count: int) -> sparse.csr_array:
    row, term = np.nonzero(rows.coefficient)
    entries = (rows.coefficient[row, term], (row, rows.variable[row, term]))
    return sparse.csr_array(entries, shape=(len(rows), variable_count))


def _one_sided(
    matrix: sparse.csr_array, lower: Floats, upper: Floats, owner: Ints
) -> tuple[Ints, Floats, Floats]:
    """Each finite side as an upper limit, in the order of `owner`: its row, sign and limit."""
    limit = np.column_stack([upper, -lower])
    row, is_lower = np.nonzero(np.isfinite(limit) & (np.diff(matrix.indptr) > 0)[:, None])
    order = np.argsort(owner[matrix.indices[matrix.indptr[row]]], kind="stable")
    row, is_lower = row[order], is_lower[order]
    return row, np.where(is_lower, -1.0, 1.0), limit[row, is_lower]
