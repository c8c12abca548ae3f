"""One nonlinear program over a set of states, in the form that both interior-point methods take.

    minimise    sum(curvature / 2 * w**2 + slope * w)
    subject to  rows(x) - slacks = 0,  lower <= w <= upper

`w` is the variables `x`, then the slacks. Their first layer carries the bounds of every row but the
balances, and the rest come from `opf.RELAXATIONS`. Costs are divided by the system price.
"""

from itertools import pairwise

import numpy as np

from ..data.problem import Floats, Ints, Problem
from ..kernels import equations, products
from ..kernels.circuit import (
    build_circuit,
    by_coordinate,
    empty_derivatives,
    over_nodes,
    voltage_bounds,
)
from ..kernels.lanes import WIDTH, pack, padded
from ..kernels.products import Triplets, add_product
from ..kernels.tap_ends import TapEnds
from ..ranks import Ranks
from . import opf
from .constraints.schedule import without_idle_ramps
from .constraints.taps import coordinate_bounds
from .current_limits import PricedCurrents
from .layout import Layout
from .limit_sides import LimitSides
from .relaxations import elastic_violations
from .row_blocks import RowBlocks
from .rows import Rows
from .shunts import ShuntTerms
from .slacks import CURVATURE, SLOPE, Slacks
from .state_set import Elasticity, StateSet
from .variables import Variables

# A voltage whose limits may be violated stays this near to them, as a share of them.
_VOLTAGE_LEEWAY = 0.5
# The most that a switching rule is priced at, over the system price or an elastic link's cost.
_HIGHEST_RULE_PRICE, _ELASTIC_RULE_PRICE = 1e5, 30.0


class Program:
    """`curvature` and `slope` may be changed between solves.

    `exact_penalty` is the part of `slope` that prices a violation, and is mostly not paid.
    """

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
        states = state_set.period, state_set.state
        self.tap_ends = TapEnds(problem, self.circuit, *states) if len(problem.taps) else None
        self.layout = Layout(
            self.variables, state_set, self.circuit, *_linear_rows(self.variables, state_set)
        )
        self.currents = PricedCurrents(problem, self.circuit, state_set)
        self.shunts = ShuntTerms(self.layout)
        fed = self.layout.injections
        self._plain_injections = fed._replace(value=fed.value.copy()) if self.shunts else fed
        self.derivatives = empty_derivatives(self.circuit)
        self.cost_scale = (elasticity.cost_weight if elasticity else 1.0) / self.variables.price
        self.is_elastic = elasticity is not None
        self._phasors = np.zeros((self.circuit.coordinates, WIDTH))
        columns = self._variable_columns()
        blocks = self._place_rows(columns, *self._relax_bounds(columns[:2], elasticity))
        for relax in opf.RELAXATIONS:
            relax(blocks)
        highest = _ELASTIC_RULE_PRICE * elasticity.link if elasticity else _HIGHEST_RULE_PRICE
        self.limit_sides = LimitSides(blocks, self.link_position, highest)
        self.elastic = elastic_violations(blocks, elasticity) if elasticity else np.zeros(0, int)
        slacks, self.reliefs = blocks.slacks, blocks.reliefs
        self.layers, self.shared_slacks = slacks.layers, slacks.shared
        self.shared_terms = [shared.terms for shared in slacks.shared]
        self.lower, self.upper, self.curvature, self.slope, self.exact_penalty = slacks.columns()
        self.limit_sides.attach(self.curvature, self.slope, self.exact_penalty)

    @property
    def size(self) -> int:
        return len(self.lower)

    def cost(self, w: Floats) -> float:
        """The objective without the prices on switching rules, over all ranks."""
        terms = (0.5 * self.curvature * w + self.slope) * w
        terms[self.limit_sides.priced] -= (self.exact_penalty * w)[self.limit_sides.priced]
        if self.ranks.rank > 0:
            terms[self.layout.hub] = 0
            for layer in self.layers:
                first, last = (
                    max(row - layer.rows.start, 0)
                    for row in (self.hub_rows.start, self.hub_rows.stop)
                )
                terms[layer.entries][first:last] = 0
        return self.ranks.reduce([terms.sum() + self.limit_sides.constant_cost], [])[0][0]

    def row_values(self, w: Floats, out: Floats) -> None:
        """out = rows(x)."""
        out[:] = self.row_constant
        equations.evaluate(self.circuit, w, out, self._phasors)
        if self.tap_ends:
            self.tap_ends.evaluate(w, out)
        add_product(*self._plain_injections, w, out)
        if self.shunts:
            self.shunts.add_values(w, out)
        if self.currents:
            self.currents.add_values(w, out)
        self._add_linear_rows(w, out)

    def residuals(self, w: Floats, out: Floats) -> None:
        """out = rows(x) - slacks."""
        self.row_values(w, out)
        self.subtract_slacks(w, out)

    def subtract_slacks(self, w: Floats, out: Floats, first_layer: int = 0) -> None:
        for layer in self.layers[first_layer:]:
            out[layer.rows] -= w[layer.entries]
        for terms in self.shared_terms:
            add_product(*terms, w, out)

    def differentiate(self, w: Floats, multipliers: Floats) -> None:
        """Linearise at `w`, for the products below."""
        if self.tap_ends:
            self.tap_ends.differentiate(w, multipliers)
        equations.differentiate(self.circuit, w, multipliers, self.derivatives, self._phasors)
        if self.shunts:
            self.shunts.differentiate(w, multipliers, self.derivatives)
        if self.currents:
            self.currents.differentiate(self.derivatives, self.tap_ends)

    def add_jacobian_product(self, x: Floats, out: Floats, balances: bool = True) -> None:
        products.add_jacobian_product(self.circuit, self.derivatives, balances, x, out)
        if balances:
            add_product(*self.layout.injections, x, out)
        if self.tap_ends:
            add_product(*self.tap_ends.jacobian_terms(balances), x, out)
        self._add_linear_rows(x, out)

    def _add_linear_rows(self, x: Floats, out: Floats) -> None:
        add_product(*self.own_terms, x, out)
        add_product(*self.hub_terms, x, out)
        if cuts := self.state_set.cuts:
            out[self.cuts] += cuts.times(x[self.control_position])

    def add_transposed_share(self, rows: Floats, out: Floats, balances: bool = True) -> None:
        """out += J' rows, where the hub's part is right only once `sum_hub` has added it up."""
        products.add_transposed_product(self.circuit, self.derivatives, balances, rows, out)
        linear = [self.own_terms, self.layout.injections] if balances else [self.own_terms]
        if self.tap_ends:
            linear.append(self.tap_ends.jacobian_terms(balances))
        if self.ranks.rank == 0:
            linear.append(self.hub_terms)
        else:
            out[self.layout.hub] = 0
        if cuts := self.state_set.cuts:
            out[self.control_position] += cuts.transposed_times(rows[self.cuts])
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
        for row, column, value in self.shared_terms:
            add_product(column, row, value, multipliers, out)

    def _variable_columns(self) -> Floats:
        """The lines that `Slacks` collects, with a column for each variable."""
        layout = self.layout
        columns = np.zeros((5, layout.count))
        states = self.state_set.period, self.state_set.state
        by_node = voltage_bounds(self.problem, *states), coordinate_bounds(self.problem, *states)
        for side, bound in enumerate(np.concatenate(by_node, axis=2)):
            columns[side, : layout.voltage_count] = pack(bound, fill=1.0).ravel()
        quadratic, linear = self.variables.costs(layout.ids)
        rest = slice(layout.voltage_count, layout.hub.stop)
        columns[:2, rest] = self.variables.bounds(layout.ids)
        columns[2:4, rest] = 2 * self.cost_scale * quadratic, self.cost_scale * linear
        if cuts := self.state_set.cuts:
            hub = np.arange(layout.hub.start, layout.hub.stop).reshape(layout.hub_shape)
            self.control_position = hub[:, np.searchsorted(layout.hub_slots, cuts.slots)]
            columns[CURVATURE, self.control_position] += cuts.stiffness
            columns[SLOPE, self.control_position] -= cuts.stiffness * cuts.centre
        return columns

    def _relax_bounds(self, bounds: Floats, elasticity: Elasticity | None) -> tuple[Floats, Ints]:
        """Make rows of the bounds that may be violated; return those bounds, and the voltages."""
        layout, problem = self.layout, self.problem
        is_elastic = elasticity is not None and np.isfinite(elasticity.voltage)
        wanted = is_elastic or bool(problem.violation_prices.voltage)
        position = np.arange(layout.voltage_count * wanted)
        coordinate = position // WIDTH % self.circuit.coordinates
        is_magnitude = (coordinate % 2 == 1) & (coordinate < 2 * problem.bus_count)
        magnitude = position[is_magnitude & (bounds[1, position] > bounds[0, position])]
        magnitude = magnitude[(bounds[0, magnitude] > 0) | np.isfinite(bounds[1, magnitude])]
        omega = layout.position[:, 2 * problem.unit_count :]
        omega = omega[(omega >= 0) & (problem.formulation.omega_max < 1) & is_elastic]
        self.relaxed_position = np.r_[magnitude, omega]
        limits = bounds[:, self.relaxed_position]
        bounds[:, magnitude] *= np.array([[1 - _VOLTAGE_LEEWAY], [1 + _VOLTAGE_LEEWAY]])
        bounds[:, omega] = [[-1.0], [1.0]]
        return limits, magnitude

    def _place_rows(self, columns: Floats, relaxed_bounds: Floats, voltages: Ints) -> RowBlocks:
        layout, circuit, state_set = self.layout, self.circuit, self.state_set
        link_rows, hub_rows, cuts = layout.link_rows, layout.hub_rows, state_set.cuts
        counts = [layout.voltage_count, circuit.chunks * circuit.limits * WIDTH, len(link_rows)]
        counts += [len(self.relaxed_position), len(hub_rows), len(cuts.period) if cuts else 0]
        spans = [slice(int(first), int(last)) for first, last in pairwise(np.cumsum([0, *counts]))]
        self.balances, self.limits, self.links, self.relaxed, self.hub_rows, self.cuts = spans
        self.row_count = padded(self.cuts.stop)
        self.link_position = layout.positions_of(link_rows)
        self.hub_position = layout.positions_of(hub_rows)
        relaxed_rows = np.arange(self.relaxed.start, self.relaxed.stop)
        relaxed = Triplets(relaxed_rows, self.relaxed_position, np.ones(len(relaxed_rows)))
        linked = _triplets(link_rows, self.link_position, self.links.start)
        self.own_terms = Triplets._make(map(np.concatenate, zip(linked, relaxed, strict=True)))
        self.hub_terms = _triplets(hub_rows, self.hub_position, self.hub_rows.start)

        bus_on = self.problem.topologies.at(state_set.period, state_set.state).bus_on
        bus_on = over_nodes(self.problem, bus_on)
        power = over_nodes(self.problem, self.problem.demand.power[state_set.period])
        demand = by_coordinate(power * bus_on)
        self.row_constant = np.zeros(self.row_count)
        self.row_constant[self.balances] = pack(demand - layout.fixed_injection()).ravel()
        self.row_constant[self.links] = layout.constant_terms(link_rows, self.link_position)
        self.row_constant[self.hub_rows] = layout.constant_terms(hub_rows, self.hub_position)
        self.row_constant[self.cuts] = cuts.constant if cuts else 0

        bounds = np.zeros((5, self.row_count))
        bounds[0, self.cuts.start :], bounds[1, self.cuts.stop :] = -np.inf, np.inf
        states = state_set.period, state_set.state
        limits = (bound(self.problem, circuit, *states) for bound in opf.IN_EVERY_STATE)
        lower, upper = map(np.hstack, zip(*limits, strict=True))
        bounds[:2, self.limits] = pack(lower, -np.inf).ravel(), pack(upper, np.inf).ravel()
        bounds[:2, self.links] = link_rows.lower, link_rows.upper
        bounds[:2, self.relaxed] = relaxed_bounds
        bounds[:2, self.hub_rows] = hub_rows.lower, hub_rows.upper
        bounded_below = np.isfinite(bounds[0])
        self.row_active = bounded_below | np.isfinite(bounds[1])
        self.row_active[self.balances] = pack(np.repeat(bus_on, 2, axis=1)).ravel()
        slacks, bounded = (
            Slacks(columns, self.row_active),
            slice(self.balances.stop, self.row_count),
        )
        slacks.add_layer(bounded, bounds[:, bounded])
        rest = (layout.state_at(voltages), self.row_active, bounded_below, slacks)
        return RowBlocks(layout, circuit, self.cost_scale, *spans, *rest)  # type: ignore[arg-type, call-arg]


def _linear_rows(variables: Variables, states: StateSet) -> tuple[Rows, Rows]:
    """The rows that tie this rank's states to the hub, and those that lie within the hub."""
    hub = [rows(variables, states.base_periods) for rows in opf.IN_EACH_BASE_CASE]
    if states.link_periods:
        hub += [without_idle_ramps(variables, rows(variables)) for rows in opf.BETWEEN_PERIODS]
    linked = slice(None) if states.link_states else slice(0)
    at = states.period[linked], states.state[linked]
    links = [rows(variables, *at) for rows in opf.AFTER_AN_OUTAGE]
    links += [rows(variables, states.period, states.state) for rows in opf.TO_THE_CONTROLS]
    return Rows.join(*links), Rows.join(*hub)


def _triplets(rows: Rows, position: Ints, first_row: int) -> Triplets:
    row, term = np.nonzero(position >= 0)
    return Triplets(first_row + row, position[row, term], rows.coefficient[row, term])
