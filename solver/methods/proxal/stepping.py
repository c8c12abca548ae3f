"""From one iteration's offers to the next one's targets.

The plain method of multipliers would move each target by its disagreement. That crawls where links
bind, so the targets take a Newton step toward agreement instead. A proximal term, tau, holds that
step near the last iterate, as firmly as each period's linear model has proved to need.
"""

from dataclasses import dataclass

import numpy as np

from ...data.problem import Bools, Floats
from .batch import Pull
from .consensus import Agreement, Consensus, Offers
from .measures import Measures
from .model import StepTerms
from .newton import ScheduleSystem
from .parameters import Parameters, Rules
from .remote_calls import RemoteCalls
from .worker import Worker

# A period's error is judged against its own disagreement and this share of the mean period's.
_NEIGHBOURS = 0.05


@dataclass(frozen=True)
class OuterStep:
    """Where the blocks are sent, from where, and what their models expect to come of it."""

    parameters: Parameters
    pull: Pull
    origin: Offers
    expected: Floats  # (blocks, U), the disagreement
    scale: Floats  # (T,), the size of the disagreement at the origin; zero if nothing is expected


class Stepper:
    def __init__(self, remote: RemoteCalls[Worker], consensus: Consensus, rules: Rules) -> None:
        self._remote, self._consensus, self._rules = remote, consensus, rules
        self._parts = consensus.parts
        self._system = ScheduleSystem(consensus.projection, len(consensus.parts.units))

    def plain(self, parameters: Parameters, offers: Offers, agreement: Agreement) -> OuterStep:
        """The method of multipliers' own step, for where the models cannot be trusted."""
        apart, rho = agreement.disagreement, parameters.rho
        pull = Pull(rho, offers.copies + apart - offers.force / rho[:, None])
        return OuterStep(parameters, pull, offers, apart, np.zeros(len(agreement.weight)))

    def newton(
        self, last: OuterStep, offers: Offers, agreement: Agreement, measures: Measures
    ) -> OuterStep:
        """A period whose last step missed its model badly steps again from where it was."""
        parts, rules, parameters = self._parts, self._rules, last.parameters
        kept = np.ones(len(parts.period), bool)
        if last.scale.all():
            error = self._size(agreement.disagreement - last.expected, parameters) / last.scale
            parameters, kept_periods = rules.judge_step(parameters, error)
            kept = kept_periods[parts.period]
        if kept.all():
            parameters = rules.raise_thetas(parameters, measures)
            parameters = rules.lower_barrier(parameters, agreement.disagreement, measures.error)
            offers = self._at_barrier(offers, last, parameters.barrier)
        else:
            pairs = zip(vars(offers).values(), vars(last.origin).values(), strict=True)
            offers = Offers(*(np.where(kept[:, None], new, old) for new, old in pairs))
        parameters = rules.follow_prices(parameters, offers.force, agreement.disagreement)
        parameters = rules.limit_forces(parameters, offers.force, agreement.disagreement)
        if not (kept.all() and _same_projection(parameters, last.parameters)):
            agreement = self._consensus.agree(offers, parameters)

        return self._step(parameters, offers, agreement, kept, last.parameters.barrier)

    def _at_barrier(self, offers: Offers, last: OuterStep, barrier: float) -> Offers:
        """What the blocks would have offered under another barrier, to first order."""
        before = last.parameters.barrier
        if barrier == before:
            return offers
        drift = self._parts.in_block_order(self._remote.ask(Worker.drift, before).values())
        shift = (barrier - before) * drift
        return Offers(offers.copies + shift, offers.force + last.pull.weight[:, None] * shift)

    def _step(
        self,
        parameters: Parameters,
        origin: Offers,
        agreement: Agreement,
        kept: Bools,
        barrier: float,
    ) -> OuterStep:
        """`barrier` is that of the blocks' latest solve."""
        rho, damping = parameters.rho[:, None], parameters.damping[self._parts.period]
        terms = StepTerms(parameters.rho, agreement.share, damping, agreement.disagreement)
        changes = parameters.length * self._move(kept, barrier, terms, agreement)
        move, extra_force = changes.swapaxes(0, 1)
        tau = damping[:, None] * rho
        planned, multiplier = origin.copies + move, origin.force + extra_force - tau * move
        # multiplier * x + rho / 2 * |x - planned|**2 + tau / 2 * |x - origin|**2, as one square.
        target = (rho * planned + tau * origin.copies - multiplier) / (rho + tau)
        expected = damping[:, None] * (move - extra_force / rho)
        expected += (1 - parameters.length) * agreement.disagreement
        scale = self._size(agreement.disagreement, parameters)
        return OuterStep(parameters, Pull((rho + tau)[:, 0], target), origin, expected, scale)

    def _move(self, kept: Bools, barrier: float, terms: StepTerms, agreement: Agreement) -> Floats:
        sums = self._remote.ask(Worker.condense, kept, barrier, terms).values()
        schedule_step = self._system.step(agreement, sums)
        return self._parts.in_block_order(self._remote.ask(Worker.expand, schedule_step).values())

    def _size(self, disagreement: Floats, parameters: Parameters) -> Floats:
        squares = self._parts.by_period(parameters.rho * (disagreement**2).sum(axis=1))
        return np.sqrt(squares + _NEIGHBOURS * squares.mean())


def _same_projection(one: Parameters, other: Parameters) -> bool:
    scalars = [(each.theta_t, each.theta_c, each.barrier) for each in (one, other)]
    return scalars[0] == scalars[1] and np.array_equal(one.rho, other.rho)
