"""Recompute balances, limits and true links from the returned numbers alone.

This is plain complex arithmetic on the problem's arrays, and shares no code with the methods.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sparse

from .data.problem import Complexes, Floats, Ints, Problem, Response
from .data.solution import LIMIT_KINDS, Audit, Point, Violations

_KINDS = list(LIMIT_KINDS)
_LINK_KINDS = ("ramp", "link", "dc_line", "energy")
_ENTRIES_AT_ONCE = 20_000  # keeps the temporaries in the processor's cache


def audit(problem: Problem, point: Point, network_tolerance: float, link_tolerance: float) -> Audit:
    form, states = problem.formulation, problem.states_per_period
    worst, squares = dict.fromkeys(_KINDS, 0.0), dict.fromkeys(_KINDS, 0.0)
    found: list[tuple[np.ndarray, ...]] = [(*np.zeros((4, 0), np.int64), np.zeros(0))]
    for kind, flat_state, excess in _excesses(problem, point):
        size = np.nan_to_num(abs(excess).max(initial=0), nan=np.inf, posinf=np.inf)
        worst[kind] = max(worst[kind], float(size))
        soft = kind not in _LINK_KINDS
        weight = np.where(soft & (flat_state % states > 0), form.weight_ctgs, 1.0)
        squares[kind] += float(np.einsum("s,se,se->", weight, excess, excess)) if size else 0.0
        tolerance = network_tolerance if soft else link_tolerance
        if size > tolerance:
            row, element = np.nonzero(~(abs(excess) <= tolerance))
            amount = excess[row, element]
            element %= problem.branch_count if kind == "flow" else excess.shape[1]
            label = np.full(len(row), _KINDS.index(kind))
            found.append((label, *np.divmod(flat_state[row], states), element, amount))
    return Audit(
        generation_cost=generation_cost(problem, point.p[:, 0], point.q[:, 0]),
        penalties=_penalties(problem, point, squares),
        worst=worst,
        network_tolerance=network_tolerance,
        link_tolerance=link_tolerance,
        violations=_worst_first(found),
    )


def verdict(problem: Problem, checked: Audit) -> str | None:
    """`optimal` if all holds, `relaxed` if only what the study softened gives way, else None."""
    form = problem.formulation
    broken = {_KINDS[kind] for kind in np.unique(checked.violations.kind)}
    if not broken:
        return "optimal"
    softened = {"p_balance", "q_balance", "flow"} if form.allow_constr_infeas else set()
    if form.ramp_form == "penalty" and form.theta_t is not None:
        softened.add("ramp")
    if form.link_form.endswith("penalty") and form.theta_c is not None:
        softened.add("link")
    return "relaxed" if broken <= softened else None


def generation_cost(problem: Problem, p: Floats, q: Floats) -> float:
    """The cost of base-case powers of shape (T, G), without penalties."""
    costs, power = problem.costs, np.stack([p, q], axis=1)
    cost = ((costs.quadratic * power + costs.linear) * power).sum() + len(p) * costs.constant.sum()
    if len(costs.segment_unit):
        priced = (slice(None), costs.segment_reactive, costs.segment_unit)
        highest = np.full(power.shape, -np.inf)
        lines = costs.segment_slope * power[priced] + costs.segment_intercept
        np.maximum.at(highest.transpose(1, 2, 0), priced[1:], lines.T)
        cost += highest[highest > -np.inf].sum()
    return float(cost)


def branch_flows(problem: Problem, point: Point) -> Complexes:
    """The power into each branch at its from and to ends, (T, K, L, 2)."""
    voltage = point.vm * np.exp(1j * point.va)
    return np.stack(_end_powers(problem, voltage, problem.topologies.branch_share), axis=-1)


def _end_powers(problem: Problem, voltage: Complexes, share: Floats) -> tuple[Complexes, Complexes]:
    branches = problem.branches
    vf, vt = voltage.take(branches.from_bus, axis=-1), voltage.take(branches.to_bus, axis=-1)
    return (
        share * vf * (branches.yff * vf + branches.yft * vt).conj(),
        share * vt * (branches.ytt * vt + branches.ytf * vf).conj(),
    )


def _outside(value: Floats, lower: Floats | float, upper: Floats | float) -> Floats:
    return value - np.minimum(np.maximum(value, lower), upper)


def _excesses(problem: Problem, point: Point) -> Iterator[tuple[str, Ints, Floats]]:
    """Each kind of limit with state numbers and a (states, elements) array of signed excess."""
    buses = np.r_[problem.branches.from_bus, problem.branches.to_bus, problem.units.bus]
    entries = (np.ones(len(buses)), (buses, np.arange(len(buses))))
    at_buses = sparse.csr_array(entries, shape=(problem.bus_count, len(buses)))
    step = max(1, _ENTRIES_AT_ONCE // max(problem.branch_count, problem.bus_count))
    for first in range(0, problem.state_count, step):
        flat_state = np.arange(first, min(first + step, problem.state_count))
        period, state = np.divmod(flat_state, problem.states_per_period)
        for kind, excess in _network_excesses(problem, point, period, state, at_buses):
            yield kind, flat_state, excess
        for kind, excess in _unit_excesses(problem, point, period, state):
            yield kind, flat_state, excess
    base_states = np.arange(problem.period_count) * problem.states_per_period
    for kind, excess in _schedule_excesses(problem, point):
        yield kind, base_states, excess


def _network_excesses(
    problem: Problem, point: Point, period: Ints, state: Ints, at_buses: sparse.csr_array
) -> Iterator[tuple[str, Floats]]:
    branches, demand, topologies = problem.branches, problem.demand, problem.topologies
    vm, va = point.vm[period, state], point.va[period, state]
    share, bus_on = topologies.branch_share[state], topologies.bus_on[state]
    into_ends = np.hstack(_end_powers(problem, vm * np.exp(1j * va), share))
    generation = point.p[period, state] + 1j * point.q[period, state]
    drawn = demand.power[period] + vm * (demand.current[period] + vm * demand.impedance[period])
    mismatch = bus_on * drawn + (at_buses @ np.hstack([into_ends, -generation]).T).T
    yield "p_balance", mismatch.real
    yield "q_balance", mismatch.imag
    yield "voltage", bus_on * _outside(vm, *problem.voltage_limits(state))

    flow, end_share = abs(into_ends), np.tile(share, 2)
    if branches.limit_current:
        flow /= np.where(end_share > 0, vm[:, np.r_[branches.from_bus, branches.to_bus]], 1)
    emergency, normal = branches.emergency_rating.T.ravel(), branches.rating.T.ravel()
    rating = np.where(state[:, None] > 0, emergency, normal) * np.where(end_share > 0, end_share, 1)
    yield "flow", np.maximum(flow - rating, 0)
    angle = va.take(branches.from_bus, axis=1) - va.take(branches.to_bus, axis=1)
    yield "angle", (share > 0) * _outside(angle, branches.angle_min, branches.angle_max)


def _unit_excesses(
    problem: Problem, point: Point, period: Ints, state: Ints
) -> Iterator[tuple[str, Floats]]:
    units, form = problem.units, problem.formulation
    p, q, omega = point.p[period, state], point.q[period, state], point.omega[period, state]
    on = problem.topologies.unit_on[state]
    yield "p_limit", np.where(on, _outside(p, units.p_min[period], units.p_max[period]), p)
    yield "q_limit", np.where(on, _outside(q, units.q_min[period], units.q_max[period]), q)
    if not state.any():
        return
    yield "frequency", _outside(omega, -form.omega_max, form.omega_max)
    tied = on & (units.p_max[period] > units.p_min[period]) & (state[:, None] > 0)
    change = tied * (p - point.p[period, 0])
    yield "dc_line", change * (units.response == Response.HELD)
    if form.link_mode == "frequency":
        island = problem.topologies.island[state][:, units.bus]
        change -= tied * units.alpha * np.take_along_axis(omega, island, axis=1)
    band = units.band if form.link_mode == "corrective" else 0.0
    yield "link", _outside(change, -band, band) * (units.response == Response.LINKED)


def _schedule_excesses(problem: Problem, point: Point) -> Iterator[tuple[str, Floats]]:
    units, lines, storage, p = problem.units, problem.dc_lines, problem.storage, point.p[:, 0]
    moves = units.p_max > units.p_min
    ramps = np.vstack([moves[:1] & np.isfinite(units.p_initial), moves[1:] | moves[:-1]])
    step = np.diff(p, axis=0, prepend=units.p_initial[None])
    yield "ramp", _outside(np.where(ramps, step, 0), -units.ramp, units.ramp)

    def by_unit(unit: Ints, excess: Floats) -> Floats:
        spread = np.zeros_like(p)
        spread[:, unit] = excess
        return spread

    delivered = -lines.efficiency * p[:, lines.sending] - lines.fixed_loss
    surplus = p[:, lines.receiving] - delivered
    for line in lines.two_way:
        ends, share = [lines.sending[line], lines.receiving[line]], 1 - lines.efficiency[line]
        lost = -p[:, ends].sum(axis=1) - lines.fixed_loss[line]
        least, most = (share * -power[:, ends].min(axis=1) for power in (p, units.p_min))
        surplus[:, line] = -_outside(lost, least, most)
    yield "dc_line", by_unit(lines.receiving, surplus)
    tied, ratio = problem.power_factors.unit, problem.power_factors.q_per_p
    yield "q_limit", by_unit(tied, point.q[:, 0, tied] - ratio * p[:, tied])
    charge, discharge = point.charge, p[:, storage.unit] + point.charge
    stored = charge * storage.charge_efficiency - discharge / storage.discharge_efficiency
    gained = np.diff(point.energy, axis=0, prepend=storage.energy_initial[None])
    least = np.tile(storage.energy_min, (len(p), 1))
    least[-1] = np.fmax(least[-1], storage.energy_final)
    for excess in (
        problem.period_hours * stored - gained,
        _outside(point.energy, least, storage.energy_max),
        np.minimum(np.minimum(charge, discharge), 0),
    ):
        yield "energy", by_unit(storage.unit, excess)


def _penalties(problem: Problem, point: Point, squares: dict[str, float]) -> dict[str, float]:
    form, in_mw = problem.formulation, problem.base_mva**2
    theta_t = form.theta_t if form.ramp_form == "penalty" else None
    theta_c = form.theta_c if form.link_form.endswith("penalty") else None
    soft = form.weight_constr_infeas * in_mw * form.allow_constr_infeas
    return {
        "ramp": (theta_t or 0.0) * in_mw * squares["ramp"],
        "link": (theta_c or 0.0) * in_mw * squares["link"],
        "frequency": form.weight_freq_ctrl * float((point.omega**2).sum()),
        "balance": soft * (squares["p_balance"] + squares["q_balance"]),
        "flow": soft * squares["flow"],
    }


def _worst_first(found: list[tuple[np.ndarray, ...]]) -> Violations:
    """One entry for a limit, though a branch has two ends and a store several conditions."""
    *labels, amount = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(-np.nan_to_num(abs(amount), nan=np.inf), kind="stable")
    key = np.ravel_multi_index(labels, [label.max(initial=0) + 1 for label in labels])
    order = order[np.sort(np.unique(key[order], return_index=True)[1])]
    kind, period, state, element = (label[order] for label in labels)
    return Violations(kind, period, state, element, amount[order])
