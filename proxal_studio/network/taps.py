"""Rows of `Network.tap_steps`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..solver.data.problem import Bools, Complexes, Floats, Ints
from .tables import TAP_STEPS, make_table

MOST_POSITIONS = 201
ADMITTANCES = ["yff", "yft", "ytf", "ytt"]
_UNCHANGED = 1e-12


def branch_steps(
    taps: Sequence[str] | pd.Index,
    branches: Sequence[str] | pd.Index,
    lowest: Ints,
    counts: Ints,
    at_steps: Sequence[Mapping[str, Any]],
) -> pd.DataFrame:
    """`at_steps` are all branches' columns at their lowest position, at the next, and so on.

    A branch is left out if its tap has no count, changes nothing, or gives it no admittance.
    """
    columns = {
        name: np.array([np.broadcast_to(step[name], len(counts)) for step in at_steps]).T
        for name in (*ADMITTANCES, "ratio", "shift_degree")
    }
    y = np.stack([columns[name] for name in ADMITTANCES], axis=-1)
    exists: Bools = np.arange(len(at_steps)) < counts[:, None]
    changes = exists & (abs(y - y[:, :1]) > _UNCHANGED * abs(y)).any(axis=-1)
    is_sound = (np.isfinite(y) & (y != 0)).all(axis=-1) | ~exists
    row, step = np.nonzero(exists & (changes.any(axis=1) & is_sound.all(axis=1))[:, None])
    return make_table(
        TAP_STEPS,
        np.arange(len(row)),
        tap=np.asarray(taps, object)[row],
        branch=np.asarray(branches, object)[row],
        position=lowest[row] + step,
        **{name: values[row, step] for name, values in columns.items()},
    )


def shunt_steps(
    labels: Sequence[str], lowest: Sequence[int], y: Sequence[Complexes]
) -> pd.DataFrame:
    """From each shunt's admittances, per unit."""
    counts = np.array(list(map(len, y)), np.int64)
    step = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return make_table(
        TAP_STEPS,
        np.arange(len(step)),
        tap=np.repeat(np.array(labels, object), counts),
        position=np.repeat(np.array(lowest, np.int64), counts) + step,
        yff=np.concatenate([np.zeros(0), *y]),
    )


def position_of(value: Floats, first: Floats, last: Floats, counts: Ints) -> Floats:
    """Among even steps that count from 1. A value that is a step's but for its digits is at it."""
    position = 1 + (value - first) / (last - first) * (counts - 1)
    return np.where(abs(position - np.rint(position)) < 0.01, np.rint(position), position)
