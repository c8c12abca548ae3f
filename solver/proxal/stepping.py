"""From one iteration's offers to the next one's targets.

The plain method of multipliers would move each target by its disagreement. That crawls where links
bind, so the targets take a Newton step toward agreement instead. A proximal term, tau, holds that
step near the last iterate, as firmly as each period's linear model has proved to need.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..problem import Floats
from .consensus import Agreement, Consensus, Offers
from .crew import Crew
from .model import StepTerms
from .parameters import Parameters, Rules
from .worker import Worker

# A period's error is judged against its own disagreement and this share of the mean period's.
_NEIGHBOURS = 0.05


@dataclass(frozen=True)
class Step:
    """Where the blocks are sent, from where, and what their models expect to come of it."""

    parameters: Parameters
    target: Floats  # (blocks, U)
    origin: Offers
    expected: Floats  # (blocks, U), the disagreement
    scale: Floats  # (T,), the size of the disagreement at the origin; zero if nothing is expected


class Stepper:
    def __init__(self, crew: Crew[Worker], consensus: Consensus, rules: Rules) -> None:
        self._crew, self._consensus, self._rules = crew, consensus, rules
        self._parts = consensus.parts

    def plain(self, last: Step, offers: Offers, agreement: Agreement) -> Step:
        """The method of multipliers' own step, to the start of the barrier's path."""
        parameters = replace(last.parameters, barrier=self._rules.first_barrier)
        return replace(
            last, parameters=parameters, target=last.target + agreement.disagreement, origin=offers
        )

    def newton(self, last: Step, offers: Offers, agreement: Agreement) -> Step:
        parts, rules, parameters = self._parts, self._rules, last.parameters
        kept = np.ones(len(parts.period), bool)
        if last.scale.any():
            error = self._size(agreement.disagreement - last.expected, parameters) / last.scale
            parameters, kept_periods = rules.judge_step(parameters, error)
            kept = kept_periods[parts.period]
        if kept.all():
            parameters = self._tighten(parameters, agreement)
        else:
            pairs = zip(vars(offers).values(), vars(last.origin).values(), strict=True)
            offers = Offers(*(np.where(kept[:, None], new, old) for new, old in pairs))
        parameters = rules.follow_prices(parameters, offers.force)
        if not (kept.all() and _same_projection(parameters, last.parameters)):
            agreement = self._consensus.agree(offers, parameters)

        damping = parameters.damping[parts.period]
        terms = StepTerms(parameters.rho, agreement.share, damping, agreement.disagreement)
        move = self._move(kept, last.parameters.barrier, terms, agreement)
        target = offers.copies - offers.force / parameters.rho[:, None] + move
        # The models say nothing of what a lower barrier does to the blocks.
        foreseen = parameters.barrier == last.parameters.barrier
        scale = foreseen * self._size(agreement.disagreement, parameters)
        return Step(parameters, target, offers, damping[:, None] * move, scale)

    def _tighten(self, parameters: Parameters, agreement: Agreement) -> Parameters:
        rules, apart = self._rules, float(abs(agreement.disagreement).max(initial=0))
        ramp_z = abs(agreement.schedule.ramp_price).max(initial=0) / (2 * parameters.theta_t)
        parameters = replace(
            parameters,
            theta_t=rules.raise_theta(parameters.theta_t, ramp_z, apart),
            theta_c=rules.raise_theta(parameters.theta_c, abs(agreement.z).max(initial=0), apart),
        )
        return rules.lower_barrier(parameters, agreement.disagreement)

    def _move(
        self, kept: np.ndarray, barrier: float, terms: StepTerms, agreement: Agreement
    ) -> Floats:
        periods, units = agreement.weight.shape
        curvature, force = np.zeros((periods, units * (units + 1) // 2)), np.zeros((periods, units))
        for part in self._crew.ask(Worker.condense, kept, barrier, terms).values():
            curvature[part.periods] += part.curvature
            force[part.periods] += part.force
        schedule_step = self._consensus.schedule_step(agreement, curvature, force)
        move = np.zeros(terms.disagreement.shape)
        for number, part_of_move in self._crew.ask(Worker.expand, schedule_step).items():
            move[self._parts.batches[number]] = part_of_move
        return move

    def _size(self, disagreement: Floats, parameters: Parameters) -> Floats:
        squares = self._parts.by_period(parameters.rho * (disagreement**2).sum(axis=1))
        return np.sqrt(squares + _NEIGHBOURS * squares.mean())


def _same_projection(one: Parameters, other: Parameters) -> bool:
    scalars = [(each.theta_t, each.theta_c, each.barrier) for each in (one, other)]
    return scalars[0] == scalars[1] and np.array_equal(one.rho, other.rho)
