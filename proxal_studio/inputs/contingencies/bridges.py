"""The branches whose loss splits a network, all found in one pass."""

import numpy as np
from scipy.sparse import coo_array, csgraph

from ...solver.data.problem import Ints


class Bridges:
    """In depth-first order a subtree is one range of nodes. The branch above it is a bridge unless
    some other branch leaves that range.
    """

    def __init__(self, island: Ints, from_node: Ints, to_node: Ints) -> None:
        count = len(island)
        roots = np.unique(island, return_index=True)[1]
        # One more node, joined to every island, lets a single search cover them all.
        starts, ends = np.r_[from_node, np.full(len(roots), count)], np.r_[to_node, roots]
        graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(count + 1, count + 1))
        self._order, parent = csgraph.depth_first_order(graph.tocsr(), count, directed=False)
        self._place = place = np.argsort(self._order)

        lower = np.where(place[from_node] > place[to_node], from_node, to_node)
        in_tree = np.flatnonzero(parent[lower] == from_node + to_node - lower)
        in_tree = in_tree[np.unique(lower[in_tree], return_index=True)[1]]  # one of two in parallel
        first, last = place.copy(), place.copy()
        others = np.setdiff1d(np.arange(len(lower)), in_tree)
        for here, there in ((from_node, to_node), (to_node, from_node)):
            np.minimum.at(first, here[others], place[there[others]])
            np.maximum.at(last, here[others], place[there[others]])

        self._size = size = np.ones(count + 1, np.int64)
        for node in self._order[:0:-1].tolist():
            above = parent[node]
            size[above] += size[node]
            first[above], last[above] = min(first[above], first[node]), max(last[above], last[node])
        closed = (first >= place) & (last < place + size)
        bridges = in_tree[closed[lower[in_tree]]]
        self._below = dict(zip(bridges.tolist(), lower[bridges].tolist(), strict=True))
        self._root = roots[island]

    def __contains__(self, branch: int) -> bool:
        return branch in self._below

    def sides(self, branch: int) -> list[Ints]:
        """The nodes of a bridge's island, on either side of it."""
        node, order = self._below[branch], self._order
        root = self._root[node]
        start, stop = self._place[node], self._place[node] + self._size[node]
        first, last = self._place[root], self._place[root] + self._size[root]
        return [np.concatenate([order[first:start], order[stop:last]]), order[start:stop]]
