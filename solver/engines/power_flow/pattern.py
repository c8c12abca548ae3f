"""The one order of pivots, and the fill, that every state's Jacobian shares."""

from typing import NamedTuple

import numpy as np

from ...data.problem import Ints, Problem
from ..elimination import minimum_degree

Places = np.ndarray  # unsigned, so that a kernel need not allow for negative indices


class RowPattern(NamedTuple):
    """By pivot, each a bus. Each `start` has one more entry, and points into the array after it.

    A last column, numbered after the pivots, holds the right-hand sides.
    """

    bus: Places
    lower_start: Places
    lower: Places  # the earlier pivots in each row, ascending
    upper_start: Places
    upper: Places  # the later ones, and then the last column
    end_start: Places
    end: Places  # the branch ends at the bus: 2 * branch, and 1 more for a to end
    end_column: Places  # the pivot at the branch's other end


def analyse_rows(problem: Problem) -> RowPattern:
    ends, count = (
        np.column_stack([problem.branches.from_bus, problem.branches.to_bus]),
        problem.bus_count,
    )
    order, neighbours = minimum_degree(*ends.T, np.zeros(count, bool))  # type: ignore[call-arg]
    bus = _depth_first(order, neighbours)
    pivot = np.argsort(bus)
    row = np.repeat(np.arange(count), [len(neighbours[b]) for b in bus])
    column = pivot[np.array([other for b in bus for other in neighbours[b]], np.int64)]
    every, own = np.arange(count), pivot[ends.ravel()]
    end_start, end = _by_row(own, np.arange(len(own)), count)
    parts = (
        bus,
        *_by_row(column, row, count),
        *_by_row(np.r_[row, every], np.r_[column, np.full(count, count)], count),
        end_start,
        end,
        own[end ^ 1],
    )
    return RowPattern._make(part.astype(np.uint32) for part in parts)


def _by_row(row: Ints, column: Ints, count: int) -> tuple[Ints, Ints]:
    order = np.lexsort((column, row))
    return np.searchsorted(row[order], np.arange(count + 1)), column[order]


def _depth_first(order: list[int], neighbours: list[set[int]]) -> Ints:
    """The same elimination with each subtree together, which keeps its rows in the cache."""
    place = {bus: number for number, bus in enumerate(order)}
    children: list[list[int]] = [[] for _ in order]
    waiting: list[int] = []
    visited: list[int] = []
    for bus in order:
        parent = min(neighbours[bus], key=place.__getitem__, default=None)
        (waiting if parent is None else children[parent]).append(bus)
    while waiting:
        visited.append(waiting.pop())
        waiting += children[visited[-1]]
    return np.array(visited[::-1], np.int64)
