"""What stays within one base case."""

import numpy as np
from numpy.typing import ArrayLike

from ...data.problem import Floats, Ints
from ..rows import RowKind, Rows, every_pair, make_rows
from ..variables import Variables


def dc_line_losses(variables: Variables, periods: Ints) -> Rows:
    """The losses, which for a two-way line lie within the triangle that `DcLines` describes."""
    lines, topologies = variables.problem.dc_lines, variables.problem.topologies

    def row(period: Ints, one: Ints, other: Ints, factor: Floats, *bounds: ArrayLike) -> Rows:
        terms = [(variables.p(period, 0, one), 1.0), (variables.p(period, 0, other), factor)]
        return make_rows(RowKind.DC_LINE, period, 0, one, bounds[0], bounds[1], terms)

    def in_service(sending: Ints) -> tuple[Ints, Ints]:
        place, line = np.nonzero(topologies.at(periods[:, None], 0, sending).unit_on)
        return periods[place], line

    period, line = in_service(lines.sending)
    loss = -lines.fixed_loss[line]
    least = np.where(np.isin(line, lines.two_way), -np.inf, loss)
    ends = lines.receiving[line], lines.sending[line]
    forth = row(period, *ends, lines.efficiency[line], least, loss)

    period, place = in_service(lines.sending[lines.two_way])
    line = lines.two_way[place]
    sending, receiving = lines.sending[line], lines.receiving[line]
    back = row(period, sending, receiving, lines.efficiency[line], -np.inf, -lines.fixed_loss[line])
    slope, floor = (side[period, place] for side in lines.most_loss(variables.problem.units.p_min))
    on = np.isfinite(floor)
    return Rows.join(
        forth, back, row(period[on], receiving[on], sending[on], slope[on], floor[on], np.inf)
    )


def power_factors(variables: Variables, periods: Ints) -> Rows:
    units, tied = variables.problem.units, variables.problem.power_factors
    period, place = every_pair(periods, len(tied.unit))
    moves = (units.p_max > units.p_min)[period, tied.unit[place]]
    period, unit, ratio = period[moves], tied.unit[place][moves], tied.q_per_p[place][moves]
    terms = [(variables.q(period, 0, unit), 1.0), (variables.p(period, 0, unit), -ratio)]
    return make_rows(RowKind.DEFINITION, period, 0, unit, 0.0, 0.0, terms)


def cost_segments(variables: Variables, periods: Ints) -> Rows:
    costs, price = variables.problem.costs, variables.price
    period, segment = every_pair(periods, len(costs.segment_unit))
    lines = variables.problem.cost_terms(periods)
    cost, unit = variables.segment_cost[segment], costs.segment_unit[segment]
    terms = [
        (variables.piecewise(period, cost), 1.0),
        (
            variables.in_slot(period, variables.priced_slot[cost]),
            -lines.segment_slope.ravel() / price,
        ),
    ]
    floor = lines.segment_intercept.ravel() / price
    return make_rows(RowKind.DEFINITION, period, 0, unit, floor, np.inf, terms)
