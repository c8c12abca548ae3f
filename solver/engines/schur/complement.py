"""Each state's dense Schur complement on the hub's generators.

With E picking the unknowns that the hub feeds, the complement is Z = -E' K^-1 E = -Y' D^-1 Y for
Y = L^-1 E. A column of Y is nonzero only on its own path to the elimination tree's root.
Paths are stored root first, so an entry of Z is a dot product over two paths' common beginning.
"""

from typing import NamedTuple

import numpy as np

from ...data.problem import Bools, Floats, Ints
from ...kernels.lanes import WIDTH, Lanes, inlined, kernel, splat, view
from .ordering import Pattern

_TILE = 4


class Paths(NamedTuple):
    """The paths of the distinct fed unknowns, depth first, which also orders the slots."""

    start: Ints  # (paths,) into `pivot`
    length: Ints
    pivot: Ints
    depth: Ints  # (pivots,)
    part: Ints  # (paths,) VOLTAGE or BALANCE
    shared: Ints  # (paths,) the length shared with the path before
    first_slot: Ints  # (paths + 1,) the dense rows fed at each path's coordinate
    slot_path: Ints  # (slots,)


def trace_paths(pattern: Pattern, slot_coordinate: Ints, slot_part: Ints) -> tuple[Paths, Ints]:
    """The paths for slots that feed the given coordinates, and each slot's dense row."""
    has_parent = np.diff(pattern.start) > 1
    second_row = pattern.row[np.minimum(pattern.start[:-1] + 1, len(pattern.row) - 1)]
    parent = np.where(has_parent, second_row, -1).tolist()
    depth = [0] * len(parent)
    for pivot in reversed(range(len(parent))):
        depth[pivot] = depth[parent[pivot]] + 1 if parent[pivot] >= 0 else 0
    unknowns = 2 * np.argsort(pattern.coordinate)[slot_coordinate] + slot_part
    unknowns, leaf_of_slot = np.unique(unknowns, return_inverse=True)
    leaves, part = np.divmod(unknowns, 2)
    length = np.array(depth, np.int64)[leaves] + 1
    table = np.full((len(leaves), int(length.max(initial=1))), -1)
    climbing, parents = leaves.copy(), np.array(parent)
    for step in range(table.shape[1]):
        below = np.flatnonzero(length > step)
        table[below, length[below] - 1 - step] = climbing[below]
        climbing[below] = parents[climbing[below]]
    order = np.lexsort(table.T[::-1])
    table, path_of_slot = table[order], np.argsort(order)[leaf_of_slot]
    differs = table[1:] != table[:-1]
    shared = np.where(differs.any(axis=1), differs.argmax(axis=1), length[order][1:])
    slot_order = np.argsort(path_of_slot, kind="stable")
    paths = Paths(
        start=np.cumsum(length[order]) - length[order],
        length=length[order],
        pivot=table[table >= 0],
        depth=np.array(depth, np.int64),
        part=part[order],
        shared=np.r_[0, shared].astype(np.int64),
        first_slot=np.searchsorted(path_of_slot[slot_order], np.arange(len(leaves) + 1)),
        slot_path=path_of_slot[slot_order],
    )
    return paths, np.argsort(slot_order)


def complement_workspace(paths: Paths) -> tuple[Floats, Floats, Floats]:
    columns = np.zeros((2, 2 * len(paths.pivot), WIDTH))
    return columns[0], columns[1], np.zeros((_TILE, len(paths.start) + 1, WIDTH))


@kernel
def add_complements(
    pattern: Pattern,
    every_path: Paths,
    chosen: Bools,
    factors: Floats,
    grip: Floats,
    matrix_of: Ints,
    dense: Floats,
    columns: Floats,
    scaled: Floats,
    tile: Floats,
) -> None:
    """dense[matrix_of[state]] += G Z G in the upper triangle, for G = diag(grip[state]).

    Only a chunk's `chosen` slots take part, and they are its first rows of `grip` and `dense`.
    """
    for chunk in range(len(matrix_of) // WIDTH):
        paths = _paths_of(every_path, chosen[chunk])
        count, slots = len(paths.start), len(paths.slot_path)
        _solve_along_paths(
            pattern, paths, view(factors, chunk * 4 * len(pattern.row)), columns, scaled
        )
        grips, lane = view(grip, chunk * grip.shape[1]), chunk * WIDTH
        m0, m1, m2, m3 = (
            matrix_of[lane],
            matrix_of[lane + 1],
            matrix_of[lane + 2],
            matrix_of[lane + 3],
        )
        for first in range(0, count, _TILE):
            _fill_tile(paths, first, columns, scaled, tile)
            for i in range(paths.first_slot[first], paths.first_slot[min(first + _TILE, count)]):
                products = view(tile, (paths.slot_path[i] - first) * (count + 1))
                for j in range(i, slots):
                    value = grips[i] * grips[j] * products[paths.slot_path[j]]
                    dense[m0, i, j] -= value[0]
                    dense[m1, i, j] -= value[1]
                    dense[m2, i, j] -= value[2]
                    dense[m3, i, j] -= value[3]


@kernel
def _paths_of(paths: Paths, chosen: Bools) -> Paths:
    start, length, part = paths.start.copy(), paths.length.copy(), paths.part.copy()
    shared, first_slot = paths.shared.copy(), paths.first_slot.copy()
    slot_path = paths.slot_path.copy()
    count = slots = common = 0
    for path in range(len(paths.start)):
        common = min(common, paths.shared[path])
        for slot in range(paths.first_slot[path], paths.first_slot[path + 1]):
            slot_path[slots] = count
            slots += chosen[slot]
        if slots > first_slot[count]:
            start[count], length[count] = paths.start[path], paths.length[path]
            part[count], shared[count], common = paths.part[path], common, paths.length[path]
            count += 1
            first_slot[count] = slots
    return Paths(
        start[:count], length[:count], paths.pivot, paths.depth, part[:count], shared[:count],
        first_slot[: count + 1], slot_path[:slots],
    )  # fmt: skip


@inlined
def _solve_along_paths(
    pattern: Pattern, paths: Paths, values: Lanes, columns: Floats, scaled: Floats
) -> None:
    """Y into `columns` and D^-1 Y into `scaled`."""
    for path in range(len(paths.start)):
        begin, length = paths.start[path], paths.length[path]
        y, z = view(columns, 2 * begin), view(scaled, 2 * begin)
        for place in range(2 * length):
            y[place] = 0.0
        y[2 * length - 2 + paths.part[path]] = 1.0
        for depth in range(length - 1, -1, -1):
            pivot = paths.pivot[begin + depth]
            u, v, top = y[2 * depth], y[2 * depth + 1], 4 * pattern.start[pivot]
            z[2 * depth] = values[top] * u + values[top + 2] * v
            z[2 * depth + 1] = values[top + 2] * u + values[top + 3] * v
            for block in range(pattern.start[pivot] + 1, pattern.start[pivot + 1]):
                above = 2 * paths.depth[pattern.row[block]]
                y[above] -= values[4 * block] * u + values[4 * block + 1] * v
                y[above + 1] -= values[4 * block + 2] * u + values[4 * block + 3] * v


@inlined
def _fill_tile(paths: Paths, first: int, columns: Floats, scaled: Floats, tile: Floats) -> None:
    """Four rows of Y' D^-1 Y, from the diagonal on. Together they read each later path once."""
    count, out = len(paths.start), view(tile)
    y0 = view(columns, 2 * paths.start[first])
    y1 = view(columns, 2 * paths.start[min(first + 1, count - 1)])
    y2 = view(columns, 2 * paths.start[min(first + 2, count - 1)])
    y3 = view(columns, 2 * paths.start[min(first + 3, count - 1)])
    n0 = n1 = n2 = n3 = 0  # how many coordinates each row's path shares with the column's
    for other in range(first, count):
        z, length = view(scaled, 2 * paths.start[other]), paths.length[other]
        shared = paths.shared[other]
        n0 = length if other == first else min(n0, shared)
        n1 = length if other == first + 1 else min(n1, shared)
        n2 = length if other == first + 2 else min(n2, shared)
        n3 = length if other == first + 3 else min(n3, shared)
        common = 2 * min(n0, n3)
        s0 = s1 = s2 = s3 = t0 = t1 = t2 = t3 = splat(0.0)
        for k in range(0, common, 2):
            u, v = z[k], z[k + 1]
            s0, s1, s2, s3 = s0 + y0[k] * u, s1 + y1[k] * u, s2 + y2[k] * u, s3 + y3[k] * u
            k += 1
            t0, t1, t2, t3 = t0 + y0[k] * v, t1 + y1[k] * v, t2 + y2[k] * v, t3 + y3[k] * v
        out[other] = s0 + t0 + _dot(y0, z, common, 2 * n0)
        out[count + 1 + other] = s1 + t1 + _dot(y1, z, common, 2 * n1)
        out[2 * (count + 1) + other] = s2 + t2 + _dot(y2, z, common, 2 * n2)
        out[3 * (count + 1) + other] = s3 + t3 + _dot(y3, z, common, 2 * n3)


@inlined
def _dot(y: Lanes, z: Lanes, begin: int, end: int) -> Lanes:
    even = odd = splat(0.0)
    for k in range(begin, end, 2):
        even, odd = even + y[k] * z[k], odd + y[k + 1] * z[k + 1]
    return even + odd
