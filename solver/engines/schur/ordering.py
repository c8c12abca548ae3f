"""The one elimination order and fill pattern that serve every state.

A state's matrix is made of 2x2 blocks. A coordinate's block pairs a voltage with a balance's
multiplier: the angle with the active one, the magnitude with the reactive. These are the pivots.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...data.problem import Bools, Ints, Problem
from ...kernels.tap_ends import part_buses
from ..elimination import minimum_degree

VOLTAGE, BALANCE = 0, 1  # a coordinate's two unknowns

# What an end adds to the matrix, as pairs of its unknowns, in the order that `assemble` uses:
# own angle 0, remote angle 1, own magnitude 2, remote magnitude 3, own P 4, own Q 5.
_END_ENTRIES = np.array(
    [(0, 0), (1, 1), (0, 1), (2, 0), (2, 1), (3, 0), (3, 1), (2, 2), (2, 3), (3, 3)]
    + [(balance, voltage) for balance in (4, 5) for voltage in range(4)]
)


class Pattern(NamedTuple):
    """The factor by columns, in elimination order. Each column begins with its pivot block.

    Block b's entries are 4 * b + 2 * (its row's unknown) + (its column's unknown).
    """

    coordinate: Ints  # (pivots,)
    start: Ints  # (pivots + 1,) into the blocks
    row: Ints  # (blocks,) as a pivot
    row_coordinate: Ints  # (blocks,) as a coordinate
    target: Ints  # the block that each product of two blocks updates, in the order of use
    pivot_block: Ints  # (coordinates,)
    end_entry: Ints  # (ends, 18)
    demand_entry: Ints  # (coordinates,) a balance by its own bus's magnitude
    balances_entry: Ints  # (buses,) a bus's two balances


def analyse(problem: Problem) -> Pattern:
    branches, taps = problem.branches, problem.taps
    reference = np.r_[problem.topologies.reference[0], np.zeros(len(taps), bool)]
    bus_order, neighbours = minimum_degree(
        np.r_[branches.from_bus, part_buses(problem).ravel()],
        np.r_[branches.to_bus, problem.bus_count + taps.owner.repeat(2)],
        reference,
    )
    coordinate, keys = _expand_to_coordinates(
        bus_order, neighbours, reference, _islands(bus_order, neighbours)
    )
    count = len(coordinate)
    column, row = np.divmod(keys, count)
    start = np.searchsorted(column, np.arange(count + 1))
    pivot, entry = np.argsort(coordinate), entry_finder(coordinate, start, row)
    own = 2 * np.column_stack([branches.from_bus, branches.to_bus])
    own, remote = own.ravel(), own[:, ::-1].ravel()
    coordinates = np.column_stack([own, remote, own + 1, remote + 1, own, own + 1])
    parts = np.array([VOLTAGE] * 4 + [BALANCE] * 2)
    first, second = _END_ENTRIES.T
    every = np.arange(count)
    return Pattern(
        coordinate=coordinate,
        start=start,
        row=row,
        row_coordinate=coordinate[row],
        target=_update_targets(keys, start, column, row),
        pivot_block=start[pivot],
        end_entry=np.ascontiguousarray(
            entry(coordinates[:, first], parts[first], coordinates[:, second], parts[second])
        ),
        demand_entry=entry(every, BALANCE, every | 1, VOLTAGE),
        balances_entry=entry(every[::2], BALANCE, every[1::2], BALANCE),
    )


def entry_finder(coordinate: Ints, start: Ints, row: Ints) -> Callable[..., Ints]:
    """From a pattern's arrays: where two unknowns, each a coordinate and a part, meet."""
    count, pivot = len(coordinate), np.argsort(coordinate)
    keys = np.repeat(np.arange(count), np.diff(start)) * count + row

    def entry(coordinate_a: Ints, part_a: Ints, coordinate_b: Ints, part_b: Ints) -> Ints:
        a, b = 2 * pivot[coordinate_a] + part_a, 2 * pivot[coordinate_b] + part_b
        late, early = np.maximum(a, b), np.minimum(a, b)
        block = np.searchsorted(keys, early // 2 * count + late // 2)
        return 4 * block + 2 * (late % 2) + early % 2

    return entry


def _expand_to_coordinates(
    bus_order: list[int], neighbours: list[set[int]], reference: Bools, island: Ints
) -> tuple[Ints, Ints]:
    """The coordinates in order, and the blocks, sorted, each as column * coordinates + row.

    A reference bus's angle is fixed, so its pivot is sound only after everything else has gone.
    """
    buses = np.array(bus_order, np.int64)
    coordinate = np.column_stack([2 * buses, 2 * buses + 1]).ravel()
    delayed = (coordinate % 2 == 0) & reference[coordinate // 2]
    coordinate = np.r_[coordinate[~delayed], coordinate[delayed]]
    pivot = np.argsort(coordinate)
    pairs = [(bus, other) for bus, near in enumerate(neighbours) for other in (bus, *near)]
    held = np.flatnonzero(reference)
    # Delaying those angles can join any two references of one island.
    pairs += [(int(a), int(b)) for a in held for b in held[island[held] == island[a]]]
    one, other = 2 * np.array(pairs, np.int64).T
    one, other = pivot[one[:, None] + [0, 0, 1, 1]], pivot[other[:, None] + [0, 1, 0, 1]]
    return coordinate, np.unique(np.minimum(one, other) * len(coordinate) + np.maximum(one, other))


def _islands(bus_order: list[int], neighbours: list[set[int]]) -> Ints:
    """For each bus, the last bus of the part that branches join it to, in service or not."""
    root = list(range(len(bus_order)))
    for bus in reversed(bus_order):
        root[bus] = root[next(iter(neighbours[bus]), bus)]
    return np.array(root)


def _update_targets(keys: Ints, start: Ints, column: Ints, row: Ints) -> Ints:
    """For each column: its blocks from last to first, each with the blocks up to itself."""
    block = np.arange(len(keys))
    mirrored = start[column] + start[column + 1] - block
    late = mirrored[block != start[column]]
    partners = late - start[column[late]]
    first_use = np.cumsum(partners) - partners
    early = np.repeat(start[column[late]] + 1 - first_use, partners) + np.arange(partners.sum())
    return np.searchsorted(keys, row[early] * (len(start) - 1) + np.repeat(row[late], partners))
