"""One element through the periods, from the summary that is kept of every state."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..labels import BASE, labelled
from ..network.tables import OPEN_RANGE
from ..solver.data.problem import Floats
from ..solver.data.solution import Extreme
from . import schedule, wording
from .prices import nodal_prices
from .solved import Solved
from .states import States

_LEAST_MOVE = 1e-4  # per unit


class History(NamedTuple):
    curve: pd.DataFrame
    worst: tuple[int, str] | None
    sentences: list[str]


def branch_history(solved: Solved, branch: int) -> History:
    base, highest = States(solved, states=slice(1)), solved.summary.highest_loading
    limit, emergency = States(solved, states=slice(2)).limit_percent()[[0, -1], branch]
    curve = _by_period(
        solved,
        p_from_mw=base.flows[:, 0, branch, 0].real + 0.0,
        loading_percent=base.loading[:, 0, branch],
        max_loading_percent=100 * highest.value[:, branch],
        max_contingency=_causes(solved, highest, branch),
        limit_percent=limit,
        emergency_limit_percent=emergency,
    )
    if (row := _at_highest(curve, curve["max_loading_percent"])) is not None:
        worst = _state(row, "max_contingency")
        applies = limit if worst[1] == BASE else emergency
        against = f", against a limit of {applies:.4g} %" if np.isfinite(applies) else ""
        told = [
            f"Its highest loading is {row['max_loading_percent']:.1f} %"
            f"{wording.where(solved, *worst)}{against}."
        ]
        if worst[1] != BASE:
            told.append(f"In the base case it reaches {curve['loading_percent'].max():.1f} %.")
        return History(curve, worst, told)
    if (row := _at_highest(curve, curve["p_from_mw"].abs())) is None:
        return History(curve, None, [])
    worst, flow = (int(row["period"]), BASE), wording.number(abs(row["p_from_mw"]))
    text = f"It has no rating. In the base case it carries up to {flow} MW"
    return History(curve, worst, [f"{text}{wording.where(solved, *worst)}."])


def bus_history(solved: Solved, bus: int) -> History:
    buses, summary, problem = solved.network.buses, solved.summary, solved.problem
    node, prices = buses["node"].iloc[bus], nodal_prices(solved)
    own_prices = prices["p_price_per_mwh"][prices["bus"] == buses.index[bus]].to_numpy()
    limits = after = problem.buses.released_min[node], problem.buses.released_max[node]
    if problem.states_per_period > 1:
        low, high = solved.as_replayed.voltage_limits(*np.array([[0], [1], [node]]))
        after = low[0], high[0]
    curve = _by_period(
        solved,
        vm_pu=States(solved, states=slice(1)).supplied_vm[:, 0, bus],
        min_vm_pu=summary.lowest_vm.value[:, node],
        min_contingency=_causes(solved, summary.lowest_vm, node),
        max_vm_pu=summary.highest_vm.value[:, node],
        max_contingency=_causes(solved, summary.highest_vm, node),
        **_voltage_limits("", *limits),
        **_voltage_limits("emergency_", *after),
        p_price_per_mwh=own_prices if len(own_prices) else np.nan,
    )
    found = []
    for side, sign, word in (("min", -1, "lowest"), ("max", 1, "highest")):
        if (row := _at_highest(curve, sign * curve[f"{side}_vm_pu"])) is None:
            return History(curve, None, [])
        state, vm = _state(row, f"{side}_contingency"), row[f"{side}_vm_pu"]
        limit = row[f"{'emergency_' * (state[1] != BASE)}{side}_limit_pu"]
        beyond = sign * (vm - (limit if np.isfinite(limit) else 1 + 0.1 * sign))
        text = f"Its {word} voltage is {vm:.3f} pu{wording.where(solved, *state)}."
        found.append((beyond, state, text))
    found.sort(reverse=True)
    told = [text for _, _, text in found]
    if len(own_prices):
        told.append(f"Its price is {wording.span(own_prices, ',.2f')} per MWh.")
    return History(curve, found[0][1], told)


def _voltage_limits(prefix: str, low: float, high: float) -> dict[str, float]:
    """The range that only rules out collapse is no limit."""
    return {
        f"{prefix}min_limit_pu": low if low > OPEN_RANGE[0] else np.nan,
        f"{prefix}max_limit_pu": high if high < OPEN_RANGE[1] else np.nan,
    }


def unit_history(solved: Solved, unit: int) -> History:
    label, summary = solved.network.units.index[unit], solved.summary
    rows, stored = schedule.dispatch(solved), schedule.storage(solved)
    curve = rows[rows["generator"] == label].drop(columns=["generator", "name"])
    ends = (summary.lowest_p, summary.highest_p)[:: int(np.sign(solved.unit_scale[unit]))]
    curve = curve.reset_index(drop=True).assign(
        min_contingency=_causes(solved, ends[0], unit),
        max_contingency=_causes(solved, ends[1], unit),
    )
    power = curve["p_mw"].round(3) + 0.0
    if (row := _at_highest(curve, power.abs())) is None:
        return History(curve, None, [])
    worst, told = (int(row["period"]), BASE), [f"Its power is {wording.span(power, ',.4g')} MW."]
    if len(energy := stored["energy_mwh"][stored["storage"] == label]):
        curve["energy_mwh"] = energy.to_numpy()
        told.append(f"It holds {wording.span(energy.round(3) + 0.0, ',.4g')} MWh.")
    moves = {side: curve[f"contingency_{side}_mw"] - curve["p_mw"] for side in ("min", "max")}
    side = max(moves, key=lambda side: moves[side].abs().max())
    row = _at_highest(curve, moves[side].abs())
    if (
        row is not None
        and abs(move := moves[side][row.name]) > _LEAST_MOVE * solved.problem.base_mva
    ):
        worst = _state(row, f"{side}_contingency")
        how = f"{'rises' if move > 0 else 'falls'} by {wording.number(abs(move))} MW"
        told.append(f"It {how}{wording.where(solved, *worst)}, which is its largest response.")
    return History(curve, worst, told)


HISTORIES = {"branch": branch_history, "bus": bus_history, "unit": unit_history}


def _by_period(solved: Solved, **columns: Any) -> pd.DataFrame:
    return solved.table(np.arange(solved.problem.period_count), None, **columns)


def _causes(solved: Solved, extreme: Extreme, element: int) -> pd.Categorical:
    return labelled(solved.state_names, extreme.state[:, element])


def _at_highest(curve: pd.DataFrame, values: pd.Series | Floats) -> Any:
    """None if no period has a value."""
    return None if np.isnan(values).all() else curve.iloc[np.nanargmax(values)]


def _state(row: pd.Series, column: str) -> tuple[int, str]:
    return int(row["period"]), str(row[column])
