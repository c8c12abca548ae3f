"""Where to draw each bus when the network does not say."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.sparse.linalg import spsolve

Floats = NDArray[np.float64]
PIVOTS = 60
SWEEPS = 60


def bus_positions(known: Floats, from_bus: NDArray[np.int_], to_bus: NDArray[np.int_]) -> Floats:
    """(buses, 2) coordinates: `known` where most are given, otherwise an automatic layout."""
    count = len(known)
    links = coo_array((np.ones(len(from_bus)), (from_bus, to_bus)), shape=(count, count))
    graph = csr_array((links + links.T) > 0, dtype=float)
    given = np.isfinite(known.sum(axis=1))
    if given.sum() > count / 2 and np.ptp(known[given], axis=0).any():
        return _filled(known, given, graph)
    return _side_by_side(graph)


def _filled(known: Floats, given: NDArray[np.bool_], graph: csr_array) -> Floats:
    """Puts each bus without coordinates among its neighbours."""
    positions, free = known.copy(), np.flatnonzero(~given)
    if free.size:
        pull = 0.02  # toward the centre, which parts a leaf from its neighbour
        system = (diags_array(graph.sum(axis=1) + pull) - graph).tocsr()[free][:, free]
        anchors = graph[free][:, given] @ known[given] + pull * known[given].mean(axis=0)
        positions[free] = spsolve(system.tocsc(), anchors)
    return positions


def _side_by_side(graph: csr_array) -> Floats:
    count, island = connected_components(graph, directed=False)
    positions, left = np.zeros((graph.shape[0], 2)), 0.0
    for members in (np.flatnonzero(island == number) for number in range(count)):
        placed = _stress_layout(graph[members][:, members])
        positions[members] = placed - [placed[:, 0].min() - left, placed[:, 1].mean()]
        left = positions[members, 0].max() + 1.5
    return positions


def _stress_layout(graph: csr_array) -> Floats:
    """Distances on the page follow hop counts, to near neighbours and to a few far pivots."""
    count = graph.shape[0]
    if count < 3:
        return np.column_stack([np.arange(count, dtype=float), np.zeros(count)])
    pivots, hops = _pivot_hops(graph)
    near = (graph + graph @ graph).tocoo()
    near_hops = np.where(np.asarray(graph[near.row, near.col]).ravel() > 0, 1.0, 2.0)
    mover = np.concatenate([near.row, np.tile(np.arange(count), len(pivots))])
    other = np.concatenate([near.col, np.repeat(pivots, count)])
    wanted = np.concatenate([near_hops, hops.ravel()])
    apart = mover != other
    mover, other, wanted = mover[apart], other[apart], wanted[apart]
    average = csr_array((wanted**-2, (mover, np.arange(len(mover)))))
    average = diags_array(1 / average.sum(axis=1)) @ average
    spots = _classical_scaling(hops)
    for _ in range(SWEEPS):
        offset = spots[mover] - spots[other]
        spots = average @ (spots[other] + offset * wanted / np.maximum(np.abs(offset), 1e-9))
    return np.column_stack([spots.real, spots.imag])


def _pivot_hops(graph: csr_array) -> tuple[NDArray[np.int_], Floats]:
    """Buses that lie far from each other, and the hops from each to every bus."""
    pivots, rows, nearest = [], [], np.full(graph.shape[0], np.inf)
    for _ in range(min(PIVOTS, graph.shape[0])):
        pivots.append(int(nearest.argmax()))
        rows.append(shortest_path(graph, unweighted=True, indices=pivots[-1]))
        nearest = np.minimum(nearest, rows[-1])
    return np.array(pivots), np.array(rows)


def _classical_scaling(hops: Floats) -> NDArray[np.complex128]:
    squares = hops.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    spots = axes[:, :2] * np.sqrt(weights[:2])
    spots *= hops.max() / np.ptp(spots[:, 0])
    spots += np.random.default_rng(0).normal(0, 0.05, spots.shape)  # parts twin leaves
    return np.asarray(spots[:, 0] + 1j * spots[:, 1])
