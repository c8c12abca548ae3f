"""DC lines as pairs of units, in the same way for every source format."""

from typing import Any

import numpy as np
import pandas as pd

from ..solver.data.problem import Bools, Floats, Ints, Response
from .draft import Draft
from .tables import element_labels


def dc_line_ends(
    draft: Draft,
    numbers: Ints,
    on: Bools,
    p_mw: Floats,
    limits: tuple[Floats, Floats],
    losses: tuple[Floats, Floats],
    forward: Bools,
) -> dict[str, dict[str, Any]]:
    """Record the lines, and return the columns of the units at their "from" and "to" ends.

    The set point and its limits are the MW that the sending end draws, and are negative where that
    is the to end. `losses` are a share of that power and fixed MW. `forward` is the direction of
    the set point, which matters at zero.
    """
    labels = pd.Index(element_labels("dcline", numbers), object)
    (low, high), (share, loss_mw) = limits, losses
    sound = (share >= 0) & (share < 1) & (loss_mw >= 0) & (loss_mw < np.inf)
    draft.refuse(labels[on & ~sound], "a DC line's losses must be from 0 to less than its power")
    draft.refuse(labels[on & ~(low <= high)], "the minimum active power is above the maximum")
    # A range that does not even cover the fixed loss delivers nothing in that direction.
    two_way = (high > loss_mw) & (-low > loss_mw)
    from_sends = two_way | np.where(high == -low, forward, high > -low)
    for row, element in enumerate(labels):
        sending, receiving = (f"{element} from", f"{element} to")[:: 1 if from_sends[row] else -1]
        draft.dc_lines[element] = (sending, receiving, 1 - share[row], loss_mw[row], two_way[row])
    draft.note(
        "dc lines",
        "Where the price of power is negative, a line that runs both ways may lose more than its "
        "flow explains, though never more than at full load",
        labels[on & two_way & (share > 0)],
    )
    ends = {}
    for end, sends, sends_now, least, most in (
        ("from", from_sends, forward, low, high),
        ("to", ~from_sends, ~forward, -high, -low),
    ):
        ends[end] = {
            "table": "dcline",
            "number": numbers,
            "element": labels,
            "response": Response.HELD,
            "controls_voltage": True,
            "droop": 0.0,
            "p_mw": np.where(sends_now, -abs(p_mw), (1 - share) * abs(p_mw) - loss_mw),
            "min_p_mw": np.where(sends | two_way, -most, -np.inf),
            "max_p_mw": np.where(sends & ~two_way, -np.maximum(least, 0), np.inf),
        }
    return ends
