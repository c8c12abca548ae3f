"""A long horizon in tables whose size does not depend on it: durations, and totals by month."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ..labels import identity, labelled
from ..solver.data.problem import Floats, Ints
from .costs import unit_costs
from .solved import Solved
from .states import ROWS_AT_ONCE, States

_MOST_POINTS = 201  # of a duration curve
_AT_LIMIT = 1e-3  # a loading within this share of its limit counts as at it
_HOURS_A_MONTH = 730  # for a study without dates
_COLUMNS_AT_ONCE = 32


def _base_cases(states: pd.DataFrame, solved: Solved) -> pd.DataFrame:
    return states.iloc[:: solved.problem.states_per_period].reset_index(drop=True)


def _worst_of_period(states: pd.DataFrame, solved: Solved) -> dict[str, Floats]:
    def over_states(column: str, worst: np.ufunc) -> Floats:
        values = states[column].to_numpy().reshape(solved.problem.period_count, -1)
        return worst.reduce(values, axis=1)

    ends = {"max_loading_percent": np.fmax, "min_vm_pu": np.fmin, "max_vm_pu": np.fmax}
    return {column: over_states(column, worst) for column, worst in ends.items()}


def duration_curves(solved: Solved, states: pd.DataFrame) -> pd.DataFrame:
    """`states` is the table of that name."""
    count, base = solved.problem.period_count, _base_cases(states, solved)
    # Closer together at both ends, where a few hours decide what is built.
    spread = (1 - np.cos(np.linspace(0, np.pi, _MOST_POINTS))) / 2
    ranks = np.unique((spread * (count - 1)).round().astype(np.int64))
    ranks = ranks if count > _MOST_POINTS else np.arange(count)
    system = {
        "load_mw": base["load_mw"],
        "residual_load_mw": base["load_mw"] - base["fixed_generation_mw"],
        "loss_mw": base["loss_mw"],
        **_worst_of_period(states, solved),
        **_mean_price(solved),
    }
    network, none = solved.network, pd.DataFrame({"name": [""]}, ["system"])
    groups = [(name, none, np.asarray(values)[:, None], 1.0) for name, values in system.items()]
    groups += [
        ("loading_percent", network.branches, solved.summary.highest_loading.value, 100.0),
        ("p_mw", network.units, solved.point.p[:, 0] * solved.unit_scale + 0.0, 1.0),
    ]
    curves = np.hstack([scale * _ranked(values, ranks) for _, _, values, scale in groups])
    curve, point = np.nonzero(~np.isnan(curves.T))
    elements = pd.concat([table[["name"]].assign(quantity=name) for name, table, _, _ in groups])
    return pd.DataFrame(
        {
            "quantity": labelled(elements["quantity"], curve),
            **identity(elements, "element", curve),
            "hours": (ranks[point] + 1) * solved.problem.period_hours,
            "value": curves[point, curve],
        }
    )


def _mean_price(solved: Solved) -> dict[str, Floats]:
    """Over the user's buses."""
    problem, prices = solved.problem, solved.prices
    if prices is None:
        return {}
    share = np.bincount(solved.network.buses["node"], minlength=problem.bus_count)
    rows = prices.p_balance
    total = np.bincount(rows.period, rows.values @ (share / share.sum()), problem.period_count)
    price = total / (problem.base_mva * problem.period_hours)
    return {"p_price_per_mwh": np.where(solved.solved_periods, price, np.nan)}


def _ranked(values: Floats, ranks: Ints) -> Floats:
    """Each column's values at these places from its highest. NaN comes last."""
    ranked = np.empty((len(ranks), values.shape[1]))
    for first in range(0, values.shape[1], _COLUMNS_AT_ONCE):
        some = np.negative(values[:, first : first + _COLUMNS_AT_ONCE].T, order="C")
        some.sort()
        ranked[:, first : first + _COLUMNS_AT_ONCE] = 0.0 - some[:, ranks].T
    return ranked


def _limit_percents(solved: Solved) -> Floats:
    """(2, L): in the base case and after an outage. NaN where none is set."""
    branches = solved.problem.branches
    limits = np.array([branches.rating, branches.emergency_rating])
    percent = 100 * np.where(np.isfinite(limits), limits, np.nan) / branches.rated
    return np.fmin(percent[..., 0], percent[..., 1])


def _use_of_limits(solved: Solved) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
    """For some periods at a time: the highest loading, and the shares of the limit that the base
    case and the worst state use. A branch without a limit is measured against its rating.
    """
    problem, highest = solved.problem, solved.summary.highest_loading
    normal, emergency = np.nan_to_num(_limit_percents(solved), nan=100.0)
    step = max(1, ROWS_AT_ONCE // max(problem.branch_count, 1))
    for first in range(0, problem.period_count, step):
        periods = slice(first, first + step)
        base = loading = 100 * highest.value[periods]
        if problem.states_per_period > 1:
            base = States(solved, periods, slice(1)).loading[:, 0]
        worst = loading / np.where(highest.state[periods] > 0, emergency, normal)
        yield periods, loading, base / normal, np.fmax(worst, base / normal)


def hours_at_limit(solved: Solved) -> pd.DataFrame:
    problem, branches = solved.problem, solved.network.branches
    counts, total = np.zeros((4, len(branches))), np.zeros(len(branches))
    peak, peak_period = np.full(len(branches), -np.inf), np.zeros(len(branches), np.int64)
    for periods, loading, base, worst in _use_of_limits(solved):
        met = (worst >= 1 - _AT_LIMIT, base >= 1 - _AT_LIMIT, worst > 1 + _AT_LIMIT, loading >= 0)
        counts += np.sum(met, axis=1)
        total += np.nansum(loading, axis=0)
        known = np.nan_to_num(loading, nan=-np.inf)
        higher = known.max(axis=0) > peak
        peak_period[higher] = periods.start + known.argmax(axis=0)[higher]
        peak = np.maximum(peak, known.max(axis=0))
    rated = np.flatnonzero(counts[3])
    hours = problem.period_hours * counts[:, rated]
    table = pd.DataFrame(
        {
            **identity(branches, "branch", rated),
            "limit_percent": _limit_percents(solved)[0, rated],
            "hours_at_limit": hours[0],
            "base_hours_at_limit": hours[1],
            "hours_over_limit": hours[2],
            "mean_loading_percent": total[rated] / counts[3, rated],
            "max_loading_percent": peak[rated],
            "peak_period": peak_period[rated] + 1,
        }
    )
    order = ["hours_at_limit", "max_loading_percent"]
    return table.sort_values(order, ascending=False, kind="stable", ignore_index=True)


def monthly_totals(solved: Solved, states: pd.DataFrame) -> pd.DataFrame:
    """`states` is the table of that name."""
    problem, base = solved.problem, _base_cases(states, solved)
    hours = problem.period_hours
    stored = -problem.base_mva * solved.point.p[:, 0, problem.storage.unit]
    powers = ("load", "fixed_generation", "generation", "loss", "unserved", "spill")
    at_limit = [(worst >= 1 - _AT_LIMIT).any(axis=1) for *_, worst in _use_of_limits(solved)]
    sums: dict[str, Any] = {
        "hours": np.full(len(base), hours),
        "generation_cost": unit_costs(solved).sum(axis=1),
        **{f"{name}_mwh": hours * base[f"{name}_mw"] for name in powers},
        "charged_mwh": hours * np.maximum(stored, 0).sum(axis=1),
        "discharged_mwh": hours * np.maximum(-stored, 0).sum(axis=1),
        "hours_at_limit": hours * np.concatenate(at_limit),
        "unsolved_hours": hours * ~solved.solved_periods,
    }
    ends = {"peak_load_mw": base["load_mw"], **_worst_of_period(states, solved)}
    how = dict.fromkeys(sums, "sum") | dict.fromkeys(ends, "max") | {"min_vm_pu": "min"}
    return pd.DataFrame(sums | ends).groupby(_months(solved), sort=False).agg(how).reset_index()


def _months(solved: Solved) -> pd.Series:
    """Of each period's start: `2025-01`, or without dates `1`, `2` and so on."""
    problem, times = solved.problem, solved.times
    if times is None:
        start = np.arange(problem.period_count) * problem.period_hours
        month = ((start + 1e-9) // _HOURS_A_MONTH).astype(np.int64) + 1
    else:
        month = times.to_numpy().astype("datetime64[M]")
    distinct, place = np.unique(month, return_inverse=True)
    return pd.Series(distinct.astype(str).astype(object)[place], name="month")
