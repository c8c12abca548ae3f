"""Which of the states outside the working set are worth a place in it."""

import numpy as np

from ...data.problem import Bools, Ints, Problem, Response
from ...data.solution import Assessment

_NEGLIGIBLE_COST = 1e-6  # of all the passed states' frequency terms, as a share of the cost
_ROUNDS_TO_AVERT_COLLAPSE = 12  # by linear rows; after them such a state joins whole


def linearised_kinds(problem: Problem) -> tuple[str, ...]:
    """The kinds of violation that linear rows stand for."""
    balances = ("p_balance", "q_balance") if problem.violation_prices.mismatch else ()
    return ("flow", "voltage", "q_limit", *balances)


def is_power_flow(problem: Problem) -> bool:
    """Whether a contingency state is left no freedom, so that its replay is its only solution."""
    form, units = problem.formulation, problem.units
    roams = (units.response == Response.FREE) & (units.p_max > units.p_min).any(axis=0)
    return (
        form.hold_voltages
        and form.link_mode != "corrective"
        and form.link_theta is None
        and not form.allow_constr_infeas
        and not problem.taps.responds.any()
        and not (roams & ~units.slack).any()
    )


def suspects(
    problem: Problem, found: Assessment, included: Bools, round_number: int, linearised: bool
) -> tuple[Bools, Bools]:
    """(T, K) twice: the worst few states for each broken limit, and all that break any.

    Few states bind, so few are added at first. Twice as many are taken in each further round.
    """
    broken, held = found.audit.violations, found.point.held
    outside = ~included[broken.period, broken.state]
    failing, worst = np.zeros((2, *held.shape), bool)
    failing[broken.period[outside], broken.state[outside]] = True
    if linearised and found.replay:
        solved = (found.replay.converged | held)[broken.period, broken.state]
        # A replay only carries over what its base case sheds and spills.
        outside &= ~(broken.of_kind(*linearised_kinds(problem), "unserved", "spill") & solved) | (
            broken.of_kind("q_limit") & (round_number > _ROUNDS_TO_AVERT_COLLAPSE)
        )
    rows = np.flatnonzero(outside)
    labels = (broken.period[rows], broken.kind[rows], broken.element[rows], broken.amount[rows] > 0)
    limit = np.ravel_multi_index(labels, [int(label.max(initial=1)) + 1 for label in labels])
    rows = rows[rank_within(limit) < 2 ** min(round_number - 1, 30)]
    worst[broken.period[rows], broken.state[rows]] = True
    return worst, failing


def rank_within(group: Ints) -> Ints:
    """How many earlier entries are in each entry's group."""
    order = np.argsort(group, kind="stable")
    rank = np.empty(len(group), np.int64)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


def dear_frequencies(problem: Problem, found: Assessment, included: Bools) -> Bools:
    """The fewest states without which the others' frequency terms are negligible."""
    cost = problem.formulation.weight_freq_ctrl * (found.point.omega**2).sum(axis=2) * ~included
    order = np.argsort(cost, axis=None)
    allowed = _NEGLIGIBLE_COST * abs(found.audit.generation_cost)
    dear = np.zeros(cost.size, bool)
    dear[order] = np.cumsum(cost.ravel()[order]) > allowed
    return dear.reshape(cost.shape)
