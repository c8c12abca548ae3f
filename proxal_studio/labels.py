"""Positions in the solver's arrays, as columns of the user's labels."""

from typing import Any

import numpy as np
import pandas as pd

from .solver.data.problem import Ints

BASE = "base"


def labelled(labels: Any, positions: Ints) -> pd.Categorical:
    """`labels[positions]` with each text stored once. Position -1 is no value."""
    codes, distinct = pd.factorize(np.asarray(labels, object))
    return pd.Categorical.from_codes(np.append(codes, -1)[positions], distinct, validate=False)


def identity(table: pd.DataFrame, column: str, positions: Ints) -> dict[str, Any]:
    """The label and name columns for rows of one of the network's tables."""
    numbered = pd.api.types.is_integer_dtype(table.index)
    labels = table.index.to_numpy()[positions] if numbered else labelled(table.index, positions)
    return {column: labels, "name": labelled(table["name"], positions)}


def end_buses(branches: pd.DataFrame, positions: Ints) -> dict[str, Any]:
    """The from_bus and to_bus columns, with no value at a point inside an element."""
    ends = {name: branches[name].to_numpy()[positions] for name in ("from_bus", "to_bus")}
    return {name: pd.arrays.IntegerArray(buses, buses < 0) for name, buses in ends.items()}


def every(*sizes: int) -> Ints:
    """All combinations of positions, one row an axis, in the order of a raveled array."""
    return np.indices(sizes).reshape(len(sizes), int(np.prod(sizes)))
