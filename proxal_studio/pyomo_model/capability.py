"""Capability curves, in every state."""

import math
from itertools import pairwise

import numpy as np

from .catalogue import Catalogue, Model

Line = tuple[float, float]  # slope, and intercept in MVAr


def add_capability_curves(m: Model, names: Catalogue) -> None:
    curves = names.problem.capability
    units = [names.unit_labels[unit] for unit in curves.unit]
    lines = [
        (t, k, g, line)
        for t, k in m.states
        for line, g in enumerate(units)
        if not m.p[t, k, g].fixed
    ]

    @m.Constraint(lines)
    def capability(m: Model, t: int, k: str, g: str, line: int) -> Model:
        limit = names.mva * float(curves.intercept[line]) + float(curves.slope[line]) * m.p[t, k, g]
        return m.q[t, k, g] <= limit if curves.side[line] > 0 else m.q[t, k, g] >= limit


def between_its_limits(m: Model, names: Catalogue, at: tuple[int, str, str]) -> Model:
    """For the voltage rule: a variable that is at its bounds where q is at its limits.

    That is q itself, unless a curve moves them. It then takes the place of the curve's constraints.
    """
    curves, p, q, rule = names.problem.capability, m.p[at], m.q[at], m.voltage_rule
    own = np.flatnonzero(curves.unit == names.unit[at[2]]).tolist()
    if p.fixed or not own:
        return q
    # The curve's corners are round while the rule's switches are still open.
    limits, rounding = [], (0.01 * rule.gap + 1e-12) * names.mva**2
    for side, bound in ((-1, q.lb), (1, q.ub)):
        lines = [(0.0, side * (side * 100 * names.mva if bound is None else bound))]
        lines += [
            (side * float(curves.slope[n]), side * names.mva * float(curves.intercept[n]))
            for n in own
            if curves.side[n] == side
        ]
        limits.append(side * _least(lines, p, rounding))
    span = min(math.inf if None in q.bounds else q.ub - q.lb, names.mva)
    place = rule.place.add()
    place.bounds, place.value, q.bounds = (0, span), span / 2, (None, None)
    rule.within_curve.add(q == limits[0] + place / span * (limits[1] - limits[0]))
    rule.within_curve.add(limits[0] <= limits[1])
    for line in own:
        m.capability[*at, line].deactivate()
    return place


def _least(lines: list[Line], p: Model, rounding: Model) -> Model:
    """The lowest of the lines at p: the first, less each later one's drop past their crossing."""
    hull: list[Line] = []
    for line in sorted(lines, key=lambda line: (-line[0], line[1])):
        if hull and hull[-1][0] == line[0]:
            continue
        while len(hull) > 1 and _crossing(hull[-2], line) <= _crossing(hull[-2], hull[-1]):
            hull.pop()
        hull.append(line)
    past = [(a[0] - b[0], p - _crossing(a, b)) for a, b in pairwise(hull)]
    drops = sum(drop * (x + (x**2 + rounding) ** 0.5) / 2 for drop, x in past)
    return hull[0][1] + hull[0][0] * p - drops


def _crossing(one: Line, other: Line) -> float:
    return (other[1] - one[1]) / (one[0] - other[0])
