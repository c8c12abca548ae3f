"""The coordinator's half of an iteration: one schedule for all the blocks' copies.

A block that was pulled toward a target settles at copies x, where it resists with the force
rho * (x - target). That force is the multiplier of its links. Minimising the augmented Lagrangian
over the schedule and every z is then a projection of x + force / rho.
"""

from dataclasses import dataclass

import numpy as np

from ...data.problem import Bools, Floats
from ...model.constraints.after_outage import linked_units
from ...model.variables import Variables
from .parameters import Parameters
from .partition import Partition
from .projection import ProjectedSchedule, Projection


@dataclass(frozen=True)
class Offers:
    """What the blocks answered. Both arrays are (blocks, U), and zero where there is no copy."""

    copies: Floats
    force: Floats


@dataclass(frozen=True)
class Agreement:
    schedule: ProjectedSchedule
    share: Floats  # (blocks,): how much of a move of the schedule reaches a block past its z
    z: Floats  # (blocks, U), of the contingency links
    disagreement: Floats  # (blocks, U): schedule + z - copies
    weight: Floats  # (T, U): all the blocks' hold on the schedule


class Consensus:
    def __init__(self, variables: Variables, parts: Partition) -> None:
        problem, self.parts = variables.problem, parts
        moves = (problem.units.p_max > problem.units.p_min)[parts.period]
        tied = linked_units(problem) & problem.topologies.at(parts.period, parts.state).unit_on
        self.has_copy: Bools = (moves & (tied | parts.is_base[:, None]))[:, parts.units]
        self.projection = Projection(variables, parts.units)

    def agree(self, offers: Offers, parameters: Parameters) -> Agreement:
        parts, rho = self.parts, parameters.rho
        share = np.where(parts.is_base, 1.0, 1 / (1 + rho / (2 * parameters.theta_c)))
        wish = offers.copies + offers.force / rho[:, None]
        hold = (share * rho)[:, None] * self.has_copy
        weight = parts.by_period(hold)
        centre = parts.by_period(hold * wish) / np.where(weight > 0, weight, 1)
        schedule = self.projection.nearest(centre, weight, parameters.theta_t, parameters.barrier)
        planned = schedule.p[parts.period] * self.has_copy
        z = (1 - share[:, None]) * (wish - planned)
        return Agreement(schedule, share, z, planned + z - offers.copies, weight)
