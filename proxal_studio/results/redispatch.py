"""Changes from the plan, and renewable power that goes unused."""

import numpy as np
import pandas as pd

from ..labels import identity
from ..solver.data.problem import Bools, Floats, Response
from .move_causes import move_causes
from .solved import Solved

_LEAST_MOVE = 1e-4  # per unit
_KEYS = ["kind", "generator", "name", "cause", "element", "contingency"]


def redispatch(solved: Solved) -> pd.DataFrame:
    problem, plan = solved.problem, solved.parts.offers.plan
    units, p = problem.units, solved.point.p[:, 0]
    planned = p.copy()
    planned[:, plan.unit] = plan.p_mw / problem.base_mva
    moves = _telling(solved, p - planned)
    forced = abs(p - np.clip(planned, units.p_min, units.p_max)) < 0.01 * abs(moves)
    period, unit = at = np.nonzero(moves)
    energy, is_up = problem.base_mva * problem.period_hours * abs(moves[at]), moves[at] > 0
    offer = period, np.searchsorted(plan.unit, unit)
    price = np.where(is_up, plan.up_price[offer], plan.down_price[offer]) * problem.committed[at]
    return solved.table(
        period,
        None,
        **identity(solved.network.units, "generator", unit),
        planned_p_mw=planned[at] * solved.unit_scale[unit] + 0.0,
        p_mw=p[at] * solved.unit_scale[unit] + 0.0,
        direction=np.where(is_up, "up", "down").astype(object),
        energy_mwh=energy,
        cost=price * energy + 0.0,
        **move_causes(solved, moves, forced, "balance"),
    )


def curtailment(solved: Solved) -> pd.DataFrame:
    problem, p = solved.problem, solved.point.p[:, 0]
    available = np.where(
        _is_renewable(solved) & np.isfinite(problem.units.p_max), problem.units.p_max, p
    )
    moves = np.minimum(_telling(solved, p - available), 0)
    period, unit = at = np.nonzero(moves)
    return solved.table(
        period,
        None,
        **identity(solved.network.units, "generator", unit),
        available_mw=problem.base_mva * available[at],
        p_mw=problem.base_mva * p[at] + 0.0,
        energy_mwh=-problem.base_mva * problem.period_hours * moves[at],
        **move_causes(solved, moves, np.zeros(moves.shape, bool), "price"),
    )


def by_cause(redispatched: pd.DataFrame, curtailed: pd.DataFrame) -> pd.DataFrame:
    parts = [
        redispatched.rename(columns={"direction": "kind"}),
        curtailed.assign(kind="curtailed", cost=0.0),
    ]
    rows = pd.concat([part for part in parts if len(part)] or parts[:1])
    rows[_KEYS] = rows[_KEYS].astype(object).map(lambda text: text if text == text else "")
    totals = rows.groupby(_KEYS, sort=False, as_index=False).agg(
        energy_mwh=("energy_mwh", "sum"), cost=("cost", "sum"), periods=("period", "size")
    )
    return totals.sort_values("energy_mwh", ascending=False, kind="stable", ignore_index=True)


def _telling(solved: Solved, moves: Floats) -> Floats:
    """Without what a method's tolerance leaves, and without the periods that have no answer."""
    least = max(_LEAST_MOVE, solved.solution.audit.link_tolerance)
    is_answer = np.array(solved.solution.status in ("optimal", "relaxed"))
    if (windows := solved.solution.windows) is not None:
        is_answer = windows.solved_periods[:, None]
    return np.where((abs(moves) > least) & is_answer, moves, 0.0)


def _is_renewable(solved: Solved) -> Bools:
    """A generator whose available power is a profile, or a static one whose power costs nothing."""
    parts, units = solved.parts, solved.parts.units
    is_free = (units["table"] == "sgen") & (units["cp1"] <= 0) & (units["cp2"] == 0)
    priced = parts.network.segments.query("not reactive and slope > 0")["unit"]
    is_free &= ~np.isin(np.arange(len(units)), [*priced, *parts.offers.varying])
    generates = (units["sign"] > 0) & ~units["slack"] & (units["response"] != Response.HELD)
    return (generates & units["max_e_mwh"].isna() & (is_free | units["peak_mw"].notna())).to_numpy()
