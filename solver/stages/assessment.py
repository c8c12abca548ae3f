"""Go through every state once, on all ranks: replay it, audit it, and keep its summary.

A state that the point does not hold is its own replay, so nothing of it needs to be stored.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from ..audit import Tally, batch_size, batches
from ..audit import summary as summaries
from ..audit.network import Loadings, loadings
from ..data.point import Point, StateValues
from ..data.problem import Bools, Complexes, Floats, Ints, Problem
from ..data.solution import Assessment, Replay, StateSummary
from ..engines.power_flow import Flows, PowerFlow
from ..ranks import Ranks

# What a replay may exceed a limit by, per unit: room for the answer's own tolerance to add up.
REPLAY_TOLERANCE = 1e-4
_NO_MISMATCH = 1e-4
_BATCHES_PER_POLL = 16

Listener = Callable[[StateValues, Loadings, Floats], None]  # with `PowerFlow.shortfalls`


class Rescue(Protocol):
    def is_needed(self, flows: Flows, loaded: Loadings, shortfall: Floats) -> Bools:
        """Which of the replays it should look at."""

    def __call__(self, period: Ints, state: Ints) -> list[StateValues]:
        """The values of those that it solves."""


class Reliefs(NamedTuple):
    """(states, B) each, for those that have a price."""

    unserved: Floats
    spill: Floats
    mismatch: Complexes | None


def priced_mismatch(problem: Problem, values: StateValues) -> Complexes:
    """(states, B), without the crumbs that an interior point leaves."""
    relief = problem.relief(values.period, values.unserved, values.spill)
    parts = (loadings(problem, values).mismatch - relief).view(float)
    return np.where(abs(parts) > _NO_MISMATCH, parts, 0.0).view(complex)


class Replayer:
    """Power flows of a point's states, from its base cases' set points."""

    def __init__(
        self,
        problem: Problem,
        power_flow: PowerFlow | None = None,
        set_points: Floats | None = None,
    ) -> None:
        """`set_points`, by bus, take the place of the voltages that the base cases reached."""
        self._problem, self._set_points = problem, set_points
        self.power_flow = power_flow or PowerFlow(
            problem, droop=problem.formulation.link_mode == "frequency"
        )

    def replay(
        self, point: Point, period: Ints, state: Ints, relief: Reliefs | None = None
    ) -> Flows:
        """`relief` takes the place of what the base cases shed, spill and leave unbalanced."""
        start, units = replace(point.at(period, 0 * state), state=state), self._problem.units
        relief = relief or self.reliefs(point, period, 0 * state)
        start = replace(start, unserved=relief.unserved, spill=relief.spill)
        if self._set_points is not None:
            vm = np.where(np.isnan(self._set_points), start.vm, self._set_points)
            start = replace(start, vm=vm, q=start.q * units.q_scale(vm) / units.q_scale(start.vm))
        if self._problem.formulation.link_mode == "corrective":
            start = replace(start, p=point.p[period, state])
        if (responds := self._problem.taps.responds).any():
            start = replace(start, tap=np.where(responds, point.tap[period, state], start.tap))
        return self.power_flow.solve(start, relief.mismatch)

    def reliefs(self, point: Point, period: Ints, state: Ints) -> Reliefs:
        """Those of the states that the point holds, and otherwise those of their base cases."""
        mismatch = None
        if self._problem.violation_prices.mismatch:
            at, row = np.unique(
                [period, state * point.held[period, state]], axis=1, return_inverse=True
            )
            mismatch = priced_mismatch(self._problem, point.at(*at))[row.ravel()]
        return Reliefs(point.unserved[period, state], point.spill[period, state], mismatch)

    def values(self, point: Point, period: Ints, state: Ints) -> StateValues:
        """The point's own values where it holds them, and otherwise the replay's."""
        held = point.held[period, state]
        if held.all():
            return point.at(period, state)
        parts, others = [point.at(period[held], state[held])], np.flatnonzero(~held)
        for rows in np.array_split(others, 1 + len(others) // batch_size(self._problem)):
            parts.append(self.replay(point, period[rows], state[rows]).values)
        return StateValues.join(parts).take(np.argsort(np.argsort(~held, kind="stable")))


@dataclass
class _Findings:
    """One rank's."""

    audited: Tally
    replayed: Tally
    summary: StateSummary
    omega: Floats
    converged: Bools
    rescued: list[StateValues] = field(default_factory=list)


def assess(
    problem: Problem,
    point: Point,
    tolerances: tuple[float, float],
    replayer: Replayer | None,
    ranks: Ranks | None = None,
    *,
    listener: Listener | None = None,
    rescuer: Rescue | None = None,
    interrupted: Callable[[], bool] = bool,
    with_audit: bool = True,
) -> Assessment | None:
    """All ranks bring the same point, and the first gets the assessment unless it interrupts.

    Without a `replayer`, only the states that the point holds are looked at. `tolerances` are the
    network's and the links'. The `listener` hears of this rank's replays that stand for a state.
    The `rescuer` is given this rank's states that need it, and what it finds joins the point.
    """
    ranks, held = ranks or Ranks(), point.held
    found = _Findings(
        Tally(*tolerances),
        Tally(*[max(REPLAY_TOLERANCE, tolerances[0])] * 2),
        summaries.empty_summary(problem),
        np.zeros(point.omega.shape),
        np.zeros(held.shape, bool),
    )
    visitor = _Visitor(problem, point, found, listener, with_audit)
    for number, (period, state) in enumerate(batches(problem, None if replayer else held)):
        if (number + 1) % (_BATCHES_PER_POLL * ranks.size) == 0 and ranks.any(interrupted()):
            return None
        if number % ranks.size != ranks.rank:
            continue
        own = held[period, state]
        if own.any():
            visitor.take_own(point.at(period[own], state[own]))
        if replayer:
            flows = replayer.replay(point, period, state)
            found.converged[period, state] = flows.converged
            visitor.take_replay(replayer.power_flow, flows, own, rescuer)
    if rescuer and visitor.unbalanced:
        visitor.rescue(rescuer)
    gathered = ranks.gather(found)
    return None if gathered is None else _joined(problem, point, gathered, replayer is not None)


class _Visitor:
    def __init__(
        self, problem: Problem, point: Point, found: _Findings,
        listener: Listener | None, with_audit: bool,
    ) -> None:  # fmt: skip
        self._problem, self._point, self._found = problem, point, found
        self._listener, self._with_audit = listener, with_audit
        self.unbalanced: list[StateValues] = []
        # In a replay a held voltage is released at a reactive limit, whatever the study says.
        self._replayed = replace(
            problem, formulation=replace(problem.formulation, hold_voltages=True)
        )

    def take_own(self, values: StateValues) -> Loadings:
        loaded = loadings(self._problem, values)
        self._audit(values, loaded)
        summaries.add_states(self._found.summary, self._problem, values, loaded)
        return loaded

    def take_replay(
        self, power_flow: PowerFlow, flows: Flows, own: Bools, rescuer: Rescue | None
    ) -> None:
        found, values = self._found, flows.values
        loaded = loadings(self._problem, values)

        def chosen(rows: Bools) -> tuple[StateValues, Loadings]:
            if rows.all():
                return values, loaded
            return values.take(rows), Loadings._make(part[rows] for part in loaded)

        if flows.converged.any():
            found.replayed.add_limits(self._replayed, *chosen(flows.converged))
        shortfall = power_flow.shortfalls(flows, loaded.mismatch)
        if rescuer:
            unbalanced = ~own & rescuer.is_needed(flows, loaded, shortfall)
            self.unbalanced += [values.take(unbalanced)] * bool(unbalanced.any())
            own = own | unbalanced
        if not own.all():
            self._audit(*chosen(~own))
        if (stands := ~own & flows.converged).any():
            standing = chosen(stands)
            summaries.add_states(found.summary, self._problem, *standing)
            if self._listener:
                self._listener(*standing, shortfall[stands])

    def rescue(self, rescuer: Rescue) -> None:
        waiting, solved = StateValues.join(self.unbalanced), np.zeros_like(self._point.held)
        self._found.rescued = rescuer(waiting.period, waiting.state)
        for values in self._found.rescued:
            loaded = self.take_own(values)
            if self._listener:
                self._listener(values, loaded, np.full(values.vm.shape, np.nan))
            solved[values.period, values.state] = True
        if len((failed := waiting.take(~solved[waiting.period, waiting.state])).state):
            self._audit(failed, loadings(self._problem, failed))

    def _audit(self, values: StateValues, loaded: Loadings) -> None:
        self._found.omega[values.period, values.state] = values.omega
        if self._with_audit:
            self._found.audited.add_limits(self._problem, values, loaded)
            self._found.audited.add_links(self._problem, values, self._point)


def _joined(problem: Problem, point: Point, parts: list[_Findings], replayed: bool) -> Assessment:
    first, others = parts[0], parts[1:]
    first.audited.absorb([part.audited for part in others])
    first.audited.add_schedule(problem, point)
    first.replayed.absorb([part.replayed for part in others])
    summaries.absorb(first.summary, [part.summary for part in others])
    if rescued := [values for part in parts for values in part.rescued]:
        point = point.with_states(problem, rescued)
    point = replace(point, omega=np.sum([part.omega for part in parts], axis=0))
    replay = None
    if replayed:
        converged = np.logical_or.reduce([part.converged for part in parts])
        replay = Replay(converged, first.replayed.violations(), first.replayed.network_tolerance)
    return Assessment(point, first.audited.audit(problem, point), first.summary, replay)
