"""Cost rules that every source format shares."""

import numpy as np

from ..solver.data.problem import Floats
from .draft import Draft

# Published tables are rounded, which can bend a straight cost curve the wrong way by this much.
_CONVEXITY_TOLERANCE = 1e-4


def add_piecewise(
    draft: Draft, unit: str, reactive: bool, power: Floats, cost: Floats, sign: int = 1
) -> None:
    """Price a unit by the curve through the points, whose power is `sign` times generation."""
    # PowerModels pads a curve by repeating a point.
    distinct = np.r_[True, (np.diff(power) != 0) | (np.diff(cost) != 0)][: len(power)]
    if len(power) > 1 and distinct.sum() == 1:
        power, cost = power[0] + np.arange(2.0), cost[:2]
    else:
        power, cost = power[distinct], cost[distinct]
    if len(power) < 2 or not (np.isfinite([power, cost]).all() and (np.diff(power) > 0).all()):
        draft.refuse([unit], "a piecewise-linear cost needs two or more points of rising power")
    slope = np.diff(cost) / np.diff(power)
    intercept = cost[:-1] - slope * power[:-1]
    # How far each segment, continued, passes above the point after the next break and before it.
    bend = np.maximum(-np.diff(slope), 0) * np.maximum(np.diff(power)[1:], np.diff(power)[:-1])
    if not np.isfinite(intercept).all() or bend.sum() > _CONVEXITY_TOLERANCE * abs(cost).max():
        draft.refuse([unit], "the piecewise-linear cost is not convex: its slopes must not fall")
    draft.segments += [
        (unit, reactive, sign * float(a), float(b)) for a, b in zip(slope, intercept, strict=True)
    ]


def minimise_generation(draft: Draft) -> None:
    """The objective of a network with no costs."""
    draft.units["cp1"] = np.where(draft.units["table"].isin(["dcline", "xward"]), 0.0, 1.0)
    draft.note(
        "costs", "The network has no costs, so total generation is minimised, at 1 for each MWh"
    )
