"""Add up what the batches of states violate, and say what that costs and means."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..data.point import Point, StateValues
from ..data.problem import Bools, Floats, Ints, Problem
from ..data.solution import LIMIT_KINDS, Audit, Violations
from ..kernels.lanes import padded
from . import excesses
from .network import Loadings, loadings

_KINDS = list(LIMIT_KINDS)
_LINK_KINDS = ("ramp", "link", "dc_line", "schedule", "energy", "storage_power")
_ENTRIES_AT_ONCE = 100_000  # keeps the temporaries in the processor's cache


class Tally:
    """One rank's part of an audit."""

    def __init__(self, network_tolerance: float, link_tolerance: float) -> None:
        self.network_tolerance, self.link_tolerance = network_tolerance, link_tolerance
        self._worst, self._squares = dict.fromkeys(_KINDS, 0.0), dict.fromkeys(_KINDS, 0.0)
        self._found: list[tuple[np.ndarray, ...]] = [(*np.zeros((4, 0), np.int64), np.zeros(0))]

    def add_limits(self, problem: Problem, values: StateValues, found: Loadings) -> None:
        weight = problem.formulation.state_weight(values.state)
        for kind, excess in excesses.within_states(problem, values, found):
            self._add(kind, values.period, values.state, excess)
            if kind.endswith("balance") and problem.formulation.allow_constr_infeas:
                self._squares[kind] += float(np.einsum("s,se,se->", weight, excess, excess))
        self._squares["flow"] += float(weight @ found.squared_overloads)

    def add_links(self, problem: Problem, values: StateValues, point: Point) -> None:
        self._add_links(
            values.period, values.state, excesses.against_base_cases(problem, values, point)
        )

    def add_schedule(self, problem: Problem, point: Point, first: int = 0) -> None:
        period = np.arange(first, problem.period_count)
        found = ((kind, excess[first:]) for kind, excess in excesses.over_periods(problem, point))
        self._add_links(period, 0 * period, found)

    def _add_links(self, period: Ints, state: Ints, found: excesses.Excesses) -> None:
        for kind, excess in found:
            self._add(kind, period, state, excess)
            if kind in ("ramp", "link"):
                self._squares[kind] += float(np.vdot(excess, excess))

    def _add(self, kind: str, period: Ints, state: Ints, excess: Floats) -> None:
        size = max(excess.max(initial=0), -excess.min(initial=0))
        size = np.inf if np.isnan(size) else float(size)
        self._worst[kind] = max(self._worst[kind], size)
        tolerance = self.link_tolerance if kind in _LINK_KINDS else self.network_tolerance
        if size > tolerance:
            row, element = np.nonzero(~(abs(excess) <= tolerance))
            label = np.full(len(row), _KINDS.index(kind))
            self._found.append((label, period[row], state[row], element, excess[row, element]))

    def absorb(self, others: Sequence["Tally"]) -> None:
        for other in others:
            self._found += other._found
            for kind in _KINDS:
                self._worst[kind] = max(self._worst[kind], other._worst[kind])
                self._squares[kind] += other._squares[kind]

    def violations(self) -> Violations:
        """One entry for a limit, though a store has several conditions."""
        *labels, amount = (np.concatenate(column) for column in zip(*self._found, strict=True))
        size = np.nan_to_num(abs(amount), nan=np.inf)
        key = np.ravel_multi_index(labels, [label.max(initial=0) + 1 for label in labels])
        order = np.lexsort((-size, key))
        order = order[np.diff(key[order], prepend=-1) != 0]
        order = order[np.argsort(-size[order], kind="stable")]
        kind, period, state, element = (label[order] for label in labels)
        return Violations(kind, period, state, element, amount[order])

    def audit(self, problem: Problem, point: Point) -> Audit:
        found = self.violations()
        return Audit(
            generation_cost=generation_cost(problem, point.p[:, 0], point.q[:, 0]),
            penalties=self._penalties(problem, point, found),
            worst=self._worst,
            network_tolerance=self.network_tolerance,
            link_tolerance=self.link_tolerance,
            violations=found,
        )

    def _penalties(self, problem: Problem, point: Point, found: Violations) -> dict[str, float]:
        form, in_mw, squares = problem.formulation, problem.base_mva**2, self._squares
        theta_t = form.theta_t if form.ramp_form == "penalty" else None
        soft = form.weight_constr_infeas * in_mw * form.allow_constr_infeas
        cost, priced = found.priced_cost(problem), problem.violation_prices.by_kind()
        balances = squares["p_balance"] + squares["q_balance"]
        moved = problem.taps.movement(point.tap[:, 0]) @ problem.taps.price
        return {
            **({"movement": float(moved.sum())} if problem.taps.price.any() else {}),
            "ramp": (theta_t or 0.0) * in_mw * squares["ramp"],
            "link": (form.link_theta or 0.0) * in_mw * squares["link"],
            "frequency": form.weight_freq_ctrl * float((point.omega**2).sum()),
            "balance": 0.0 if "p_balance" in priced else soft * balances,
            "flow": 0.0 if "flow" in priced else soft * squares["flow"],
            **{name: float(cost[found.of_kind(kind)].sum()) for kind, (name, _) in priced.items()},
        }


def batch_size(problem: Problem) -> int:
    return padded(max(1, _ENTRIES_AT_ONCE // max(problem.branch_count, problem.bus_count)))


def batches(problem: Problem, chosen: Bools | None = None) -> Iterator[tuple[Ints, Ints]]:
    """The periods and contingencies of all states, or of the `chosen` (T, K), some at a time."""
    flat = np.arange(problem.state_count) if chosen is None else np.flatnonzero(chosen)
    step = batch_size(problem)
    for first in range(0, len(flat), step):
        yield np.divmod(flat[first : first + step], problem.states_per_period)


def audit(problem: Problem, point: Point, network_tolerance: float, link_tolerance: float) -> Audit:
    """Of the states that the point holds."""
    tally = Tally(network_tolerance, link_tolerance)
    for period, state in batches(problem, point.held):
        values = point.at(period, state)
        tally.add_limits(problem, values, loadings(problem, values))
        tally.add_links(problem, values, point)
    tally.add_schedule(problem, point)
    return tally.audit(problem, point)


def is_allowed(problem: Problem, found: Violations) -> Bools:
    """Which entries the study has softened or priced."""
    form = problem.formulation
    priced = problem.violation_prices.by_kind()
    softened = {"p_balance", "q_balance", "flow"} if form.allow_constr_infeas else set()
    if form.ramp_form == "penalty" and form.theta_t is not None:
        softened.add("ramp")
    if form.link_theta is not None:
        softened.add("link")
    allowed = found.of_kind(*softened - priced.keys())
    for kind, (_, blocks) in priced.items():
        allowed |= found.of_kind(kind) & (abs(found.amount) <= blocks.reach * (1 + 1e-5) + 1e-7)
    return allowed & np.isfinite(found.amount)


def verdict(problem: Problem, checked: Audit) -> str | None:
    """`optimal` if all holds, `relaxed` if only what the study allows is violated, else None."""
    if not len(checked.violations.kind):
        return "optimal"
    return "relaxed" if is_allowed(problem, checked.violations).all() else None


def generation_cost(problem: Problem, p: Floats, q: Floats) -> float:
    """The cost of base-case powers of shape (T, G), without penalties."""
    costs, terms, power = problem.costs, problem.cost_terms(), np.stack([p, q], axis=1)
    cost = ((terms.quadratic * power + terms.linear) * power).sum() + terms.constant.sum()
    if len(costs.segment_unit):
        priced = (slice(None), costs.segment_reactive, costs.segment_unit)
        highest = np.full(power.shape, -np.inf)
        lines = terms.segment_slope * power[priced] + terms.segment_intercept
        np.maximum.at(highest.transpose(1, 2, 0), priced[1:], lines.T)
        cost += highest[highest > -np.inf].sum()
    return float(cost)
