"""The slacks by which a program's rows may be violated, each at its cost."""

import numpy as np

from ..data.problem import Floats, Ints
from ..data.violation_prices import PriceBlocks
from .row_blocks import Relief, RowBlocks
from .rows import RowKind
from .state_set import Elasticity

# Elastic costs beside a link's: limits are violated before what is nearer to physics.
_RELUCTANCE = {
    RowKind.RAMP: 1,
    RowKind.LINK: 1,
    RowKind.SCHEDULE: 1,
    RowKind.Q_LINK: 1,
    RowKind.ENERGY: 10,
    RowKind.DC_LINE: 400,  # above a balance's, or it would make the power that is short
    RowKind.DEFINITION: np.inf,
    RowKind.TAP: np.inf,
    RowKind.SET_POINT: np.inf,  # `limit_sides` gives it slacks of its own
    RowKind.CAPABILITY: 1,
}


def squared_slacks(blocks: RowBlocks) -> None:
    weight = _squared_weights(blocks)
    rows = np.flatnonzero(np.isfinite(weight) & blocks.active)
    blocks.slacks.add(rows, -np.inf, np.inf, curvature=2 * blocks.cost_scale * weight[rows])


def _squared_weights(blocks: RowBlocks) -> Floats:
    problem, weight = blocks.problem, np.full(len(blocks.active), np.inf)
    if problem.formulation.allow_constr_infeas:
        soft = blocks.state_weight * problem.formulation.weight_constr_infeas * problem.base_mva**2
        prices, hard = problem.violation_prices, np.full(len(soft), np.inf)
        balance, flow = (hard if price else soft for price in (prices.mismatch, prices.overload))
        weight = _network_costs(blocks, balance, flow, np.inf)
    weight[blocks.links] = blocks.layout.link_rows.weight
    weight[blocks.hub_rows] = blocks.layout.hub_rows.weight
    return weight


def _network_costs(blocks: RowBlocks, balance: Floats, flow: Floats, angle: float) -> Floats:
    """A number for each row, from one for each state's balances and flows; inf elsewhere."""
    cost, states = np.full(len(blocks.active), np.inf), blocks.every_state
    cost[blocks.balance_rows(states, np.arange(blocks.circuit.coordinates))] = balance[:, None]
    limit = np.arange(blocks.circuit.limits)
    cost[blocks.limit_rows(states, limit)] = np.where(
        limit < blocks.flow_count, flow[:, None], angle
    )
    return cost


def unserved_demand(blocks: RowBlocks) -> None:
    """A bus sheds its demand at its power factor, so one slack eases both of its balances."""
    problem, states = blocks.problem, blocks.layout.state_set
    if prices := problem.violation_prices.unserved:
        most = problem.most_unserved(states.period, states.state)
        state, bus = np.nonzero(most)
        p, q = (blocks.balance_rows(state, 2 * bus + part) for part in (0, 1))
        ratio = problem.demand.reactive_share(states.period)[state, bus]
        price = _scaled(blocks, prices, _relief_weight(blocks)[state])
        entries = blocks.slacks.add_shared(p, q, ratio, prices.split(most[state, bus]), price)
        blocks.reliefs["unserved"] = Relief(state, bus, entries)


def spilt_generation(blocks: RowBlocks) -> None:
    problem, states = blocks.problem, blocks.layout.state_set
    if prices := problem.violation_prices.spill:
        most = problem.most_spill(states.period, states.state)
        state, bus = np.nonzero(most)
        rows, widths = blocks.balance_rows(state, 2 * bus), prices.split(most[state, bus])
        costs = _scaled(blocks, prices, _relief_weight(blocks)[state])
        blocks.reliefs["spill"] = Relief(state, bus, _add_priced(blocks, rows, widths, costs, -1))


def mismatches(blocks: RowBlocks) -> None:
    if prices := blocks.problem.violation_prices.mismatch:
        rows = blocks.balance_rows(blocks.every_state, np.arange(blocks.circuit.coordinates))
        price = _scaled(blocks, prices, np.repeat(_relief_weight(blocks), rows.shape[1]))
        for sign in (1, -1):
            _add_priced(blocks, rows.ravel(), prices.width, price, sign)


def _relief_weight(blocks: RowBlocks) -> Floats:
    states = blocks.layout.state_set
    if states.cuts is None:
        return blocks.state_weight
    return np.where(
        states.state == 0, states.cuts.relief_weight[states.period], blocks.state_weight
    )


def overloads(blocks: RowBlocks) -> None:
    """A branch pays once, so where both of its ends are limited they share their slack."""
    if prices := blocks.problem.violation_prices.overload:
        ends = blocks.circuit.flow_row.reshape(-1, 2)
        limited = (ends >= 0).sum(axis=1)
        rows = blocks.limit_rows(blocks.every_state[..., None], ends[limited == 2])
        state, branch = np.nonzero(blocks.active[rows].any(axis=2))
        price = _scaled(blocks, prices, blocks.state_weight[state])
        width = np.broadcast_to(prices.width[:, None], price.shape)
        at_from, at_to = rows[state, branch].T
        blocks.slacks.add_shared(at_from, at_to, np.ones(len(state)), width, price)

        rows = blocks.limit_rows(blocks.every_state, ends[limited == 1].max(axis=1))
        price = _scaled(blocks, prices, np.repeat(blocks.state_weight, rows.shape[1]))
        _add_priced(blocks, rows.ravel(), prices.width, price, 1)


def voltage_violations(blocks: RowBlocks) -> None:
    if prices := blocks.problem.violation_prices.voltage:
        rows = blocks.relaxed.start + np.arange(len(blocks.relaxed_voltages))
        price = _scaled(blocks, prices, blocks.state_weight[blocks.relaxed_voltages])
        for sign in (1, -1):
            _add_priced(blocks, rows, prices.width, price, sign)


def violated_cuts(blocks: RowBlocks) -> None:
    if cuts := blocks.layout.state_set.cuts:
        rows = np.arange(blocks.cuts.start, blocks.cuts.stop)
        _add_priced(blocks, rows, cuts.width, blocks.cost_scale * cuts.price, 1)


def _scaled(blocks: RowBlocks, prices: PriceBlocks, weight: Floats) -> Floats:
    return blocks.cost_scale * np.outer(prices.price, weight)


def _add_priced(blocks: RowBlocks, rows: Ints, widths: Floats, prices: Floats, sign: int) -> Ints:
    """A layer for each block, on the side of the rows that `sign` gives."""
    entries = []
    for width, price in zip(widths, prices, strict=True):
        bounds = (0.0, width) if sign > 0 else (-width, 0.0)
        entries.append(blocks.slacks.add(rows, *bounds, slope=sign * price, exact=True))
    return np.array(entries, np.int64)


def elastic_violations(blocks: RowBlocks, elasticity: Elasticity) -> Ints:
    """Whatever is still hard may be violated at a cost. Returns where those slacks lie."""
    layout, states = blocks.layout, blocks.layout.state_set
    balance = elasticity.balance[states.period, states.state]
    cost = _network_costs(blocks, balance, np.full(len(balance), elasticity.flow), elasticity.angle)
    by_kind = elasticity.link * np.array([_RELUCTANCE[kind] for kind in RowKind])
    cost[blocks.links] = by_kind[layout.link_rows.kind]
    cost[blocks.hub_rows] = by_kind[layout.hub_rows.kind]
    # Cheaper than breaking the links of even the smallest responding unit by as much.
    response = abs(blocks.problem.units.alpha)
    cost[blocks.relaxed] = 0.5 * elasticity.link * response[response > 0].min(initial=np.inf)
    cost[blocks.relaxed][: len(blocks.relaxed_voltages)] = elasticity.voltage
    elastic = np.isfinite(cost) & np.isinf(_squared_weights(blocks)) & blocks.active
    rows = np.flatnonzero(elastic)
    above = blocks.slacks.add(rows, 0.0, np.inf, slope=cost[rows], exact=elasticity.is_exact)
    rows = np.flatnonzero(elastic & blocks.bounded_below)
    below = blocks.slacks.add(rows, -np.inf, 0.0, slope=-cost[rows], exact=elasticity.is_exact)
    return np.r_[above, below]
