"""Place a start inside the bounds, with its slacks, its duals and a barrier to match."""

import numpy as np

from ..interface import Controls, Iterate
from .position import Position
from .vectors import FIXED

# One near bound would shorten a whole step, so a cold start keeps well away from them all.
_COLD_PUSH = 0.1
_COLD_BARRIER = 0.1  # times the objective's steepest slope
_PENALTY_SHARE = 0.1  # an exact penalty counts for less, since it is seldom paid
_PENALTY_BARRIER, _PENALISED_PUSH = 0.03, 0.03


def begin(here: Position, start: Iterate, controls: Controls) -> float:
    """Returns the first barrier parameter."""
    program, box, w = here.program, here.box, here.w
    barrier, push = float(controls.barrier or _cold_barrier(here)), controls.push or _COLD_PUSH
    variables, slacks = slice(program.layout.count), slice(program.layout.count, None)
    np.copyto(box.stiffness, np.where(here.movable, program.curvature + 1 / FIXED, FIXED))
    here.unpaid = float(box.counted @ abs(program.exact_penalty))
    w[:] = np.where(here.movable, start.w, program.lower)
    _push_inside(here, variables, push, barrier)
    if start.multipliers is None:
        is_near = controls.push is not None
        _fill_slacks(here, push, barrier, is_near)
        if is_near and (higher := _barrier_for_penalties(here, slacks)) > barrier:
            barrier, push = higher, min(push * higher / barrier, _PENALISED_PUSH)
            _push_inside(here, variables, push, barrier)
            _fill_slacks(here, push, barrier, is_near)
    _push_inside(here, slacks, push, barrier)
    here.multipliers[:] = 0.0 if start.multipliers is None else start.multipliers
    here.centre_duals(barrier)
    for dual, given in ((box.lower_dual, start.lower_duals), (box.upper_dual, start.upper_duals)):
        if given is not None:
            dual[:] = np.clip(given, dual * 1e-2, dual * 1e10)
    here.evaluate()
    return barrier


def _cold_barrier(here: Position) -> float:
    program = here.program
    steepest = abs(program.slope - program.exact_penalty).max(initial=1.0, where=here.movable)
    dearest = abs(program.exact_penalty).max(initial=0.0, where=here.movable)
    slope = max(steepest, _PENALTY_SHARE * dearest)
    return _COLD_BARRIER * program.ranks.reduce([], [slope])[1][0]


def _barrier_for_penalties(here: Position, slacks: slice) -> float:
    """Steps jam unless the barrier is in proportion to what the start pays for violations."""
    paid = (here.program.exact_penalty[slacks] * here.w[slacks]).max(initial=0)
    return _PENALTY_BARRIER * here.program.ranks.reduce([], [paid])[1][0]


def _fill_slacks(here: Position, push: float, barrier: float, is_near: bool) -> None:
    """Each layer takes what it can of what is left. From afar, none that has a price does."""
    program, w, left = here.program, here.w, here.residuals
    program.row_values(w, left)
    for layer in program.layers:
        takes = here.movable[layer.entries]
        if not is_near:
            takes = takes & (program.exact_penalty[layer.entries] == 0)
        np.copyto(w[layer.entries], left[layer.rows], where=takes)
        _push_inside(here, layer.entries, push, barrier)
        left[layer.rows] -= w[layer.entries]
    for shared in program.shared_slacks if is_near else ():
        wanted = np.maximum(left[shared.first], left[shared.second] * (shared.ratio == 1))
        for entries in shared.entries:
            w[entries] = np.clip(wanted, 0, program.upper[entries])
            wanted -= w[entries]


def _push_inside(here: Position, part: slice, push: float, barrier: float) -> None:
    """What has an exact penalty goes no further than to where its dual would pay it."""
    lower, upper, w = here.box.lower[part], here.box.upper[part], here.w[part]
    margin = push * np.minimum(upper - lower, np.maximum(abs(np.clip(w, lower, upper)), 1))
    if here.unpaid:
        price = np.maximum(abs(here.program.exact_penalty[part]), 1e-300)
        margin = np.minimum(margin, barrier / price)
    np.clip(w, lower + margin, upper - margin, w)
