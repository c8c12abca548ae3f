"""What one window hands to the next, and the audit of the seam between them."""

from dataclasses import replace

import numpy as np

from ..audit import Tally
from ..data.point import Point, StateValues
from ..data.problem import Floats, Problem
from ..data.solution import Audit, Solution
from ..data.windows import SOLVED, Span
from .slicing import at_periods, problem_over, with_fields

_PERIODS_AT_ONCE = 1024
_CHARGING_SHARE = 0.999  # a store that must charge flat out would leave no interior


def window_problem(whole: Problem, span: Span, before: Solution | None) -> Problem:
    """The window with its look-ahead. `before` is what the window before it kept."""
    changes = {"storage.energy_final": _least_energy(whole, span.sight)}
    if before is not None:
        changes |= _carried(whole, span.first - 1, before)
    return with_fields(problem_over(whole, span.first, span.sight), changes)


def kept_problem(whole: Problem, span: Span, window: Problem) -> Problem:
    least = {"storage.energy_final": _least_energy(whole, span.stop)}
    return with_fields(problem_over(window, 0, span.kept), least)


def _carried(whole: Problem, period: int, before: Solution) -> dict[str, Floats]:
    """No ramp leads from a unit that is off, or from a dispatch that is no solution."""
    point, stores = before.point, whole.storage
    binds = whole.topologies.at(period, 0).unit_on & (before.status in SOLVED)
    energy = np.where(np.isfinite(point.energy[-1]), point.energy[-1], stores.energy_min)
    return {
        "units.p_initial": np.where(binds, point.p[-1, 0], np.nan),
        "storage.energy_initial": np.clip(energy, stores.energy_min, stores.energy_max),
        "taps.before": np.where(before.status in SOLVED, point.tap[-1, 0], np.nan),
    }


def _least_energy(whole: Problem, period: int) -> Floats:
    """What each store must hold as `period` starts, to be able to end the horizon as it must."""
    stores = whole.storage
    least = stores.energy_final
    for first in range(period, whole.period_count, _PERIODS_AT_ONCE):
        if not (least > stores.energy_min).any():
            break
        charge = np.maximum(-whole.units.p_min[first : first + _PERIODS_AT_ONCE, stores.unit], 0)
        stored = whole.period_hours * stores.charge_efficiency * charge.sum(axis=0)
        least = np.fmax(least - _CHARGING_SHARE * stored, stores.energy_min)
    return least


def with_seam(whole: Problem, span: Span, before: Solution, part: Solution) -> Audit:
    """The part's audit, with what the whole problem finds between its first period and the last
    one before. That takes nothing on trust from what was carried over.
    """
    checked = part.audit
    pair = problem_over(whole, span.first - 1, span.first + 1)
    pair = with_fields(pair, {"storage.energy_final": whole.storage.energy_min})
    tally = Tally(checked.network_tolerance, checked.link_tolerance)
    tally.add_schedule(pair, _either_side(pair, before.point, part.point), first=1)
    seam = tally.violations()
    new = np.ones(len(seam.kind), bool) if before.status in SOLVED else ~seam.of_kind("ramp")
    known = checked.violations
    for row in np.flatnonzero((known.period == 0) & (known.state == 0)):
        new &= (seam.kind != known.kind[row]) | (seam.element != known.element[row])
    if not new.any():
        return checked
    seam = replace(seam, period=0 * seam.period)
    joined = {name: np.r_[old, getattr(seam, name)[new]] for name, old in vars(known).items()}
    worst = {
        kind: float(abs(seam.amount[new & seam.of_kind(kind)]).max(initial=size))
        for kind, size in checked.worst.items()
    }
    form, steps = whole.formulation, whole.base_mva * seam.amount[new & seam.of_kind("ramp")]
    paid = (form.theta_t or 0.0) * (form.ramp_form == "penalty") * float(steps @ steps)
    penalties = checked.penalties | {"ramp": checked.penalties["ramp"] + paid}
    return replace(checked, violations=replace(known, **joined), worst=worst, penalties=penalties)


def _either_side(pair: Problem, before: Point, after: Point) -> Point:
    last, first = at_periods(before, np.array([len(before.energy) - 1])), np.zeros(1, np.int64)
    values = StateValues.join([last.at(first, first), after.at(first, first)])
    stores = (np.r_[getattr(last, name), getattr(after, name)[:1]] for name in ("charge", "energy"))
    return Point.of(pair, replace(values, period=np.arange(2)), *stores)
