"""What a grid does by itself after a contingency: two rules that switch at a unit's limit.

Each rule is a block. At either limit, "min" or "max", it has an `excess` by which the rule gives
way and the `room` that is left to that limit. Its `switch` lets only one of the two be above zero.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence

import pyomo.environ as pyo

from ..labels import BASE
from .capability import between_its_limits
from .catalogue import Catalogue, Model

Index = tuple[int, str, str]

# A drift that weighs as much in a switch as a unit's whole reactive range, per unit.
_TYPICAL_DRIFT = 0.05


def add_voltage_rule(m: Model, names: Catalogue) -> None:
    """A controlled voltage falls only at the upper reactive limit, and rises only at the lower."""
    units, holds = names.problem.units, names.problem.formulation.hold_voltages
    if not (holds or units.is_shunt.any()):
        return
    m.voltage_rule = rule = _new_rule()
    rule.place, rule.within_curve = pyo.VarList(), pyo.ConstraintList()
    holders, others = defaultdict(list), []
    for t, k, g in m.periods * m.contingencies * m.generators:
        if m.q[t, k, g].fixed:
            continue
        bus = names.bus_labels[units.bus[names.unit[g]]]
        if not units.controls_voltage[names.unit[g]]:
            others += [(t, k, g)] * bool(holds or units.is_shunt[names.unit[g]])
        elif holds and (t, k, bus) not in m.held_voltage:
            holders[t, k, bus].append(between_its_limits(m, names, (t, k, g)))
    _add_switches(rule, holders, names.mva, _TYPICAL_DRIFT)

    @rule.Constraint(list(holders))
    def set_point(rule: Model, t: int, k: str, i: str) -> Model:
        return m.vm[t, k, i] == m.vm[t, BASE, i] + shift(rule, (t, k, i))

    @rule.Constraint(others)
    def q_link(rule: Model, t: int, k: str, g: str) -> Model:
        return m.q[t, k, g] == m.q[t, BASE, g]


def add_droop_rule(m: Model, names: Catalogue, drooping: Sequence[Index]) -> None:
    """`shift` then turns p0 + alpha * omega into its clipped value, which is pk - z."""
    m.droop_rule = rule = _new_rule()
    has_z = names.problem.formulation.link_theta is not None
    rule.clipped = pyo.Var(
        drooping if has_z else [],
        bounds=lambda rule, *at: m.p[at].bounds,
        initialize=lambda rule, *at: m.p[at].value,
        doc="MW",
    )
    rule.outside_clip = pyo.Constraint(
        list(rule.clipped), rule=lambda rule, *at: m.p[at] == rule.clipped[at] + m.link_z[at]
    )
    power = rule.clipped if has_z else m.p
    _add_switches(rule, {at: [power[at]] for at in drooping}, names.mva)


def shift(rule: Model, at: Index) -> Model:
    """Upward at the lower limit, and downward at the upper."""
    signs = {(*at, "min"): 1, (*at, "max"): -1}
    return sum(sign * rule.excess[key] for key, sign in signs.items() if key in rule.excess)


def _new_rule() -> Model:
    rule = pyo.Block(concrete=True)
    rule.gap = pyo.Param(initialize=0.0, mutable=True, doc="above zero only while solving")
    return rule


def _add_switches(
    rule: Model, members: Mapping[Index, list[Model]], mva: float, excess_size: float | None = None
) -> None:
    room, size = {}, {}
    for at, powers in members.items():
        low = sum(-math.inf if power.lb is None else power.lb for power in powers)
        high = sum(math.inf if power.ub is None else power.ub for power in powers)
        for limit, bound, sign in (("min", low, 1), ("max", high, -1)):
            if math.isfinite(bound):
                room[*at, limit] = sign * (sum(powers) - bound)
                size[*at, limit] = min(high - low, mva)
    rule.limits = pyo.Set(dimen=4, initialize=list(room))
    rule.excess = pyo.Var(rule.limits, bounds=(0, None), initialize=0.0)
    rule.room = pyo.Expression(rule.limits, initialize=room)
    # In these sizes, a small unit's switch counts as much as a large one's.
    rule.room_size = pyo.Param(rule.limits, initialize=size)
    rule.excess_size = pyo.Param(rule.limits, initialize=excess_size or size)

    @rule.Constraint(rule.limits)
    def switch(rule: Model, *at: object) -> Model:
        excess, room = scaled_pair(rule, at)
        return excess * room <= rule.gap


def scaled_pair(rule: Model, at: tuple[object, ...]) -> tuple[Model, Model]:
    return rule.excess[at] / rule.excess_size[at], rule.room[at] / rule.room_size[at]
