"""The cost, split among the elements and the penalties."""

from typing import Any

import numpy as np
import pandas as pd

from ..solver.data.problem import Floats
from .solved import Solved

_PENALTIES = {
    "ramp": "ramp penalty",
    "link": "contingency-link penalty",
    "frequency": "frequency control",
    "balance": "soft power balances",
    "flow": "soft flow limits",
    "unserved": "unserved load",
    "spill": "spilt generation",
    "overload": "overloads",
    "voltage": "voltage violations",
    "p_mismatch": "active mismatch",
    "q_mismatch": "reactive mismatch",
    "movement": "movement of taps and shunts",
    "added": "terms added in Pyomo",
}


def unit_costs(solved: Solved) -> Floats:
    """(T, G): what each unit's active and reactive power cost in each period."""
    costs, terms = solved.problem.costs, solved.problem.cost_terms()
    power = np.stack([solved.point.p[:, 0], solved.point.q[:, 0]], axis=1)
    priced: Any = (slice(None), costs.segment_reactive, costs.segment_unit)
    piecewise = np.full(power.shape, -np.inf)
    np.maximum.at(piecewise, priced, terms.segment_slope * power[priced] + terms.segment_intercept)
    piecewise[np.isneginf(piecewise)] = 0
    polynomial = (terms.quadratic * power + terms.linear) * power
    return (polynomial + piecewise).sum(axis=1) + terms.constant


def itemised(solved: Solved) -> pd.DataFrame:
    units = solved.network.units
    paid = {kind: cost for kind, cost in solved.solution.audit.penalties.items() if cost}
    energy = solved.point.p[:, 0].sum(axis=0) * solved.unit_scale * solved.problem.period_hours
    return pd.DataFrame(
        {
            "kind": ["generation"] * len(units) + ["penalty"] * len(paid),
            "item": [*units.index, *(_PENALTIES.get(kind, kind) for kind in paid)],
            "name": [*units["name"], *[""] * len(paid)],
            "energy_mwh": np.r_[energy + 0.0, np.full(len(paid), np.nan)],
            "cost": np.r_[unit_costs(solved).sum(axis=0), list(paid.values())],
        }
    )
