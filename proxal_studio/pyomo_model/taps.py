"""Taps and stepped shunts: their positions, what those do, and what moving costs."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import pyomo.environ as pyo

from ..labels import BASE
from ..solver.data.problem import Complexes, Floats
from ..solver.data.taps import NO_BRANCH
from .catalogue import Catalogue, Model

Admittance = tuple[Model, Model]  # conductance and susceptance, per unit

_NEGLIGIBLE = 1e-13


def add_taps(m: Model, names: Catalogue) -> None:
    """Positions are continuous here, and are numbered as the network numbers them."""
    taps = names.problem.taps
    m.taps = pyo.Set(initialize=list(names.tap))
    m.position = pyo.Var(m.states, m.taps, doc="steps")
    m.position_held = pyo.Constraint(m.periods, m.contingencies, m.taps)
    for (t, k, name), position in m.position.items():
        n, lowest = names.tap[name], names.lowest_position[name]
        position.value = lowest + float(taps.start[n])
        if k == BASE or taps.responds[n]:
            position.bounds = lowest, lowest + float(taps.highest[n])
        else:
            m.position_held[t, k, name] = position == m.position[t, BASE, name]
    priced = [name for name, n in names.tap.items() if taps.price[n] > 0]
    m.movement = pyo.Var(m.periods, priced, initialize=0.0, doc="steps since the period before")

    @m.Constraint(m.periods, priced, [1, -1])
    def movement_size(m: Model, t: int, name: str, sign: int) -> Model:
        first = names.lowest_position[name] + float(taps.before[names.tap[name]])
        before = m.position[t - 1, BASE, name] if t > 1 else first
        return m.movement[t, name] >= sign * (m.position[t, BASE, name] - before)

    costs = (float(taps.price[names.tap[name]]) * size for (_, name), size in m.movement.items())
    m.movement_cost = pyo.Expression(expr=sum(costs))


def branch_admittances(m: Model, names: Catalogue, t: int, k: str, b: str) -> list[Admittance]:
    """yff, yft, ytf and ytt."""
    lines, n = names.problem.branches, names.branch[b]
    for part in np.flatnonzero(names.problem.taps.branch == n).tolist():
        logarithms = _curves(m, names, t, k, part)
        return [
            (pyo.exp(size) * pyo.cos(turn), pyo.exp(size) * pyo.sin(turn))
            for size, turn in logarithms
        ]
    return [
        (float(y[n].real), float(y[n].imag)) for y in (lines.yff, lines.yft, lines.ytf, lines.ytt)
    ]


def shunt_demand(m: Model, names: Catalogue, t: int, k: str, i: str, part: str) -> Model:
    """What the positions of a bus's shunts add to its demand at 1 per unit of voltage."""
    taps = names.problem.taps
    shunts = np.flatnonzero((taps.branch == NO_BRANCH) & (taps.bus == names.bus[i]))
    added = [_curves(m, names, t, k, shunt)[0] for shunt in shunts.tolist()]
    return names.mva * sum(g if part == "real" else -b for g, b in added)


def _curves(m: Model, names: Catalogue, t: int, k: str, part: int) -> list[Admittance]:
    """A piecewise cubic is its first piece, and from each step on what the next one differs by."""
    taps = names.problem.taps
    name = list(names.tap)[taps.owner[part]]
    x = m.position[t, k, name] - names.lowest_position[name]
    cubics: Complexes = taps.curve[part, : int(taps.highest[taps.owner[part]])]
    past = [(x - step + abs(x - step)) / 2 for step in range(1, len(cubics))]

    def curve(pieces: Floats) -> Model:
        a, b, _, _ = pieces.T
        terms = [*zip(pieces[0], (x**3, x**2, x, 1), strict=True)]
        terms += zip(np.diff(a), (beyond**3 for beyond in past), strict=True)
        terms += zip(np.diff(b) - 3 * a[:-1], (beyond**2 for beyond in past), strict=True)
        return sum(float(factor) * term for factor, term in terms if abs(factor) > _NEGLIGIBLE)

    return [(curve(pieces.real), curve(pieces.imag)) for pieces in np.moveaxis(cubics, 2, 0)]


@contextmanager
def positions_fixed(m: Model, names: Catalogue, steps: Floats) -> Iterator[None]:
    """At (T, K, taps) `steps`, but for those that the user has fixed, and those that follow."""
    with ExitStack() as undo:
        for (t, k, name), position in m.position.items():
            if not position.fixed and (t, k, name) not in m.position_held:
                step = steps[t - 1, names.state[k], names.tap[name]]
                position.fix(names.lowest_position[name] + float(step))
                undo.callback(position.unfix)
        yield
