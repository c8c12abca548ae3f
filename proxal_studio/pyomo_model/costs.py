"""The objective: the base cases' generation cost, the penalties, and whatever a user adds."""

import pyomo.environ as pyo

from ..labels import BASE
from .catalogue import Catalogue, Model
from .priced import priced_blocks


def add_objective(m: Model, names: Catalogue) -> None:
    _add_generation_cost(m, names)
    _add_penalties(m, names)
    m.added_cost = pyo.Expression(expr=0, doc="for a user's own terms")
    m.objective = pyo.Objective(expr=m.generation_cost + m.penalty_cost + m.added_cost)


def _add_generation_cost(m: Model, names: Catalogue) -> None:
    costs, powers = names.problem.costs, {"p": m.p, "q": m.q}
    terms = names.problem.cost_terms()
    segments = [
        (names.unit_labels[unit], "pq"[reactive])
        for unit, reactive in zip(costs.segment_unit, costs.segment_reactive, strict=True)
    ]
    m.piecewise = pyo.Set(dimen=2, initialize=list(dict.fromkeys(segments)))
    m.piecewise_cost = pyo.Var(m.periods, m.piecewise, initialize=0.0)

    @m.Constraint(m.periods, range(len(segments)))
    def cost_segment(m: Model, t: int, segment: int) -> Model:
        g, power = segments[segment]
        slope = float(terms.segment_slope[t - 1, segment]) / names.mva
        intercept = float(terms.segment_intercept[t - 1, segment])
        return m.piecewise_cost[t, g, power] >= slope * powers[power][t, BASE, g] + intercept

    @m.Expression(m.periods, m.generators)
    def cost(m: Model, t: int, g: str) -> Model:
        unit = names.unit[g]
        total = float(terms.constant[t - 1, unit])
        for row, (power, variable) in enumerate(powers.items()):
            c2 = float(terms.quadratic[t - 1, row, unit]) / names.mva**2
            c1 = float(terms.linear[t - 1, row, unit]) / names.mva
            total += c2 * variable[t, BASE, g] ** 2 + c1 * variable[t, BASE, g]
            if (g, power) in m.piecewise:
                total += m.piecewise_cost[t, g, power]
        return total

    m.generation_cost = pyo.Expression(expr=sum(m.cost.values()))


def _add_penalties(m: Model, names: Catalogue) -> None:
    form = names.problem.formulation
    soft = sum(
        (1 if k == BASE else form.weight_ctgs) * slack**2
        for slacks in (m.p_slack, m.q_slack, m.flow_slack)
        for (_, k, *_), slack in slacks.items()
    )
    m.penalty_cost = pyo.Expression(
        expr=(form.theta_t or 0) * _squares(m.ramp_z)
        + (form.theta_c or 0) * _squares(m.link_z)
        + form.weight_freq_ctrl * _squares(m.omega)
        + form.weight_constr_infeas * soft
        + m.movement_cost
        + sum(block.cost for block in priced_blocks(m, names).values())
    )


def _squares(variables: Model) -> Model:
    return sum(variable**2 for variable in variables.values())
