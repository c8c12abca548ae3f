"""One solved state of a network."""

from dataclasses import dataclass, field

import pandas as pd

from ..solver.data.problem import Bools, Complexes, Floats


@dataclass(frozen=True)
class SolvedState:
    """One period under one contingency, in the order of the network's tables."""

    vm: Floats  # by node
    va: Floats  # radians
    unit_p_mw: Floats  # in the generator sign convention
    unit_q_mvar: Floats
    injection_p_mw: Floats  # in each element's own, at 1 per unit of voltage
    injection_q_mvar: Floats
    branch_share: Floats
    unit_on: Bools
    node_on: Bools
    unit_limits: Floats | None = None  # (4, units): the least and most MW, then MVAr
    added_loads: dict[str, Complexes] = field(default_factory=dict)  # MVA by node, under a name
    # Rows of `Network.taps` as chosen, with `is_shunt`, their `ratio`, `shift_degree` and `b_mvar`,
    # and what a step changes: `step_ratio` and `step_shift_degree`.
    taps: pd.DataFrame | None = None
    branches: pd.DataFrame | None = None  # the network's, at those positions
