"""One nonlinear program over a set of states, in the form that both interior-point methods take.

    minimise    sum(curvature / 2 * w**2 + slope * w)
    subject to  rows(x) - slacks = 0,  lower <= w <= upper

`w` is the variables `x`, then layers of slacks, each aligned with a range of rows. The first layer
carries the bounds of every row but the balances. Later ones are the `z` of soft rows and the
violations of elastic ones. Costs are divided by the system price.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..data.problem import Floats, Ints, Problem
from ..kernels import equations, products
from ..kernels.circuit import (
    build_circuit,
    by_coordinate,
    empty_derivatives,
    limit_bounds,
    voltage_bounds,
)
from ..kernels.lanes import WIDTH, pack, padded
from ..kernels.products import Triplets, add_product
from ..ranks import Ranks
from .constraints import RowKind, Rows
from .layout import Layout
from .state_set import Elasticity, StateSet
from .variables import Variables

# An elastic voltage may move this far beyond its limits, as a share of them.
_VOLTAGE_LEEWAY = 0.5
# Elastic costs beside a link's: limits give way before what is nearer to physics.
_RELUCTANCE = {
    RowKind.RAMP: 1,
    RowKind.LINK: 1,
    RowKind.ENERGY: 10,
    RowKind.DC_LINE: 100,
    RowKind.DEFINITION: np.inf,
}


@dataclass(frozen=True)
class Layer:
    rows: slice
    entries: slice


class Program:
    """`curvature` and `slope` may be changed between solves."""

    def __init__(
        self,
        problem: Problem,
        state_set: StateSet,
        ranks: Ranks | None = None,
        elasticity: Elasticity | None = None,
        variables: Variables | None = None,
    ) -> None:
        self.problem, self.state_set, self.ranks = problem, state_set, ranks or Ranks()
        self.variables = variables or Variables(problem)
        self.circuit = build_circuit(problem, state_set.period, state_set.state)
        self.layout = Layout(self.variables, state_set, self.circuit)
        self.derivatives = empty_derivatives(self.circuit)
        self.cost_scale = (elasticity.cost_weight if elasticity else 1.0) / self.variables.price
        self._phasors = np.zeros((self.circuit.coordinates, WIDTH))
        self.layers: list[Layer] = []
        self._columns = [self._variable_columns()]
        relaxed_bounds, bound_costs = self._relax_bounds(elasticity)
        self._place_rows(relaxed_bounds)
        soft_weight = self._soft_weights()
        self._add_layer(soft_weight, -np.inf, np.inf, curvature=2 * self.cost_scale)
        if elasticity:
            cost = self._elastic_costs(elasticity, bound_costs)
            cost[np.isfinite(soft_weight)] = np.inf
            self._add_layer(cost, 0.0, np.inf, slope=1.0)
            self._add_layer(np.where(self._bounded_below, cost, np.inf), -np.inf, 0.0, slope=-1.0)
        self.lower, self.upper, self.curvature, self.slope = np.hstack(self._columns)
        del self._columns

    @property
    def size(self) -> int:
        return len(self.lower)

    def row_values(self, w: Floats, out: Floats) -> None:
        """out = rows(x)."""
        out[:] = self.row_constant
        equations.evaluate(self.circuit, w, out, self._phasors)
        for linear in (self.layout.injections, self.own_terms, self.hub_terms):
            add_product(*linear, w, out)

    def residuals(self, w: Floats, out: Floats) -> None:
        """out = rows(x) - slacks."""
        self.row_values(w, out)
        for layer in self.layers:
            out[layer.rows] -= w[layer.entries]

    def differentiate(self, w: Floats, multipliers: Floats) -> None:
        """Linearise at `w`, for the products below."""
        equations.differentiate(self.circuit, w, multipliers, self.derivatives, self._phasors)

    def add_jacobian_product(self, x: Floats, out: Floats, balances: bool = True) -> None:
        products.add_jacobian_product(self.circuit, self.derivatives, balances, x, out)
        if balances:
            add_product(*self.layout.injections, x, out)
        add_product(*self.own_terms, x, out)
        add_product(*self.hub_terms, x, out)

    def add_transposed_share(self, rows: Floats, out: Floats, balances: bool = True) -> None:
        """out += J' rows, where the hub's part is right only once `sum_hub` has added it up."""
        products.add_transposed_product(self.circuit, self.derivatives, balances, rows, out)
        linear = [self.own_terms, self.layout.injections] if balances else [self.own_terms]
        if self.ranks.rank == 0:
            linear.append(self.hub_terms)
        else:
            out[self.layout.hub] = 0
        for row, column, value in linear:
            add_product(column, row, value, rows, out)

    def sum_hub(self, x: Floats) -> None:
        self.ranks.sum_in_place(x[self.layout.hub])

    def lagrangian_gradient(self, w: Floats, multipliers: Floats, out: Floats) -> None:
        """The gradient without the bounds' multipliers, after `differentiate`."""
        np.multiply(self.curvature, w, out)
        out += self.slope
        self.add_transposed_share(multipliers, out)
        self.sum_hub(out)
        for layer in self.layers:
            out[layer.entries] -= multipliers[layer.rows]

    def _variable_columns(self) -> Floats:
        """Rows of lower, upper, curvature and slope, with a column for each variable."""
        layout = self.layout
        columns = np.zeros((4, layout.count))
        for side, bound in enumerate(voltage_bounds(self.problem, self.state_set.state)):
            columns[side, : layout.voltage_count] = pack(bound, fill=1.0).ravel()
        quadratic, linear = self.variables.costs(layout.ids)
        rest = slice(layout.voltage_count, layout.hub.stop)
        columns[:2, rest] = self.variables.bounds(layout.ids)
        columns[2:, rest] = 2 * self.cost_scale * quadratic, self.cost_scale * linear
        return columns

    def _relax_bounds(self, elasticity: Elasticity | None) -> tuple[Floats, Floats]:
        """Move voltage and frequency limits into rows of their own; return bounds and costs."""
        layout, bounds = self.layout, self._columns[0][:2]
        self.relaxed_position = np.zeros(0, np.int64)
        if elasticity is None or np.isinf(elasticity.voltage):
            return np.zeros((2, 0)), np.zeros(0)
        position = np.arange(layout.voltage_count)
        is_magnitude = position // WIDTH % 2 == 1
        magnitude = position[is_magnitude & (bounds[1, position] > bounds[0, position])]
        omega = layout.position[:, 2 * self.problem.unit_count :]
        omega = omega[(omega >= 0) & (self.problem.formulation.omega_max < 1)]
        self.relaxed_position = np.r_[magnitude, omega]
        limits = bounds[:, self.relaxed_position]
        bounds[:, magnitude] *= np.array([[1 - _VOLTAGE_LEEWAY], [1 + _VOLTAGE_LEEWAY]])
        bounds[:, omega] = [[-1.0], [1.0]]
        # Cheaper than breaking the links of even the smallest responding unit by as much.
        response = abs(self.problem.units.alpha)
        omega_cost = 0.5 * elasticity.link * response[response > 0].min(initial=np.inf)
        return limits, np.repeat([elasticity.voltage, omega_cost], [len(magnitude), len(omega)])

    def _place_rows(self, relaxed_bounds: Floats) -> None:
        layout, circuit, state_set = self.layout, self.circuit, self.state_set
        link_rows, hub_rows = layout.link_rows, layout.hub_rows
        counts = [layout.voltage_count, circuit.chunks * circuit.limits * WIDTH]
        edges = np.cumsum([0, *counts, len(link_rows), len(self.relaxed_position), len(hub_rows)])
        self.balances, self.limits, self.links, self.relaxed, self.hub_rows = (
            slice(int(first), int(last)) for first, last in pairwise(edges)
        )
        self.row_count = padded(self.hub_rows.stop)
        self.link_position = layout.positions_of(link_rows)
        self.hub_position = layout.positions_of(hub_rows)
        relaxed_rows = np.arange(self.relaxed.start, self.relaxed.stop)
        relaxed = Triplets(relaxed_rows, self.relaxed_position, np.ones(len(relaxed_rows)))
        linked = _triplets(link_rows, self.link_position, self.links.start)
        self.own_terms = Triplets._make(map(np.concatenate, zip(linked, relaxed, strict=True)))
        self.hub_terms = _triplets(hub_rows, self.hub_position, self.hub_rows.start)

        bus_on = self.problem.topologies.bus_on[state_set.state]
        demand = by_coordinate(self.problem.demand.power[state_set.period] * bus_on)
        self.row_constant = np.zeros(self.row_count)
        self.row_constant[self.balances] = pack(demand - layout.fixed_injection()).ravel()
        self.row_constant[self.links] = layout.constant_terms(link_rows, self.link_position)
        self.row_constant[self.hub_rows] = layout.constant_terms(hub_rows, self.hub_position)

        bounds = np.zeros((4, self.row_count))
        bounds[:2, self.hub_rows.stop :] = [[-np.inf], [np.inf]]
        lower, upper = limit_bounds(self.problem, circuit, state_set.state)
        bounds[:2, self.limits] = pack(lower, -np.inf).ravel(), pack(upper, np.inf).ravel()
        bounds[:2, self.links] = link_rows.lower, link_rows.upper
        bounds[:2, self.relaxed] = relaxed_bounds
        bounds[:2, self.hub_rows] = hub_rows.lower, hub_rows.upper
        self._bounded_below = np.isfinite(bounds[0])
        self.row_active = self._bounded_below | np.isfinite(bounds[1])
        self.row_active[self.balances] = pack(np.repeat(bus_on, 2, axis=1)).ravel()
        self._append_layer(slice(self.balances.stop, self.row_count), bounds)

    def _network_costs(self, balance: Floats, flow: Floats, angle: float) -> Floats:
        """A number for each row, from one for each state's balances and flows; inf elsewhere."""
        circuit, cost = self.circuit, np.full(self.row_count, np.inf)
        cost[self.balances] = pack(np.repeat(balance[:, None], circuit.coordinates, axis=1)).ravel()
        is_flow = np.arange(circuit.limits) < circuit.limits - len(circuit.angle_end)
        cost[self.limits] = pack(np.where(is_flow, flow[:, None], angle)).ravel()
        return cost

    def _soft_weights(self) -> Floats:
        form, weight = self.problem.formulation, np.full(self.row_count, np.inf)
        if form.allow_constr_infeas:
            by_state = np.where(self.state_set.state > 0, form.weight_ctgs, 1.0)
            by_state *= form.weight_constr_infeas * self.problem.base_mva**2
            weight = self._network_costs(by_state, by_state, np.inf)
        weight[self.links] = self.layout.link_rows.weight
        weight[self.hub_rows] = self.layout.hub_rows.weight
        return weight

    def _elastic_costs(self, elasticity: Elasticity, bound_costs: Floats) -> Floats:
        balance = elasticity.balance[self.state_set.period, self.state_set.state]
        cost = self._network_costs(
            balance, np.full(len(balance), elasticity.flow), elasticity.angle
        )
        by_kind = elasticity.link * np.array([_RELUCTANCE[kind] for kind in RowKind])
        cost[self.links] = by_kind[self.layout.link_rows.kind]
        cost[self.hub_rows] = by_kind[self.layout.hub_rows.kind]
        cost[self.relaxed] = bound_costs
        return cost

    def _add_layer(
        self, cost: Floats, lower: float, upper: float, curvature: float = 0.0, slope: float = 0.0
    ) -> None:
        """A slack for each row with a finite `cost`, which multiplies its curvature and slope."""
        present = np.flatnonzero(np.isfinite(cost) & self.row_active)
        if len(present):
            columns = np.zeros((4, self.row_count))
            columns[:2, present] = [[lower], [upper]]
            columns[2:, present] = curvature * cost[present], slope * cost[present]
            rows = slice(int(present[0]) // WIDTH * WIDTH, padded(int(present[-1]) + 1))
            self._append_layer(rows, columns)

    def _append_layer(self, rows: slice, columns: Floats) -> None:
        start = sum(part.shape[1] for part in self._columns)
        self.layers.append(Layer(rows, slice(start, start + rows.stop - rows.start)))
        self._columns.append(columns[:, rows])


def _triplets(rows: Rows, position: Ints, first_row: int) -> Triplets:
    row, term = np.nonzero(position >= 0)
    return Triplets(first_row + row, position[row, term], rows.coefficient[row, term])
