"""Islands, and the angles that phase shifts impose on them."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csgraph

from ..solver.data.problem import Bools, Floats, Ints


def islands(count: int, from_node: ArrayLike, to_node: ArrayLike) -> Ints:
    """Each node's island, numbered in order of first appearance."""
    ends = np.asarray(from_node), np.asarray(to_node)
    graph = coo_array((np.ones(len(ends[0])), ends), shape=(count, count))
    return np.asarray(csgraph.connected_components(graph, directed=False)[1], np.int64)


def no_load_angles(
    from_node: Ints, to_node: Ints, shift: Floats, reference: Bools, angle: Floats
) -> Floats:
    """Angles that follow the phase shifts outwards from the reference nodes' `angle`.

    From a flat start, no method gets across a transformer that shifts by 150 degrees.
    """
    count = len(reference)
    roots = np.flatnonzero(reference)
    # One more node, joined to every reference, lets a single search cover all islands.
    starts, ends = np.r_[from_node, np.full(len(roots), count)], np.r_[to_node, roots]
    graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(count + 1, count + 1))
    order, parent = csgraph.breadth_first_order(graph.tocsr(), count, directed=False)
    lag = {}
    for start, end, radians in zip(starts, ends, np.r_[shift, -angle[roots]], strict=True):
        lag[start, end], lag[end, start] = radians, -radians
    result = np.zeros(count + 1)
    for node in order[1:]:
        result[node] = result[parent[node]] - lag[parent[node], node]
    return result[:count]
