"""Where the taps and shunts stand, and what whole steps cost."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..labels import identity
from ..network.taps import ADMITTANCES
from ..solver.data.point import StateValues
from ..solver.data.problem import Floats, Ints
from .solved import Solved
from .wording import number

_MOVED = 1e-3  # of a step


def _stepped(solved: Solved) -> pd.DataFrame:
    """None in a contingency analysis, which leaves them where the network has them."""
    return solved.parts.controls.stepped.iloc[: None if len(solved.problem.taps) else 0]


def _settings(
    solved: Solved, stepped: pd.DataFrame, element: Ints, position: Floats
) -> dict[str, Floats]:
    """The ratio, shift and susceptance that go with positions, as users count them."""
    steps = solved.parts.controls.steps
    own = steps[steps["branch"] == steps.groupby("tap")["branch"].transform("first")].groupby("tap")
    found = np.zeros((3, len(element)))
    for row, label in enumerate(stepped.index):
        table, at = own.get_group(label), element == row
        b_mvar = table["yff"].to_numpy().imag * solved.problem.base_mva
        for line, values in enumerate((table["ratio"], table["shift_degree"], b_mvar)):
            found[line, at] = np.interp(position[at], table["position"], values)
    return dict(zip(("ratio", "shift_degree", "b_mvar"), found + 0.0, strict=True))


def _rows(solved: Solved, stepped: pd.DataFrame) -> tuple[Ints, Ints, Ints, dict[str, Any]]:
    """Every base case, and after an outage those that have moved."""
    held, tap, taps = solved.point.tap, stepped["tap"].to_numpy(), solved.problem.taps
    base, position = held[:, 0][:, tap], np.asarray(held.values)[:, tap]
    earlier = np.vstack([taps.before[tap], base[:-1]])[held.period]
    change = position - np.where(held.state[:, None] > 0, base[held.period], earlier)
    row, element = np.nonzero((held.state == 0)[:, None] | (abs(change) > _MOVED))
    lowest, highest = (stepped[f"{side}_position"].to_numpy()[element] for side in ("min", "max"))
    columns = {
        "position": lowest + position[row, element],
        "change": change[row, element] + 0.0,
        "min_position": lowest,
        "max_position": highest,
    }
    columns |= _settings(solved, stepped, element, columns["position"])
    return held.period[row], held.state[row], element, columns


def taps(solved: Solved) -> pd.DataFrame:
    stepped = _stepped(solved).query("not is_shunt")
    period, state, element, columns = _rows(solved, stepped)
    del columns["b_mvar"]
    return solved.table(period, state, **identity(stepped, "tap", element), **columns)


def shunts(solved: Solved) -> pd.DataFrame:
    """A continuous one is a unit, and has no position."""
    stepped, point, units = _stepped(solved).query("is_shunt"), solved.point, solved.problem.units
    period, state, element, columns = _rows(solved, stepped)
    node = solved.network.buses["node"][stepped["bus"]].to_numpy()[element]
    columns["q_mvar"] = columns["b_mvar"] * point.vm[period, state, node] ** 2
    del columns["ratio"], columns["shift_degree"]

    unit = np.flatnonzero(units.is_shunt)
    when, place = np.divmod(np.arange(solved.problem.period_count * len(unit)), max(len(unit), 1))
    q_mvar = solved.problem.base_mva * point.q[when, 0, unit[place]]
    square = point.vm[when, 0, units.bus[unit[place]]] ** 2
    smooth = {"q_mvar": q_mvar, "b_mvar": q_mvar / np.where(square > 0, square, np.nan)}
    joined = {n: np.r_[c, smooth.get(n, np.full(len(when), np.nan))] for n, c in columns.items()}
    named = pd.concat([stepped[["name"]], solved.network.units[["name"]].iloc[unit]])
    period, state = np.r_[period, when], np.r_[state, 0 * when]
    table = solved.table(
        period, state, **identity(named, "shunt", np.r_[element, len(stepped) + place]), **joined
    )
    return table.iloc[np.lexsort((state, period))].reset_index(drop=True)


def for_export(solved: Solved, values: StateValues) -> dict[str, pd.DataFrame]:
    """The fields of a `SolvedState`, for the one state of `values`."""
    stepped, steps = _stepped(solved), solved.parts.controls.steps
    if stepped.empty:
        return {}
    position = stepped["min_position"].to_numpy() + values.tap[0, stepped["tap"]]
    settings = _settings(solved, stepped, np.arange(len(stepped)), position)
    branches = solved.network.branches.copy()
    branches[ADMITTANCES] = values.branch_admittances(solved.problem)[0]
    at = dict(zip(stepped.index, position, strict=True))
    for (tap, branch), rows in steps[steps["branch"] != ""].groupby(["tap", "branch"]):
        for column in ("ratio", "shift_degree"):
            branches.loc[branch, column] = np.interp(at[tap], rows["position"], rows[column])
    ends = steps.groupby(["tap", "branch"], sort=False)[["ratio", "shift_degree"]]
    span = (ends.last() - ends.first()).groupby("tap").first().reindex(stepped.index)
    per_step = span.div(stepped["max_position"] - stepped["min_position"], axis=0).add_prefix(
        "step_"
    )
    return {
        "taps": stepped.assign(position=position, **settings).join(per_step),
        "branches": branches,
    }


def notes(solved: Solved) -> Iterator[str]:
    cost = solved.solution.statistics.get("rounding_cost")
    if cost is None:
        return
    checked, taps = solved.solution.audit, solved.problem.taps
    smooth = checked.total_cost - cost
    share = f" ({abs(cost / smooth):.3%})" if smooth else ""
    moves = taps.movement(solved.point.tap[:, 0])[:, _stepped(solved)["tap"]].sum()
    about = "about " * (solved.solution.windows is not None)
    yield (
        f"Whole steps of the taps and shunts cost {about}{number(abs(cost))}{share} "
        f"{'more' if cost >= 0 else 'less'} than continuous positions. "
        f"They move by {number(moves)} steps in all."
    )
