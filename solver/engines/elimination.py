"""An order in which to eliminate the buses, which every state's factorisation shares."""

import heapq

from ..data.problem import Bools, Ints


def minimum_degree(start: Ints, end: Ints, last: Bools) -> tuple[list[int], list[set[int]]]:
    """An order of the buses with `last` at its end, and each one's neighbours when it goes."""
    neighbours: list[set[int]] = [set() for _ in last]
    for a, b in zip(start.tolist(), end.tolist(), strict=True):
        neighbours[a].add(b)
        neighbours[b].add(a)
    delay = (last * len(last)).tolist()
    queue = [(delay[bus] + len(near), bus) for bus, near in enumerate(neighbours)]
    heapq.heapify(queue)
    order, gone = [], [False] * len(last)
    while queue:
        degree, bus = heapq.heappop(queue)
        near = neighbours[bus]
        if gone[bus] or degree != delay[bus] + len(near):
            continue
        gone[bus] = True
        order.append(bus)
        for other in near:
            joined = neighbours[other]
            joined |= near
            joined -= {bus, other}
            heapq.heappush(queue, (delay[other] + len(joined), other))
    return order, neighbours
