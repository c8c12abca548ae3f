"""The time series that a net's `ConstControl`s take from their `DFData`."""

from typing import Any

import numpy as np
import pandas as pd

from .reading import Reading

_TABLES = ("load", "sgen", "gen", "storage")
_POWERS = ("p_mw", "q_mvar")
_LIMITS = ("min_p_mw", "max_p_mw")

Written = dict[tuple[str, Any, str], pd.Series]  # by table, index and column


def controlled_series(reading: Reading) -> pd.DataFrame:
    """What `run_timeseries` would give the power flow: a column such as `load 0 p_mw` for each."""
    controllers, draft = reading.elements("controller"), reading.draft
    written: Written = {}
    followed: list[str] = []
    others: list[str] = []
    for label, controller in _in_order(reading, controllers.flags("in_service", True)):
        series = _written_by(controller, reading)
        written |= series
        (followed if series else others).append(label)
    draft.warn("not modelled", "Controllers do not act: taps and set points stay as given", others)
    text = 'With profiles = "controllers", the periods are the time series of these'
    draft.warn("profiles", text, followed)
    columns: dict[str, pd.Series] = {}
    for table, index in dict.fromkeys(key[:2] for key in written):
        columns |= _powers(reading, table, index, written)
    frame = pd.DataFrame(columns, dtype=float)
    is_counted = pd.api.types.is_integer_dtype(frame.index)
    return frame if is_counted else frame.set_axis(frame.index.astype(str).tolist())


def _in_order(reading: Reading, in_service: np.ndarray) -> list[tuple[str, Any]]:
    """The last to act has its way."""
    if not in_service.any() or "object" not in reading.net["controller"]:
        return []
    table = reading.net["controller"][in_service]
    ranks = table.reindex(columns=["level", "order"]).apply(pd.to_numeric, errors="coerce")
    order = ranks.reset_index(drop=True).sort_values(["level", "order"], kind="stable").index
    return [(f"controller {table.index[row]}", table["object"].iloc[row]) for row in order]


def _written_by(controller: Any, reading: Reading) -> Written:
    """Nothing for a subclass, which may do anything with its data."""
    source = getattr(controller, "data_source", None)
    if (type(controller).__name__, type(source).__name__) != ("ConstControl", "DFData"):
        return {}
    try:
        table, column, frame = controller.element, controller.variable, source.df  # type: ignore[union-attr]
        if table not in _TABLES or column not in (*_POWERS, *_LIMITS, "scaling"):
            return {}
        indices = np.atleast_1d(controller.element_index).tolist()
        # A file may turn the profiles' names from numbers into text, or back.
        names = [str(name) for name in np.atleast_1d(controller.profile_name).tolist()]
        names *= len(indices) if len(names) == 1 else 1
        values = frame.rename(columns=str)[names].astype(float) * controller.scale_factor
        usable = frame.index.is_unique and set(indices) <= set(reading.net[table].index)
        pairs = zip(indices, values.items(), strict=True)
        return {(table, index, column): series for index, (_, series) in pairs if usable}
    except (AttributeError, LookupError, TypeError, ValueError):
        return {}  # it is named among those that do not act


def _powers(reading: Reading, table: str, index: Any, written: Written) -> dict[str, pd.Series]:
    """As in pandapower, `scaling` multiplies a power, and a Q that nothing sets stays as it is."""
    label, own = f"{table} {index}", reading.net[table].loc[index]
    given = {
        column: written[table, index, column]
        for column in (*_POWERS, *_LIMITS, "scaling")
        if (table, index, column) in written
    }
    is_fixed = label in reading.draft.injections.index
    ones = pd.Series(1.0, next(iter(given.values())).index)
    scaling = given.get("scaling", ones * np.nan_to_num(float(own.get("scaling", 1)), nan=1.0))
    powers = {} if is_fixed else {column: given[column] for column in _LIMITS if column in given}
    for column in _POWERS:
        is_set = column in given or (column == "p_mw" and "scaling" in given)
        if is_fixed or (is_set and not (column == "p_mw" and "max_p_mw" in powers)):
            powers[column] = given.get(column, own.get(column, 0.0)) * scaling
    return {f"{label} {column}": series for column, series in powers.items()}
