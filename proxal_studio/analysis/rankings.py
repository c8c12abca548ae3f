"""An analysis's states, outages and limits as tables, worst first."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..inputs.overview import outage_table
from ..labels import labelled
from ..results import extremes, limits

if TYPE_CHECKING:
    from .analysed import Analysed


def state_table(analysed: Analysed) -> pd.DataFrame:
    found, table = analysed.findings, extremes.state_table(analysed)
    converged = found.converged.ravel()
    table.loc[~converged, ["fixed_generation_mw", "deviation_hz"]] = np.nan
    broken = pd.Series(found.broken.ravel(), dtype="Int64").where(converged)
    return table.assign(converged=converged, violations=broken)


def violation_table(analysed: Analysed) -> pd.DataFrame:
    found, table = analysed.findings, limits.violations(analysed)
    columns = [*table.columns[: table.columns.get_loc("kind")], "kind", "element", "name"]
    return table[[*columns, "amount", "limit", "unit"]].assign(
        excess_percent=100 * found.excess, added_percent=100 * found.added
    )


def ranked_outages(analysed: Analysed) -> pd.DataFrame:
    found, summary = analysed.findings, analysed.summary
    at, states = (found.violations.period, found.violations.state), found.converged.shape[1]
    severity = np.zeros(found.converged.shape)
    np.add.at(severity, at, 100 * found.added)
    loading = np.nan_to_num(summary.loading, nan=-1.0)
    worst = np.lexsort((-loading, -severity, found.converged), axis=0)[0]
    most_loaded = summary.most_loaded[loading.argmax(axis=0), np.arange(states)]
    table = pd.DataFrame(
        {
            "contingency": np.array(analysed.state_names, object),
            "not_converged": (~found.converged).sum(axis=0),
            "violations": np.bincount(at[1], minlength=states),
            "severity": severity.max(axis=0),
            "worst_period": worst + 1,
            "max_loading_percent": 100 * np.fmax.reduce(summary.loading),
            "most_loaded": labelled(analysed.network.branches.index, most_loaded),
            "min_vm_pu": np.fmin.reduce(summary.min_vm),
            "max_vm_pu": np.fmax.reduce(summary.max_vm),
        }
    )
    order = ["not_converged", "severity", "max_loading_percent"]
    return table[1:].sort_values(order, ascending=False, kind="stable", ignore_index=True)


def ranked_limits(analysed: Analysed, violations: pd.DataFrame) -> pd.DataFrame:
    """Each limit's worst row of `violations`, which is the first."""
    found = analysed.findings.violations
    rows = pd.DataFrame({"base": found.state == 0, "outage": found.state}).replace(
        {"outage": {0: np.nan}}
    )
    by_limit = rows.groupby([found.kind, found.element, found.amount > 0], sort=False)
    table = violations.iloc[by_limit.head(1).index].drop(columns="added_percent")
    keys = list(table.columns[: table.columns.get_loc("kind")])
    return table[[*table.columns.drop(keys), *keys]].assign(
        base_periods=by_limit["base"].sum().to_numpy(),
        outages=by_limit["outage"].nunique().to_numpy(),
    ).reset_index(drop=True)  # fmt: skip


def not_converged(analysed: Analysed) -> pd.DataFrame:
    converged = analysed.findings.converged
    period, state = np.nonzero(~converged)
    reasons = ["the power flow did not converge", "its base case did not converge"]
    follows = (state > 0) & ~converged[period, 0]
    return analysed.table(period, state, reason=labelled(reasons, follows.astype(np.int64)))


def left_out(analysed: Analysed) -> pd.DataFrame:
    parts = analysed.parts
    dark = [candidate.outage.blackout for candidate in parts.candidates]
    table = outage_table(parts).assign(
        reason=np.where(dark, "nothing would stay in service", "it splits the network")
    )
    return table[~table["included"]].drop(columns=["included", "splits"]).reset_index()
