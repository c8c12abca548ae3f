"""What a user has added to a model, which the audit of the study cannot see."""

import pyomo.environ as pyo

from .catalogue import Model

# The audit recomputes these from the study.
_OWN_CONSTRAINTS = frozenset(
    {"held_voltage", "p_balance", "q_balance", "flow_limit", "angle_limit", "ramp", "link"}
    | {"dc_line_loss", "dc_line_held", "storage_power", "storage_energy", "cost_segment"}
    | {"dc_line_two_way", "power_factor", "voltage.limit"}
    | {"voltage_rule.set_point", "voltage_rule.q_link", "voltage_rule.switch"}
    | {"capability", "voltage_rule.within_curve"}
    | {"position_held", "movement_size"}
    | {"droop_rule.outside_clip", "droop_rule.switch"}
)


def added_constraints(model: Model) -> list[Model]:
    active = model.component_data_objects(pyo.Constraint, active=True)
    return [entry for entry in active if entry.parent_component().name not in _OWN_CONSTRAINTS]


def added_cost(model: Model) -> float:
    """The objective beyond the study's own cost and penalties, however it was added."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    total = pyo.value(objective, exception=False) or 0.0
    added = total - pyo.value(model.generation_cost) - pyo.value(model.penalty_cost)
    return added if abs(added) > 1e-12 * abs(total) else 0.0


def broken_additions(model: Model, tolerance: float) -> list[str]:
    """Each added constraint that does not hold, and by how much in its own units."""
    broken = []
    for constraint in added_constraints(model):
        body = pyo.value(constraint.body, exception=False)
        if body is None:
            broken.append(f"{constraint.name} (it has no value)")
        elif (excess := -constraint.slack()) > tolerance * max(1, abs(body)):
            broken.append(f"{constraint.name} (by {excess:,.6g})")
    return broken


def with_elastic_additions(model: Model) -> Model:
    """A copy that minimises the added constraints' violations, under all of the study's limits."""
    copy = model.clone()
    added = added_constraints(copy)
    for objective in list(copy.component_data_objects(pyo.Objective, active=True)):
        objective.deactivate()
    copy.elastic_additions = block = pyo.Block()
    block.excess = pyo.Var(range(len(added)), (1, -1), bounds=(0, None), initialize=0.0)
    block.relaxed = pyo.ConstraintList()
    for n, constraint in enumerate(added):
        body = constraint.body + block.excess[n, 1] - block.excess[n, -1]
        block.relaxed.add((constraint.lower, body, constraint.upper))
        constraint.deactivate()
    block.objective = pyo.Objective(expr=sum(block.excess.values()))
    return copy


def take_values(model: Model, copy: Model) -> None:
    # The copy's own variables come after the ones that it shares with the model.
    pairs = zip(*(m.component_data_objects(pyo.Var) for m in (model, copy)), strict=False)
    for variable, solved in pairs:
        variable.set_value(solved.value, skip_validation=True)
