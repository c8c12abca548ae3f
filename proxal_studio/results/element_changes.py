"""Two results, element by element."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from .result import Result

_COLUMNS = ["quantity", "element", "name", "period", "baseline", "value", "change", "mean_change"]


class _Measure(NamedTuple):
    table: str
    element: str
    column: str
    absent: float = np.nan  # what an element counts as in a result that lacks it


_MEASURES = {
    "p_mw": _Measure("dispatch", "generator", "p_mw", 0.0),
    "loading_percent": _Measure("worst_loading", "branch", "base_loading_percent"),
    "worst_loading_percent": _Measure("worst_loading", "branch", "loading_percent"),
    "vm_pu": _Measure("worst_voltage", "bus", "base_vm_pu"),
    "worst_vm_pu": _Measure("worst_voltage", "bus", "min_vm_pu"),
    "price_per_mwh": _Measure("prices", "bus", "p_price_per_mwh"),
}


def compare_elements(result: Result, baseline: Result, period: int | None = None) -> pd.DataFrame:
    """One row a quantity and element, largest change first: quantity, element, name, period,
    baseline, value, change, and mean_change over the periods.

    The quantities are `p_mw`, `loading_percent`, `vm_pu` and `price_per_mwh` in the base cases, and
    `worst_loading_percent` and `worst_vm_pu` (the lowest) over all states. A unit that one result
    lacks counts as 0 MW there. Any other such element has NaN, and comes first.

    Args:
        period: By default each element's is that of its largest change. Periods are matched by
            number, as far as both results have them.
    """
    count = min(one.study.parts.window.count for one in (result, baseline))
    if period is not None and period not in range(1, count + 1):
        raise InputError(f"period must be from 1 to {count:,}, which both results have.")
    periods = pd.RangeIndex(1, count + 1) if period is None else pd.Index([int(period)])
    parts = [
        _changes(result, baseline, measure, periods).assign(quantity=quantity)
        for quantity, measure in _MEASURES.items()
        if all(len(getattr(one, measure.table)) for one in (result, baseline))
    ]
    return pd.concat(parts, ignore_index=True)[_COLUMNS]


def _changes(
    result: Result, baseline: Result, measure: _Measure, periods: pd.Index
) -> pd.DataFrame:
    (new, new_names), (old, old_names) = (
        _wide(one, measure, periods) for one in (result, baseline)
    )
    labels = old.columns.union(new.columns, sort=False)
    after, before = (
        table.reindex(columns=labels, fill_value=measure.absent).to_numpy(float)
        for table in (new, old)
    )
    change = after - before
    # An element with no change to show is shown at its highest.
    size = np.where(np.isnan(change).all(axis=0), np.fmax(after, before), abs(change))
    at = np.nan_to_num(size, nan=-np.inf).argmax(axis=0), np.arange(len(labels))
    rows = pd.DataFrame(
        {
            "element": labels.map("bus {}".format) if measure.element == "bus" else labels,
            "name": labels.map(old_names | new_names),
            "period": periods[at[0]],
            "baseline": before[at],
            "value": after[at],
            "change": change[at],
            "mean_change": pd.DataFrame(change).mean().to_numpy(),
        }
    )
    rows = rows.dropna(subset=["baseline", "value"], how="all")
    return rows.sort_values("change", key=abs, ascending=False, na_position="first", kind="stable")


def _wide(result: Result, measure: _Measure, periods: pd.Index) -> tuple[pd.DataFrame, dict]:
    """Periods by elements, and the elements' names."""
    table = getattr(result, measure.table)
    table = table[table["period"].isin(periods)].astype({measure.element: object})
    values = table.pivot(index="period", columns=measure.element, values=measure.column)
    named = table.drop_duplicates(measure.element)
    names = dict(zip(named[measure.element], named["name"], strict=True))
    return values.reindex(index=periods, columns=list(names)), names
